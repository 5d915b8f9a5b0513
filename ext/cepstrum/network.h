/* The inner loops of a small neural network, in single precision. */
#include "simd.h"

#define PANEL 16 /* outputs whose weights lie side by side; a layer has a whole number of panels */
#define BATCH 6  /* rows whose sums fit in the registers together */

/* A panel is a row of biases, and then a row of weights for each input. Every sum runs in the
 * order of the inputs, so a row's result does not depend on the rows that come with it. */
INLINE void panel_rows(const float *panel, long inputs, const float *x, long x_stride, int rows,
                       float least, float *y, long y_stride) {
    AT_NATIVE_WIDTH(for (int j = 0; j < PANEL; j += 2 * FLOATS) {
        floats sums[BATCH][2];
        for (int r = 0; r < rows; r++)
            sums[r][0] = FLOATS_AT(panel + j), sums[r][1] = FLOATS_AT(panel + j + FLOATS);
        for (long i = 0; i < inputs; i++) {
            const float *weights = panel + (i + 1) * PANEL + j;
            floats low = FLOATS_AT(weights), high = FLOATS_AT(weights + FLOATS);
            for (int r = 0; r < rows; r++)
                sums[r][0] += x[r * x_stride + i] * low, sums[r][1] += x[r * x_stride + i] * high;
        }
        for (int r = 0; r < rows; r++) {
            FLOATS_AT(y + r * y_stride + j) = sums[r][0];
            FLOATS_AT(y + r * y_stride + j + FLOATS) = sums[r][1];
        }
    })
    for (int r = 0; r < rows; r++) {
        float *row = y + r * y_stride;
#pragma omp simd
        for (int j = 0; j < PANEL; j++) row[j] = row[j] > least ? row[j] : least;
    }
}

/* y = max(x W + b, least), for `rows` rows. */
KERNEL(dense_rows,
       (const float *panels, long inputs, long outputs, const float *x, long x_stride, long rows,
        float least, float *y, long y_stride),
       (panels, inputs, outputs, x, x_stride, rows, least, y, y_stride)) {
    for (long j = 0; j < outputs; j += PANEL) {
        const float *panel = panels + j * (inputs + 1);
        long r = 0;
#define ROWS_OF(count)                                                        \
    for (; r + count <= rows; r += count)                                     \
        panel_rows(panel, inputs, x + r * x_stride, x_stride, count, least,   \
                   y + r * y_stride + j, y_stride)
        ROWS_OF(BATCH);
        ROWS_OF(2);
        ROWS_OF(1);
#undef ROWS_OF
    }
}

/* Turn each gate into a share from `least` to 1, by a curve like the logistic. */
KERNEL(open_gates, (float *gates, int count, float least), (gates, count, least)) {
#pragma omp simd
    for (int k = 0; k < count; k++) {
        float share = 0.5f + 0.5f * gates[k] / __builtin_sqrtf(1 + gates[k] * gates[k]);
        gates[k] = least + (1 - least) * share;
    }
}

/* Move each of `count` values of a memory its share of the way to the news. */
KERNEL(remember,
       (const float *before, const float *news, const float *shares, int count, float *after),
       (before, news, shares, count, after)) {
#pragma omp simd
    for (int k = 0; k < count; k++) after[k] = before[k] + shares[k] * (news[k] - before[k]);
}

/* The inner loops of a small neural network, in single precision. */
#include "simd.h"

#define PANEL 16 /* outputs whose weights lie side by side; a layer has a whole number of panels */
#define BATCH 6  /* rows whose sums fit in the registers together */
#define LISTS 24 /* rows whose active inputs are listed together */
#define MOST_INPUTS 512

/* A panel is a row of biases, and then a row of weights for each input. Every sum runs in the
 * order of the inputs, so a row's result does not depend on the rows that come with it. */
INLINE void panel_rows(const float *panel, long inputs, const float *x, long x_stride, int rows,
                       float *y, long y_stride) {
    float8 sums[BATCH][2];
    for (int r = 0; r < rows; r++) sums[r][0] = FLOAT8(panel), sums[r][1] = FLOAT8(panel + 8);
    for (long i = 0; i < inputs; i++) {
        const float *weights = panel + (i + 1) * PANEL;
        float8 low = FLOAT8(weights), high = FLOAT8(weights + 8);
        for (int r = 0; r < rows; r++)
            sums[r][0] += x[r * x_stride + i] * low, sums[r][1] += x[r * x_stride + i] * high;
    }
    for (int r = 0; r < rows; r++)
        FLOAT8(y + r * y_stride) = sums[r][0], FLOAT8(y + r * y_stride + 8) = sums[r][1];
}

/* One row through `count` panels, by those of its inputs that are `active`. */
INLINE void sparse_row(const float *panel, long inputs, int count, const float *x,
                       const short *active, int actives, float *y) {
    WITH_BYTES(16, {
        floats sums[2][PANEL / FLOATS];
        long next = (inputs + 1) * PANEL;
        for (int p = 0; p < count; p++)
            for (int v = 0; v < PANEL / FLOATS; v++)
                sums[p][v] = FLOATS_AT(panel + p * next + v * FLOATS);
        for (long k = 0; k < actives; k++) {
            long i = active[k];
            for (int p = 0; p < count; p++) {
                const floats *weights = (const floats *)(panel + p * next + PANEL + i * PANEL);
                for (int v = 0; v < PANEL / FLOATS; v++) sums[p][v] += x[i] * weights[v];
            }
        }
        for (int p = 0; p < count; p++)
            for (int v = 0; v < PANEL / FLOATS; v++)
                FLOATS_AT(y + p * PANEL + v * FLOATS) = sums[p][v];
    })
}

/* Over half of a rectified layer's outputs are 0. With narrow vectors it pays to pass them over. */
INLINE void sparse_rows(const float *panels, long inputs, long outputs, const float *x,
                        long x_stride, int rows, float *y, long y_stride) {
    short active[LISTS][MOST_INPUTS];
    int actives[LISTS];
    for (int r = 0; r < rows; r++) {
        long count = 0;
        for (long i = 0; i < inputs; i++) {
            active[r][count] = i;
            count += __builtin_fabsf(x[r * x_stride + i]) > 0;
        }
        actives[r] = count;
    }
    for (long j = 0; j < outputs; j += 2 * PANEL) {
        const float *panel = panels + j * (inputs + 1);
        for (int r = 0; r < rows; r++) {
            const float *row = x + r * x_stride;
            float *sums = y + r * y_stride + j;
            if (j + PANEL < outputs) sparse_row(panel, inputs, 2, row, active[r], actives[r], sums);
            else sparse_row(panel, inputs, 1, row, active[r], actives[r], sums);
        }
    }
}

/* y = max(x W + b, least), for `rows` rows. */
KERNEL(dense_rows,
       (const float *panels, long inputs, long outputs, const float *x, long x_stride, long rows,
        float least, float *y, long y_stride),
       (panels, inputs, outputs, x, x_stride, rows, least, y, y_stride)) {
    for (long r = 0; !use_avx2 && r < rows; r += LISTS)
        sparse_rows(panels, inputs, outputs, x + r * x_stride, x_stride,
                    rows - r < LISTS ? rows - r : LISTS, y + r * y_stride, y_stride);
    for (long j = 0; use_avx2 && j < outputs; j += PANEL) {
        const float *panel = panels + j * (inputs + 1);
        long r = 0;
#define ROWS_OF(count)                    \
    for (; r + count <= rows; r += count) \
        panel_rows(panel, inputs, x + r * x_stride, x_stride, count, y + r * y_stride + j, y_stride)
        ROWS_OF(BATCH);
        ROWS_OF(2);
        ROWS_OF(1);
#undef ROWS_OF
    }
    for (long r = 0; r < rows; r++) {
        float *row = y + r * y_stride;
#pragma omp simd
        for (long j = 0; j < outputs; j++) row[j] = row[j] > least ? row[j] : least;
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

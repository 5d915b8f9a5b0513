/* Cosine sums between a spectrum on a grid of GRID points and up to MOST_TERMS quefrencies. */
#include "simd.h"

#define GRID 128
#define MOST_TERMS 64

/* output = series x table, for a table of `rows` by `width`, a multiple of 64. */
KERNEL(combine_rows,
       (const float *series, const float *table, int rows, int width, float *output),
       (series, table, rows, width, output)) {
    AT_NATIVE_WIDTH(for (int j = 0; j < width; j += 8 * FLOATS) {
        floats sums[8] = {{0}};
        for (int n = 0; n < rows; n++) {
            for (int k = 0; k < 8; k++)
                sums[k] += series[n] * FLOATS_AT(table + n * width + j + FLOATS * k);
        }
        for (int k = 0; k < 8; k++) FLOATS_AT(output + j + FLOATS * k) = sums[k];
    })
}

/* The fitter's inner loops, with one second-order section in each vector lane.
 *
 * `lanes` is the number of sections rounded up to a multiple of 4; spare lanes hold zeros.
 * A table of sequences is indexed [time][lane]. It has two rows of zeros before time 0, so
 * that a delayed sequence is the same table read from an earlier row.
 */
#include "simd.h"

/* Add to the cepstrum the share of `vectors` (1 or 2) vectors of lanes, held in registers. */
INLINE void add_cepstra(const double *a, const double *b, const double *sign, int vectors,
                        long lanes, long count, const double *reciprocals, double *g,
                        double *cepstrum) {
    double4 first[2], second[2], last[2], older[2] = {{0}};
    for (int v = 0; v < vectors; v++) {
        first[v] = -DOUBLE4(a + 4 * v), second[v] = -DOUBLE4(b + 4 * v);
        DOUBLE4(g + 4 * v) = last[v] = DOUBLE4(sign + 4 * v);
    }
    for (long n = 1; n <= count; n++) {
        double4 sum = {0};
        for (int v = 0; v < vectors; v++) {
            double4 tail = second[v] * older[v], next = first[v] * last[v] + tail;
            older[v] = last[v];
            DOUBLE4(g + n * lanes + 4 * v) = last[v] = next;
            sum = v ? sum + (next + tail) : next + tail;
        }
        cepstrum[n] -= ((sum[0] + sum[2]) + (sum[1] + sum[3])) * reciprocals[n];
    }
}

/* Gradient sequences g of the cepstrum, and the cepstrum itself at quefrencies 1..count. */
KERNEL(cepstrum_sequences,
       (const double *a, const double *b, const double *sign, int lanes, int count,
        const double *reciprocals, double *g, double *cepstrum),
       (a, b, sign, lanes, count, reciprocals, g, cepstrum)) {
    int j = 0;
    memset(cepstrum + 1, 0, count * sizeof(double));
    for (; j + 8 <= lanes; j += 8)
        add_cepstra(a + j, b + j, sign + j, 2, lanes, count, reciprocals, g + j, cepstrum);
    if (j < lanes)
        add_cepstra(a + j, b + j, sign + j, 1, lanes, count, reciprocals, g + j, cepstrum);
}

/* Pass one sequence, read with a stride, through scale/(1 + a/z + b/z^2) in every lane. */
KERNEL(filter_lanes,
       (const double *a, const double *b, const double *scale, int lanes, int count,
        const double *input, int stride, double *output),
       (a, b, scale, lanes, count, input, stride, output)) {
    for (int j = 0; j < lanes; j += 4) {
        double4 aj = DOUBLE4(a + j), bj = DOUBLE4(b + j), sj = DOUBLE4(scale + j);
        double4 last = {0}, older = {0};
        for (int n = 0; n < count; n++) {
            double4 next = (sj * input[(size_t)n * stride] - bj * older) - aj * last;
            older = last;
            DOUBLE4(output + (size_t)n * lanes + j) = last = next;
        }
    }
}

/* Samples 0..count of the impulse response. The numerator sections come first. */
KERNEL(impulse_response,
       (const double *a, const double *b, int numerators, int sections, int count, double *h),
       (a, b, numerators, sections, count, h)) {
    memset(h, 0, (count + 1) * sizeof(double));
    h[0] = 1;
    for (int k = 0; k < numerators; k++) {
        for (int n = count < 2 * k + 2 ? count : 2 * k + 2; n > 0; n--)
            h[n] += a[k] * h[n - 1] + (n > 1 ? b[k] * h[n - 2] : 0);
    }
    /* Two sections a pass, so that their recurrences overlap in the pipeline. */
    for (int k = numerators; k < sections; k += 2) {
        double a2 = k + 1 < sections ? a[k + 1] : 0, b2 = k + 1 < sections ? b[k + 1] : 0;
        double a1 = a[k], b1 = b[k], u1 = 0, u2 = 0, v1 = 0, v2 = 0;
        for (int n = 0; n <= count; n++) {
            double u = (h[n] - b1 * u2) - a1 * u1, v = (u - b2 * v2) - a2 * v1;
            u2 = u1, u1 = u, v2 = v1, h[n] = v1 = v;
        }
    }
}

/* Weighted residuals at 1..count, and the sum of squares. */
KERNEL(residuals,
       (const double *model, const double *target, const double *weights, int count,
        double *weighted, double *cost),
       (model, target, weights, count, weighted, cost)) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int n = 1; n <= count; n++) {
        double error = model[n] - target[n];
        weighted[n] = weights[n] * error;
        sum += weighted[n] * error;
    }
    *cost = sum;
}

/* For every lane, the sum over n = first..count of series[n] * table[n - first]. */
KERNEL(correlate_lanes,
       (const double *series, const double *table, int lanes, int first, int count, double *sums),
       (series, table, lanes, first, count, sums)) {
    for (int j = 0; j < lanes; j += 4) {
        double4 sum = {0};
        for (int n = first; n <= count; n++)
            sum += series[n] * DOUBLE4(table + (size_t)(n - first) * lanes + j);
        DOUBLE4(sums + j) = sum;
    }
}

/* The lower triangle of the Gauss-Newton matrix, ordered a0, b0, a1, b1, ...
 *
 * The derivative by b is the one by a, a sample later (thesis 7.5.3), so one sequence a section
 * and one load a step serve all four blocks. `scratch` holds 2 * (count + 1) values.
 */
KERNEL(normal_matrix,
       (const double *g, const double *weights, int sections, int lanes, int count,
        double *scratch, double *matrix, int stride),
       (g, weights, sections, lanes, count, scratch, matrix, stride)) {
    double *by_a = scratch, *by_b = scratch + count + 1;
    for (int i = 0; i < sections; i++) {
        for (long n = 1; n <= count; n++) {
            by_a[n] = weights[n] * g[(n - 1) * lanes + i];
            by_b[n] = weights[n] * g[(n - 2) * lanes + i];
        }
        double *row_a = matrix + 2 * i * stride, *row_b = row_a + stride;
        for (int j = 0; j <= i; j += 4) {
            double4 aa = {0}, ab = {0}, ba = {0}, bb = {0}, older = {0};
            for (long n = 1; n <= count; n++) {
                double4 last = DOUBLE4(g + (n - 1) * lanes + j);
                aa += by_a[n] * last, ab += by_a[n] * older;
                ba += by_b[n] * last, bb += by_b[n] * older;
                older = last;
            }
            for (int k = 0; k < 4; k++) {
                row_a[2 * (j + k)] = aa[k], row_a[2 * (j + k) + 1] = ab[k];
                row_b[2 * (j + k)] = ba[k], row_b[2 * (j + k) + 1] = bb[k];
            }
        }
    }
}

#define MOST_SINGLE_TERMS 64

/* The gradient and the Gauss-Newton matrix for 8 lanes, which single precision fits in one vector.
 * The matrix only steers the step. The gradient says where the search ends, so it stays double. */
KERNEL(single_normal_equations,
       (const double *g, const double *weights, const double *weighted, int sections, int count,
        double *gradient, double *matrix, int stride),
       (g, weights, weighted, sections, count, gradient, matrix, stride)) {
    float table[MOST_SINGLE_TERMS + 1][8], by_a[MOST_SINGLE_TERMS][8], by_b[MOST_SINGLE_TERMS][8];
    float aa[8][8], ab[8][8], bb[8][8];
    double4 slopes[2][2] = {{{0}}};
    float8 before = FLOAT8(table[0]) = (float8){0};
    for (long n = 0; n < count; n++) {
        const double *row = g + 8 * n;
        for (int v = 0; v < 2; v++) {
            slopes[0][v] += weighted[n + 1] * DOUBLE4(row + 4 * v);
            slopes[1][v] += weighted[n + 1] * DOUBLE4(row + 4 * v - 8);
        }
        /* The offset keeps a dying sequence out of the slow subnormal numbers. */
        float8 now = __builtin_convertvector(DOUBLE8(row) + 1e-15, float8);
        FLOAT8(table[n + 1]) = now;
        FLOAT8(by_a[n]) = (float)weights[n + 1] * now;
        FLOAT8(by_b[n]) = (float)weights[n + 1] * before;
        before = now;
    }
    for (int i = 0; i < sections; i += 2) {
        float8 sums[2][3] = {{{0}}};
        for (long n = 0; n < count; n++) {
            float8 older = FLOAT8(table[n]), last = FLOAT8(table[n + 1]);
            for (int k = 0; k < 2; k++) {
                sums[k][0] += by_a[n][i + k] * last, sums[k][1] += by_a[n][i + k] * older;
                sums[k][2] += by_b[n][i + k] * older;
            }
        }
        for (int k = 0; k < 2; k++) {
            FLOAT8(aa[i + k]) = sums[k][0], FLOAT8(ab[i + k]) = sums[k][1];
            FLOAT8(bb[i + k]) = sums[k][2];
        }
    }
    for (int i = 0; i < sections; i++) {
        double *row_a = matrix + 2 * i * stride, *row_b = row_a + stride;
        gradient[2 * i] = slopes[0][i / 4][i % 4], gradient[2 * i + 1] = slopes[1][i / 4][i % 4];
        for (int j = 0; j <= i; j++) {
            row_a[2 * j] = aa[i][j], row_a[2 * j + 1] = ab[i][j];
            row_b[2 * j] = ab[j][i], row_b[2 * j + 1] = bb[i][j];
        }
    }
}

/* Take `pivot`, scaled, from each of the first `rows` rows of a lower triangle. */
INLINE void eliminate(double *restrict factor, const double *restrict pivot, double inverse,
                      long rows, long stride) {
    /* From the bottom right, where the next pivot is. */
    for (long j = (rows - 1) & ~3; j >= 0; j -= 4) {
        double4 scaled = inverse * DOUBLE4(pivot + j);
        for (long i = rows - 1; i >= j; i--) DOUBLE4(factor + i * stride + j) -= pivot[i] * scaled;
    }
}

/* Solve (matrix + damping I) step = -gradient by U D U^T, from the lower triangle.
 *
 * `factor` has the matrix's stride, a multiple of 4 above `size`. Pivots are taken from the last
 * row up, so that each update runs along a row. Entries right of the diagonal are junk.
 */
KERNEL(solve_damped,
       (const double *matrix, const double *gradient, double damping, int size, int stride,
        double *factor, double *step, int *definite),
       (matrix, gradient, damping, size, stride, factor, step, definite)) {
    double inverse[128], right[128 + 4];
    memcpy(factor, matrix, size * stride * sizeof(double));
    DOUBLE4(right + ((size - 1) & ~3)) = (double4){0};
    for (int k = 0; k < size; k++) right[k] = -gradient[k];
    *definite = 0;
    for (int k = size - 1; k >= 0; k--) {
        const double *pivot = factor + k * stride;
        double diagonal = pivot[k] + damping;
        if (!(diagonal > 1e-15 * (matrix[k * stride + k] + damping) && diagonal > 0)) return;
        inverse[k] = 1 / diagonal, step[k] = right[k] * inverse[k];
        eliminate(factor, pivot, inverse[k], k, stride);
        for (int j = 0; j < k; j += 4) DOUBLE4(right + j) -= step[k] * DOUBLE4(pivot + j);
    }
    for (int k = 1; k < size; k++) {
        double sum = 0;
        for (int i = 0; i < k; i++) sum += factor[k * stride + i] * step[i];
        step[k] -= sum * inverse[k];
    }
    *definite = 1;
}

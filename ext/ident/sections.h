/* The fitter's inner loops, with one second-order section in each vector lane.
 *
 * `lanes` is the number of sections rounded up to a multiple of 4; spare lanes hold zeros.
 * A table of sequences is indexed [time][lane]. It has two rows of zeros before time 0, so
 * that a delayed sequence is the same table read from an earlier row.
 */
#include "simd.h"

/* Gradient sequences g of the cepstrum, and the cepstrum itself at quefrencies 1..count. */
KERNEL(cepstrum_sequences,
       (const double *a, const double *b, const double *sign, int lanes, int count,
        const double *reciprocals, double *g, double *cepstrum),
       (a, b, sign, lanes, count, reciprocals, g, cepstrum)) {
    memcpy(g, sign, lanes * sizeof(double));
    for (int n = 1; n <= count; n++) {
        double4 sum = {0};
        double *row = g + n * lanes;
        for (int j = 0; j < lanes; j += 4) {
            double4 older = DOUBLE4(b + j) * DOUBLE4(row + j - 2 * lanes);
            double4 both = DOUBLE4(a + j) * DOUBLE4(row + j - lanes) + older;
            DOUBLE4(row + j) = -both;
            sum += both + older;
        }
        cepstrum[n] = ((sum[0] + sum[1]) + (sum[2] + sum[3])) * reciprocals[n];
    }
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

/* Solve (matrix + damping I) step = -gradient by L D L^T, from the lower triangle.
 *
 * `factor` has the matrix's stride, a multiple of 4 above `size`. Row k ends up as column k of
 * L D, with the right-hand side carried along as one more entry. Whole vectors are updated,
 * so entries left of the diagonal are junk.
 */
KERNEL(solve_damped,
       (const double *matrix, const double *gradient, double damping, int size, int stride,
        double *factor, double *step, int *definite),
       (matrix, gradient, damping, size, stride, factor, step, definite)) {
    int width = (size + 4) & ~3;
    double *inverse = step, multiplier[128];  /* step is free until the back-substitution */
    for (int k = 0; k < size; k++) {
        double *row = factor + k * stride;
        DOUBLE4(row + (k & ~3)) = DOUBLE4(row + width - 4) = (double4){0};
        for (int i = k; i < size; i++) row[i] = matrix[i * stride + k];
        row[k] += damping;
        row[size] = -gradient[k];
    }
    *definite = 0;
    for (int k = 0; k < size; k++) {
        double *row = factor + k * stride, diagonal = row[k];
        for (int m = 0; m < k; m++) multiplier[m] = factor[m * stride + k] * inverse[m];
        for (int j = k & ~3; j < width; j += 4) {
            double4 sum = DOUBLE4(row + j);
            for (int m = 0; m < k; m++) sum -= multiplier[m] * DOUBLE4(factor + m * stride + j);
            DOUBLE4(row + j) = sum;
        }
        if (!(row[k] > 1e-15 * diagonal && row[k] > 0)) return;
        inverse[k] = 1 / row[k];
    }
    double *right = multiplier;
    for (int k = 0; k < size; k++) right[k] = factor[k * stride + size];
    for (int k = size - 1; k >= 0; k--) {
        double value = step[k] = right[k] * inverse[k];
        for (int m = 0; m < k; m++) right[m] -= factor[m * stride + k] * value;
    }
    *definite = 1;
}

/* Vector loops over one frame and its spectrum. */
#include <math.h>
#include <stdint.h>

#include "simd.h"

/* The least and the greatest sample. Both are NaN if any sample is not finite. */
KERNEL(sample_range, (const double *x, int count, double *range), (x, count, range)) {
    double least = x[0], most = x[0], poison = 0;
#pragma omp simd reduction(min : least) reduction(max : most) reduction(+ : poison)
    for (int i = 0; i < count; i++) {
        least = x[i] < least ? x[i] : least, most = x[i] > most ? x[i] : most;
        poison += 0 * x[i];
    }
    range[0] = least + poison, range[1] = most + poison;
}

/* The share of the samples that repeat the last one at either end of the range. */
KERNEL(clipped_share, (const double *x, int count, const double *range, double *share),
       (x, count, range, share)) {
    double least = range[0], most = range[1];
    long flat = 0;
#pragma omp simd reduction(+ : flat)
    for (long i = 1; i < count; i++)
        flat += (x[i] == x[i - 1]) & ((x[i] == least) | (x[i] == most));
    *share = (double)flat / count;
}

/* Put (x - offset) * scale under a Hann window, less its weighted mean, and pad with zeros.
 * The window's argument runs over (-1, 1), from `phase` in steps of `step`. */
KERNEL(hann_frame,
       (const double *x, int count, double offset, double scale, float phase, float step,
        float *window, float *frame, int size, float *window_energy),
       (x, count, offset, scale, phase, step, window, frame, size, window_energy)) {
    float area = 0, total = 0, energy = 0;
#pragma omp simd reduction(+ : area, total, energy)
    for (int i = 0; i < count; i++) {
        float u = phase + i * step, v = u * u;
        /* Taylor series of cos(pi u / 2). */
        float c = 1 + v * (-1.23370055f + v * (0.25366951f + v * (-0.02086348f +
                  v * (9.1926e-4f - v * 2.5202e-5f))));
        window[i] = c * c, frame[i] = (float)((x[i] - offset) * scale);
        area += window[i], total += window[i] * frame[i], energy += window[i] * window[i];
    }
    float mean = total / area;
#pragma omp simd
    for (int i = 0; i < count; i++) frame[i] = (frame[i] - mean) * window[i];
    memset(frame + count, 0, (size - count) * sizeof(float));
    *window_energy = energy;
}

KERNEL(squared_magnitudes, (const float *re, const float *im, int count, float *power),
       (re, im, count, power)) {
#pragma omp simd
    for (int k = 0; k < count; k++) power[k] = re[k] * re[k] + im[k] * im[k];
}

/* weights * power^(3/4), and the weighted sum of the powers. */
KERNEL(compressed_powers,
       (const float *power, const float *weights, int count, float *compressed, float *total),
       (power, weights, count, compressed, total)) {
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int k = 0; k < count; k++) {
        float magnitude = sqrtf(power[k]);
        compressed[k] = weights[k] * magnitude * sqrtf(magnitude);
        sum += weights[k] * power[k];
    }
    *total = sum;
}

/* Continue values[0..middle] as an even sequence, to 2 * middle - 1. */
KERNEL(mirror, (float *values, long middle), (values, middle)) {
#pragma omp simd
    for (long k = 1; k < middle; k++) values[middle + k] = values[middle - k];
}

/* totals[k + 1] = values[0] + ... + values[k], for `count` rounded up to a multiple of 4. */
KERNEL(running_totals, (const float *values, long count, double *totals), (values, count, totals)) {
    double total = 0;
    for (long k = 0; k < count; k += 4) {
        double one = values[k], two = one + values[k + 1];
        double three = two + values[k + 2], four = three + values[k + 3];
        totals[k + 1] = total + one, totals[k + 2] = total + two, totals[k + 3] = total + three;
        totals[k + 4] = total += four;
    }
}

/* values = ln(values + floor) / 2, where floor is `range` times the greatest value. */
KERNEL(floored_log_magnitudes, (float *values, int count, float range), (values, count, range)) {
    float most = 1e-20f;
#pragma omp simd reduction(max : most)
    for (int k = 0; k < count; k++) most = values[k] > most ? values[k] : most;
#pragma omp simd
    for (int k = 0; k < count; k++) {
        /* libm's logf does not vectorise. Split off the exponent, then sum the atanh series. */
        union { float value; int32_t bits; } m = {fabsf(values[k]) + range * most};
        int32_t exponent = (m.bits - 0x3f3504f3) >> 23;
        m.bits -= exponent * (1 << 23);
        float s = (m.value - 1) / (m.value + 1), v = s * s;
        values[k] = 0.34657359f * exponent + s * (1 + v * (1 / 3.f + v * (0.2f + v * (1 / 7.f))));
    }
}

/* The mean of a spectrum over `width` bins about each of `count` points, `spacing` bins apart.
 * totals[i] is the sum of the bins before i; `first` is the first point's place in it. */
KERNEL(band_means,
       (const double *totals, double first, double spacing, double width, int count, float *means),
       (totals, first, spacing, width, count, means)) {
    double start = first - width / 2, scale = 1 / width;
    for (int k = 0; k < count; k++) {
        double low = start + k * spacing, high = low + width;
        int i = (int)low, j = (int)high;
        means[k] = scale * (totals[j] - totals[i] + (high - j) * (totals[j + 1] - totals[j]) -
                            (low - i) * (totals[i + 1] - totals[i]));
    }
}

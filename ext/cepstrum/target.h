/* Vector loops that take a model out of a spectrum. */
#include "simd.h"

/* cosines[k] = cos(k step), for angles up to a little over pi. */
KERNEL(cosine_ramp, (float step, int count, float *cosines), (step, count, cosines)) {
#pragma omp simd
    for (int k = 0; k < count; k++) {
        /* Taylor series of sin(pi / 2 - angle). */
        float u = 1.57079633f - k * step, v = u * u;
        cosines[k] = u * (1 + v * (-1 / 6.f + v * (1 / 120.f + v * (-1 / 5040.f +
                     v * (1 / 362880.f - v * (1 / 39916800.f))))));
    }
}

/* Multiply each power by that of the filter 1 + a/z + b/z^2, at the angle with that cosine.
 * As a sum of two squares, it keeps its precision at a sharp root. */
KERNEL(filter_powers, (float a, float b, const float *cosines, int count, float *powers),
       (a, b, cosines, count, powers)) {
    float across = (1 - b) * (1 - b);
#pragma omp simd
    for (int k = 0; k < count; k++) {
        float along = a + (1 + b) * cosines[k];
        powers[k] *= along * along + across * (1 - cosines[k] * cosines[k]);
    }
}

/* The values at `count` places, `step` apart from `first`, by straight lines between them. */
KERNEL(sample_evenly, (const float *values, float first, float step, int count, float *samples),
       (values, first, step, count, samples)) {
#pragma omp simd
    for (int k = 0; k < count; k++) {
        float place = first + k * step;
        int j = (int)place;
        samples[k] = values[j] + (place - j) * (values[j + 1] - values[j]);
    }
}

/* Draw each value towards the straight line that fits them all, leaving its weight's share of the
 * way. The weights count in that fit too. Noise only raises a spectrum, so from the place
 * `first_dip` on, a value below the line is left at least the share `dip_weight`. */
KERNEL(fade_to_trend,
       (float *values, const float *weights, int count, int first_dip, float dip_weight,
        float *mean),
       (values, weights, count, first_dip, dip_weight, mean)) {
    float w = 0, wx = 0, wxx = 0, wy = 0, wxy = 0, total = 0, middle = 0.5f * (count - 1);
#pragma omp simd reduction(+ : w, wx, wxx, wy, wxy)
    for (int k = 0; k < count; k++) {
        float x = k - middle, weight = weights[k] + 1e-3f;
        w += weight, wx += weight * x, wxx += weight * x * x;
        wy += weight * values[k], wxy += weight * x * values[k];
    }
    float slope = (w * wxy - wx * wy) / (w * wxx - wx * wx + w * w * count);
    float level = (wy - slope * wx) / w;
#pragma omp simd reduction(+ : total)
    for (int k = 0; k < count; k++) {
        float trend = level + slope * (k - middle);
        float least = (values[k] < trend) & (k >= first_dip) ? dip_weight : 0;
        float share = weights[k] > least ? weights[k] : least;
        total += values[k] = trend + share * (values[k] - trend);
    }
    *mean = total / count;
}

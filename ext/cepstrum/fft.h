/* A single-precision FFT of real frames, for loops that run without the GIL.
 *
 * Real and imaginary parts are kept apart, and n complex points are taken as 8 interleaved
 * transforms of n/8, so that every butterfly is a whole vector. Sizes are powers of two.
 */
#include "simd.h"

typedef struct {
    const float *root_re, *root_im; /* [n + j] is exp(-2 pi i j / n) */
    const float *turn_re, *turn_im; /* [n + 8 k + l] is exp(-2 pi i k l / n) */
    float *re, *im, *spare_re, *spare_im;
} Fft;

INLINE void swap_buffers(Fft *f) {
    float *re = f->re, *im = f->im;
    f->re = f->spare_re, f->im = f->spare_im, f->spare_re = re, f->spare_im = im;
}

/* Transform every column of a table of `rows` by `width`, with Stockham's ordering. */
INLINE void transform_columns(Fft *f, int rows, int width) {
    for (int n = rows, span = width; n > 1; n /= 2, span *= 2) {
        const float *re = f->re, *im = f->im, *root_re = f->root_re + n, *root_im = f->root_im + n;
        float *out_re = f->spare_re, *out_im = f->spare_im;
        int half = n / 2 * span;
        for (int p = 0; p < n / 2; p++) {
            float c = root_re[p], s = root_im[p];
            for (int q = p * span, to = 2 * q; q < (p + 1) * span; q += 8, to += 8) {
                float8 ar = FLOAT8(re + q), br = FLOAT8(re + q + half);
                float8 ai = FLOAT8(im + q), bi = FLOAT8(im + q + half);
                FLOAT8(out_re + to) = ar + br, FLOAT8(out_im + to) = ai + bi;
                FLOAT8(out_re + to + span) = (ar - br) * c - (ai - bi) * s;
                FLOAT8(out_im + to + span) = (ar - br) * s + (ai - bi) * c;
            }
        }
        swap_buffers(f);
    }
}

INLINE void turn_and_transpose(Fft *f, int n) {
    for (int i = 0; i < n; i += 8) {
        float8 c = FLOAT8(f->turn_re + n + i), s = FLOAT8(f->turn_im + n + i);
        float8 re = FLOAT8(f->re + i), im = FLOAT8(f->im + i);
        FLOAT8(f->re + i) = re * c - im * s, FLOAT8(f->im + i) = re * s + im * c;
    }
    for (int part = 0; part < 2; part++) {
        const float *from = part ? f->im : f->re;
        float *to = part ? f->spare_im : f->spare_re;
        long rows = n / 8;
#pragma omp simd
        for (long k = 0; k < rows; k++) {
            const float *row = from + 8 * k;
            to[k] = row[0], to[rows + k] = row[1], to[2 * rows + k] = row[2];
            to[3 * rows + k] = row[3], to[4 * rows + k] = row[4], to[5 * rows + k] = row[5];
            to[6 * rows + k] = row[6], to[7 * rows + k] = row[7];
        }
    }
    swap_buffers(f);
}

/* Bins 0..bins-1 of `size` real samples, left in f->re and f->im. 128 <= size >= 2 * (bins - 1). */
KERNEL(real_fft, (Fft *f, const float *frame, int size, int bins), (f, frame, size, bins)) {
    long n = size / 2;
    float *re = f->re, *im = f->im;
#pragma omp simd
    for (long i = 0; i < n; i++) re[i] = frame[2 * i], im[i] = frame[2 * i + 1];
    transform_columns(f, n / 8, 8);
    turn_and_transpose(f, n);
    transform_columns(f, 8, n / 8);

    re = f->re, im = f->im;
    re[n] = re[0], im[n] = im[0];
    const float *c = f->root_re + size, *s = f->root_im + size;
    float *out_re = f->spare_re, *out_im = f->spare_im;
#pragma omp simd
    for (long k = 0; k < bins; k++) {
        float odd_re = im[k] + im[n - k], odd_im = re[n - k] - re[k];
        out_re[k] = 0.5f * (re[k] + re[n - k] + odd_re * c[k] - odd_im * s[k]);
        out_im[k] = 0.5f * (im[k] - im[n - k] + odd_re * s[k] + odd_im * c[k]);
    }
    swap_buffers(f);
}

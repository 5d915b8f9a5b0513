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

/* One radix-4 pass of Stockham's ordering, over transforms of n points that lie `span` apart. */
INLINE void quarter(const Fft f, long n, long span) {
    long gap = n / 4 * span;
    for (long p = 0; p < n / 4; p++) {
        float c[4], s[4];
        for (int k = 1; k < 4; k++) c[k] = f.root_re[n + k * p], s[k] = f.root_im[n + k * p];
        AT_NATIVE_WIDTH(for (long q = p * span; q < (p + 1) * span; q += FLOATS) {
            long to = q + 3 * p * span;
            struct { floats re, im; } even[2], odd[2];
            for (int k = 0; k < 2; k++) {
                const float *re = f.re + q + k * gap, *im = f.im + q + k * gap;
                even[k].re = FLOATS_AT(re) + FLOATS_AT(re + 2 * gap);
                even[k].im = FLOATS_AT(im) + FLOATS_AT(im + 2 * gap);
                odd[k].re = FLOATS_AT(re) - FLOATS_AT(re + 2 * gap);
                odd[k].im = FLOATS_AT(im) - FLOATS_AT(im + 2 * gap);
            }
            FLOATS_AT(f.spare_re + to) = even[0].re + even[1].re;
            FLOATS_AT(f.spare_im + to) = even[0].im + even[1].im;
            floats re[4], im[4];
            re[1] = odd[0].re + odd[1].im, im[1] = odd[0].im - odd[1].re;
            re[2] = even[0].re - even[1].re, im[2] = even[0].im - even[1].im;
            re[3] = odd[0].re - odd[1].im, im[3] = odd[0].im + odd[1].re;
            for (int k = 1; k < 4; k++) {
                FLOATS_AT(f.spare_re + to + k * span) = re[k] * c[k] - im[k] * s[k];
                FLOATS_AT(f.spare_im + to + k * span) = re[k] * s[k] + im[k] * c[k];
            }
        })
    }
}

/* Transform every column of a table of `rows` by `width`. */
INLINE void transform_columns(Fft *f, int rows, int width) {
    long n = rows, span = width;
    for (; n >= 4; n /= 4, span *= 4) quarter(*f, n, span), swap_buffers(f);
    for (int part = 0; n == 2 && part < 2; part++) {
        float *low = part ? f->im : f->re, *high = low + span;
        for (long q = 0; q < span; q += 8) {
            float8 a = FLOAT8(low + q), b = FLOAT8(high + q);
            FLOAT8(low + q) = a + b, FLOAT8(high + q) = a - b;
        }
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

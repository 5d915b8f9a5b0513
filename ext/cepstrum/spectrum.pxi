# The power spectrum of a Hann frame, cut from a stream at its own rate.

from libc.math cimport M_PI, NAN, ceil, cos, exp, fabs, floor, isnan, log, sqrt

import numpy as np

cdef extern from "fft.h" nogil:
    ctypedef struct Fft:
        const float* root_re
        const float* root_im
        const float* turn_re
        const float* turn_im
        float* re
        float* im
        float* spare_re
        float* spare_im
    void choose_simd()
    void real_fft(Fft*, const float*, int, int)

cdef extern from "frames.h" nogil:
    void sample_range(const double*, int, double*)
    void clipped_share(const double*, int, const double*, double*)
    void hann_frame(const double*, int, double, double, float, float, float*, float*, int, float*)
    void squared_magnitudes(const float*, const float*, int, float*)
    void compressed_powers(const float*, const float*, int, float*, float*)
    void mirror(float*, long)
    void running_totals(const float*, long, double*)
    void floored_log_magnitudes(float*, int, float)
    void band_means(const double*, double, double, double, int, float*)

choose_simd()

cdef enum Sound:
    AUDIBLE, SILENT, INVALID


cdef struct Audio:
    const double* samples
    long long first  # the place of samples[0] in the stream
    long long count


cdef struct Span:
    const double* samples
    int count
    double lead  # from the centre to the first sample: negative


cdef inline Span span_about(Audio audio, double centre, double half) noexcept nogil:
    """The samples less than `half` from `centre`, as far as the audio goes."""
    cdef long long start = max(<long long>floor(centre - half) + 1, audio.first)
    cdef long long stop = min(<long long>ceil(centre + half), audio.first + audio.count)
    return Span(audio.samples + (start - audio.first), stop - start, start - centre)


cdef inline int fft_size(double least) noexcept nogil:
    cdef int size = 128
    while size < least:
        size *= 2
    return size


_tables = {}


cdef object twiddle_tables(int size):
    if size not in _tables:
        turns = np.zeros((2, 2 * size))
        for power in range(size.bit_length()):
            index = np.arange(1 << power)
            turns[:, len(index) : 2 * len(index)] = index, index // 8 * (index % 8)
            turns[:, len(index) : 2 * len(index)] /= len(index)
        angles = -2 * np.pi * turns
        _tables[size] = np.float32([np.cos(angles), np.sin(angles)])
    return _tables[size]


cdef class Spectra:
    """Buffers for transforms of up to `size` points."""

    cdef Fft fft
    cdef float[:, ::1] buffers
    cdef float* frame
    cdef float* power
    cdef double log_scale  # ln of the factor that turns sqrt(power) into the audio's units

    def __init__(self, int size):
        cdef const float[:, :, ::1] tables = twiddle_tables(size)
        # The odd length keeps the rows from sharing cache sets.
        self.buffers = np.empty((6, size + 80), np.float32)
        self.fft = Fft(
            &tables[0, 0, 0], &tables[1, 0, 0], &tables[0, 1, 0], &tables[1, 1, 0],
            &self.buffers[0, 0], &self.buffers[1, 0], &self.buffers[2, 0], &self.buffers[3, 0],
        )
        self.frame, self.power = &self.buffers[4, 0], &self.buffers[5, 0]

    cdef void analyse(
        self, Span span, double half, const double* limits, int size, int bins
    ) noexcept nogil:
        """Scaling to `limits` first makes single precision blind to level and offset."""
        cdef double amplitude = max(0.5 * limits[1] - 0.5 * limits[0], 1e-300)
        cdef float energy
        hann_frame(
            span.samples, span.count, 0.5 * limits[0] + 0.5 * limits[1], 1 / amplitude,
            span.lead / half, 1 / half, self.power, self.frame, size, &energy,
        )
        real_fft(&self.fft, self.frame, size, bins)
        squared_magnitudes(self.fft.re, self.fft.im, bins, self.power)
        self.log_scale = log(amplitude) - 0.5 * log(energy)

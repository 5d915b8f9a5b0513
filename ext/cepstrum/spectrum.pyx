"""The power spectrum of a Hann frame, cut from a stream at its own rate."""

from arrays cimport address
from libc.math cimport M_LN10, log, sqrt

import numpy as np

# [n - 1, k] is the cosine of quefrency n at the middle of cell k of the grid.
COSINES = np.float32(
    np.cos(np.outer(np.arange(1, MOST_TERMS + 1), np.arange(GRID) + 0.5) * (np.pi / GRID))
)
_tables = {}


cdef object twiddle_tables(int size):
    if size not in _tables:
        turns = np.zeros((2, 2 * size))
        for power in range(size.bit_length()):
            index = np.arange(1 << power)
            turns[:, len(index) : 2 * len(index)] = index, index // 8 * (index % 8)
            turns[:, len(index) : 2 * len(index)] /= len(index)
        angles = -2 * np.pi * turns
        # Another thread may have got here first, and be using its table.
        _tables.setdefault(size, np.float32([np.cos(angles), np.sin(angles)]))
    return _tables[size]


cdef class Spectra:
    """Buffers for transforms of up to `size` points."""

    def __init__(self, int size):
        cdef const float* tables = <float*>address(twiddle_tables(size), b"f", 2)
        cdef int length = size + 80  # the odd length keeps the rows from sharing cache sets
        self.buffers = np.empty((7, length), np.float32)
        cdef float* buffers = <float*>address(self.buffers, b"f", 7)
        buffers += -(<size_t>buffers // sizeof(float)) % 16  # no vector straddles a cache line
        self.fft = Fft(
            root_re=tables, turn_re=tables + 2 * size,
            root_im=tables + 4 * size, turn_im=tables + 6 * size,
            re=buffers, im=buffers + length,
            spare_re=buffers + 2 * length, spare_im=buffers + 3 * length,
        )
        self.frame, self.power = buffers + 4 * length, buffers + 5 * length

    cdef void analyse(
        self, Span span, double half, const double* limits, int size, int bins
    ) noexcept nogil:
        """Scaling to `limits` first makes single precision blind to level and offset."""
        self.offset = 0.5 * limits[0] + 0.5 * limits[1]
        self.amplitude = max(0.5 * limits[1] - 0.5 * limits[0], 1e-300)
        hann_frame(
            span.samples, span.count, self.offset, 1 / self.amplitude, span.lead / half, 1 / half,
            self.power, self.frame, size, &self.moments,
        )
        real_fft(&self.fft, self.frame, size, bins)
        squared_magnitudes(self.fft.re, self.fft.im, bins, self.power)
        self.log_scale = log(self.amplitude / sqrt(self.moments.window_energy))

    cdef double intensity(self) noexcept nogil:
        """The power of the last frame in dB, its mean included."""
        cdef double mean = self.offset / self.amplitude + self.moments.mean
        return 20 / M_LN10 * log(self.amplitude * sqrt(mean * mean + self.moments.variance))

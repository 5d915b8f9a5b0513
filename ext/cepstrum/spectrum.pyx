"""The power spectrum of a Hann frame, cut from a stream at its own rate."""

from arrays cimport address
from libc.math cimport log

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
        _tables[size] = np.float32([np.cos(angles), np.sin(angles)])
    return _tables[size]


cdef class Spectra:
    """Buffers for transforms of up to `size` points."""

    def __init__(self, int size):
        cdef const float* tables = <float*>address(twiddle_tables(size), b"f", 2)
        cdef int length = size + 80  # the odd length keeps the rows from sharing cache sets
        self.buffers = np.empty((6, length), np.float32)
        cdef float* buffers = <float*>address(self.buffers, b"f", 6)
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
        cdef double amplitude = max(0.5 * limits[1] - 0.5 * limits[0], 1e-300)
        cdef float energy
        hann_frame(
            span.samples, span.count, 0.5 * limits[0] + 0.5 * limits[1], 1 / amplitude,
            span.lead / half, 1 / half, self.power, self.frame, size, &energy,
        )
        real_fft(&self.fft, self.frame, size, bins)
        squared_magnitudes(self.fft.re, self.fft.im, bins, self.power)
        self.log_scale = log(amplitude) - 0.5 * log(energy)

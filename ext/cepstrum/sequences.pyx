"""Loops over rows of samples that NumPy has no call for."""

from libc.math cimport ceil, fabs, floor


def minimum_phase(const double[:, ::1] cepstrum, double[:, ::1] response):
    cdef Py_ssize_t row
    with nogil:
        for row in range(response.shape[0]):
            impulse_of(&cepstrum[row, 0], cepstrum.shape[1], &response[row, 0], response.shape[1])


def interpolate(
    const double[::1] samples, long long first, const long long[::1] starts, double ratio,
    const double[::1] kernel, double half, double[:, ::1] frames,
):
    """frames[i, j] is the signal at the place (starts[i] + j) * ratio.

    `kernel` tabulates one side of the filter over `half` samples, and ends in two zeros. Past the
    ends of the audio its last value holds, so that an offset makes no step.
    """
    cdef double scale = (kernel.shape[0] - 2) / half, place, distance, tap, total, area
    cdef long long last = samples.shape[0] - 1, n
    cdef Py_ssize_t row, j, entry
    with nogil:
        for row in range(frames.shape[0]):
            for j in range(frames.shape[1]):
                place = (starts[row] + j) * ratio
                total = area = 0
                for n in range(<long long>ceil(place - half), <long long>floor(place + half) + 1):
                    distance = fabs(n - place) * scale
                    entry = <Py_ssize_t>distance
                    tap = kernel[entry] + (distance - entry) * (kernel[entry + 1] - kernel[entry])
                    total += tap * samples[min(max(n - first, 0), last)]
                    area += tap
                frames[row, j] = total / area

"""Names for the fitted roots. ident/tracking/labels.py describes the method."""

from libc.math cimport M_PI, NAN, acos, isnan, log, sqrt
from libc.string cimport memcpy

from polezero._ident._cascade cimport section_roots

cdef enum:
    MOST = 18  # sections of one kind


cdef struct Peak:
    double frequency
    double bandwidth


cdef int sorted_peaks(
    const double* sections, int count, double ceiling, Peak* peaks
) noexcept nogil:
    """The complex pairs among the sections, lowest first. Return how many there are."""
    cdef int found = 0, k, i
    cdef double a, b, cosine
    cdef Peak peak
    for k in range(count):
        a, b = sections[2 * k], sections[2 * k + 1]
        if not a * a < 4 * b:
            continue
        cosine = -0.5 * a / sqrt(b)
        peak = Peak(acos(cosine) * ceiling / M_PI, -log(b) * ceiling / M_PI)
        i = found
        while i and peaks[i - 1].frequency > peak.frequency:
            peaks[i] = peaks[i - 1]
            i -= 1
        peaks[i] = peak
        found += 1
    return found


def list_peaks(
    const double[:, :, ::1] sections, const double[::1] ceiling, double[:, ::1] frequencies,
    double[:, ::1] bandwidths,
):
    cdef Peak peaks[MOST]
    cdef Py_ssize_t i
    cdef int count, k
    with nogil:
        for i in range(sections.shape[0] if sections.shape[1] else 0):
            count = sorted_peaks(&sections[i, 0, 0], sections.shape[1], ceiling[i], peaks)
            for k in range(count):
                frequencies[i, k], bandwidths[i, k] = peaks[k].frequency, peaks[k].bandwidth


cdef class ColumnKernel:
    """Keeps each second-order section in the column where its roots were in the last frame."""

    cdef int source[MOST]  # the section in each column
    cdef double last[MOST][4]

    def __init__(self):
        for k in range(MOST):
            self.source[k], self.last[k][0] = k, NAN

    def run(self, double[:, :, ::1] sections, double[:, :, ::1] roots, int pairs):
        """Reorder the first `pairs` sections in place, and give the roots of all of them."""
        cdef double given[MOST][2]
        cdef double now[MOST][4]
        cdef Py_ssize_t i
        cdef int k
        with nogil:
            for i in range(sections.shape[0] if sections.shape[1] else 0):
                memcpy(given, &sections[i, 0, 0], sections.shape[1] * sizeof(given[0]))
                for k in range(sections.shape[1]):
                    section_roots(given[k], now[k])
                self.match(now, pairs)
                for k in range(sections.shape[1]):
                    memcpy(&sections[i, k, 0], given[self.source[k]], sizeof(given[0]))
                    memcpy(&roots[i, k, 0], now[self.source[k]], sizeof(now[0]))
                    memcpy(self.last[k], now[self.source[k]], sizeof(now[0]))

    cdef void match(self, double[4]* now, int pairs) noexcept nogil:
        cdef double apart[MOST][MOST]
        cdef int* source = self.source
        cdef bint improved = True
        cdef int i, j, k
        cdef double total
        for i in range(pairs):
            for j in range(pairs):
                total = 0
                for k in range(4):
                    total += (self.last[i][k] - now[j][k]) * (self.last[i][k] - now[j][k])
                # Any constant will do for a missing root: it is matched last.
                apart[i][j] = 8 if isnan(total) else total
        while improved:
            improved = False
            for i in range(pairs):
                for j in range(i):
                    total = apart[i][source[i]] + apart[j][source[j]]
                    if apart[i][source[j]] + apart[j][source[i]] < total - 1e-12:
                        source[i], source[j] = source[j], source[i]
                        improved = True

"""Names for the fitted roots. ident/tracking/labels.py describes the method."""

from libc.math cimport INFINITY, M_PI, NAN, acos, exp, fabs, isnan, log, sqrt
from libc.string cimport memcpy

cdef enum:
    MOST = 18  # sections of one kind, or formants


cdef struct Tuning:  # ident/tracking/labels.py gives the values and their meaning
    double skip_cost
    double skip_width
    double width_slope
    double width_cost
    double continuity
    double leap
    double follow
    double unvoiced_follow
    double prior_cost
    double f1
    double f2
    double f3
    double f4
    double s1
    double s2
    double s3
    double s4


cdef struct Peak:
    double frequency
    double bandwidth


cdef int sorted_peaks(
    const double* sections, int count, double ceiling, int least, Peak* peaks
) noexcept nogil:
    """The complex pairs among the sections, lowest first. Return how many there are.

    Real pairs make the number up to `least`, each as the nearest complex pair.
    """
    cdef int found = 0, k, i
    cdef double a, b, cosine
    cdef Peak peak
    for k in range(count):
        least -= sections[2 * k] * sections[2 * k] < 4 * sections[2 * k + 1]
    for k in range(count):
        a, b = sections[2 * k], sections[2 * k + 1]
        if a * a < 4 * b:
            cosine = -0.5 * a / sqrt(b)
        elif least > 0 and not isnan(a):
            least, b = least - 1, max(b, 0.01)
            cosine = min(max(-0.5 * a / sqrt(b), -0.999), 0.999)
        else:
            continue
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
            count = sorted_peaks(&sections[i, 0, 0], sections.shape[1], ceiling[i], 0, peaks)
            for k in range(count):
                frequencies[i, k], bandwidths[i, k] = peaks[k].frequency, peaks[k].bandwidth


cdef class FormantKernel:
    cdef Tuning tuning
    cdef double hop
    cdef double usual[4]  # ln(frequency / the talker's ceiling)
    cdef double spread[4]
    cdef double recent[4]  # ln(frequency)
    cdef double trust

    def __init__(self, double hop, Tuning tuning):
        self.tuning, self.hop = tuning, hop
        self.usual = [log(tuning.f1), log(tuning.f2), log(tuning.f3), log(tuning.f4)]
        self.spread = [tuning.s1, tuning.s2, tuning.s3, tuning.s4]

    def run(
        self, const double[:, :, ::1] sections, const double[::1] ceiling,
        const double[::1] talker, const double[::1] f0, double[:, ::1] frequencies,
        double[:, ::1] bandwidths,
    ):
        cdef Peak peaks[MOST]
        cdef int chosen[4]
        cdef int count, named, k, column
        cdef double follow
        cdef Py_ssize_t i
        with nogil:
            for i in range(sections.shape[0]):
                # A band cut short of the talker's five formants may hold only three.
                named = 4 if 5 * ceiling[i] > 3.7 * talker[i] else 3
                count = sorted_peaks(
                    &sections[i, 0, 0], sections.shape[1], ceiling[i], named, peaks
                )
                if not count:
                    self.trust = 0
                    continue
                named = min(named, count)
                self.assign(peaks, count, named, log(talker[i]), chosen)
                follow = self.tuning.unvoiced_follow if isnan(f0[i]) else self.tuning.follow
                self.trust += follow * ((not isnan(f0[i])) - self.trust)
                for column in range(frequencies.shape[1]):
                    k = chosen[column] if column < named else chosen[named - 1] + column + 1 - named
                    if k < count:
                        frequencies[i, column] = peaks[k].frequency
                        bandwidths[i, column] = peaks[k].bandwidth
                for column in range(named):
                    self.recent[column] = log(frequencies[i, column])

    cdef void assign(
        self, const Peak* peaks, int count, int named, double talker, int* chosen
    ) noexcept nogil:
        """Give the first formants to peaks in rising order, at the least total cost."""
        cdef Tuning* t = &self.tuning
        # best[k][n]: the cost of finding n formants among the first k peaks.
        cdef double best[MOST + 1][5]
        cdef bint taken[MOST + 1][5]
        cdef double position, width, skip, take, away
        cdef int k, n
        for n in range(named + 1):
            best[0][n] = INFINITY if n else 0
        for k in range(count):
            position = log(peaks[k].frequency)
            width = peaks[k].bandwidth / (t.skip_width + t.width_slope * peaks[k].frequency)
            for n in range(named + 1):
                skip = best[k][n] + (t.skip_cost / (1 + width * width) if n < named else 0)
                take = INFINITY
                if n:
                    away = (position - talker - self.usual[n - 1]) / self.spread[n - 1]
                    take = best[k][n - 1] + t.width_cost * width
                    take += t.prior_cost * max(fabs(away) - 1, 0) ** 2
                    away = fabs(position - self.recent[n - 1])
                    take += t.continuity * self.trust * min(away / t.leap, 1)
                best[k + 1][n], taken[k + 1][n] = min(skip, take), take < skip
        n = named
        for k in range(count, 0, -1):
            if n and taken[k][n]:
                n -= 1
                chosen[n] = k - 1


cdef inline void section_roots(const double* section, double* roots) noexcept nogil:
    """Both roots as (re, im), the upper or greater one first."""
    cdef double middle = -0.5 * section[0], square = middle * middle - section[1]
    cdef double spread = sqrt(fabs(square))
    if square < 0:
        roots[0], roots[1], roots[2], roots[3] = middle, spread, middle, -spread
    elif isnan(square):
        roots[0] = roots[1] = roots[2] = roots[3] = NAN
    else:
        roots[0], roots[1], roots[2], roots[3] = middle + spread, 0, middle - spread, 0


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

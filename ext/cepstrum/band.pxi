# The band to analyse: as wide as the talker needs, but no wider than the recording is.

cdef enum:
    BANDS = 104  # of the long-term spectrum, which reaches past the highest ceiling allowed
    SLOPE_BANDS = 4  # a filter's edge falls within this many

cdef double BAND_WIDTH = 125  # Hz
cdef double MEMORY = 2  # seconds, for the talker's pitch and the long-term spectrum
cdef double STEP = 0.03  # the ceiling holds still until it is this far off
cdef double LOWEST_EDGE = 2500  # Hz
cdef double CLIFF = 300, EMPTY = 3e-5  # power ratios: across an edge, and beyond it to the peak


cdef struct Band:
    double log_f0_sum
    double log_f0_weight
    double power[BANDS]
    double talker  # the ceiling that suits the talker
    double ceiling


cdef void hear_pitch(Band* band, double f0, double weight, double keep) noexcept nogil:
    band.log_f0_sum = keep * band.log_f0_sum + weight * log(f0)
    band.log_f0_weight = keep * band.log_f0_weight + weight


cdef void hear_spectrum(
    Band* band, const float* powers, int count, double weight, double keep
) noexcept nogil:
    cdef double total = 1e-30
    cdef int k
    for k in range(count):
        total += powers[k]
    weight /= total
    for k in range(count):
        band.power[k] = keep * band.power[k] + weight * powers[k]


cdef double recording_edge(const Band* band, int count) noexcept nogil:
    """Where a low-pass filter begins to cut the long-term spectrum off, or infinity."""
    cdef double peak = 0, beyond = 0, steepest = CLIFF
    cdef int k, edge = -1
    for k in range(count):
        peak = max(peak, band.power[k])
    for k in range(count - 1 - SLOPE_BANDS, <int>(LOWEST_EDGE / BAND_WIDTH) - 1, -1):
        beyond = max(beyond, band.power[k + SLOPE_BANDS])
        if beyond >= EMPTY * peak:
            break
        if band.power[k] > steepest * beyond:
            edge, steepest = k, band.power[k] / (beyond + 1e-300)
    if edge < 0:
        return INFINITY
    # Go on to the last band that the filter leaves nearly whole.
    k = edge
    while k < edge + SLOPE_BANDS and band.power[k + 1] > 0.25 * band.power[edge]:
        k += 1
    return (k + 0.5) * BAND_WIDTH


cdef inline double settle(double held, double wanted) noexcept nogil:
    return held if fabs(wanted - held) < STEP * wanted else wanted

"""The pitch-adaptive envelope and its cepstrum. cepstrum/envelope.py describes the method."""

from libc.math cimport INFINITY, M_PI, NAN, ceil, exp, fabs, isnan, log, pow, sin

from polezero._cepstrum._blocks cimport Pitch, Targets, pitch_of, targets_of
from polezero._cepstrum._spectrum cimport (
    AUDIBLE, GRID, INVALID, MOST_TERMS, Audio, Frames, Span, Spectra, band_means, combine_rows,
    fft_size, floored_log_magnitudes, frames_of, mirror, running_totals, sample_range, span_about,
)
from arrays cimport row

import numpy as np

from polezero._cepstrum._spectrum import COSINES

TERMS = MOST_TERMS
cdef double FIRST_FORMANT = 1000  # Hz: about its highest
cdef float[:, ::1] TO_CEPSTRUM = np.ascontiguousarray(COSINES.T * np.float32(2.0 / GRID))


cdef struct Tuning:  # cepstrum/envelope.py gives the values and their meaning
    double lowest_f0
    double unvoiced_f0
    double window
    double window_power
    double smoothing
    double skirt_width
    double skirt
    double floor
    double low_edge
    double low_drop
    double fill_start
    double fill
    double reach
    double sharpening
    double taper
    double ceiling
    double ceiling_power
    double lowest_ceiling
    double highest_ceiling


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


cdef void restore_bass(float* levels, int start, int edge, int top, float drop) noexcept nogil:
    """Undo a high-pass filter, such as a telephone's, whose edge would pass for a formant."""
    cdef float least = -INFINITY
    cdef int k
    for k in range(start, min(top, GRID)):
        least = max(least, levels[k] - drop)
    for k in range(start, max(edge, start + 1)):
        levels[k] = max(levels[k], least)


cdef class EnvelopeKernel:
    cdef Tuning tuning
    cdef Spectra spectra
    cdef Band band
    cdef double rate, keep, longest_half, fixed_half, fixed_ceiling, top
    cdef bint preemphasis
    cdef int bands
    cdef double[::1] totals

    def __init__(
        self, double rate, double hop, double reach, double window, double ceiling,
        bint preemphasis, Tuning tuning,
    ):
        """A `window` or `ceiling` of 0 follows the signal."""
        cdef int size = fft_size(2 * reach * rate + 1)
        self.tuning, self.rate, self.keep = tuning, rate, exp(-hop / MEMORY)
        self.longest_half, self.fixed_half = reach * rate, window * rate / 2
        self.fixed_ceiling, self.preemphasis = ceiling, preemphasis
        self.top = min(rate / 2, max(ceiling, tuning.highest_ceiling) + 1000)
        self.bands = <int>(self.top / BAND_WIDTH)
        self.spectra = Spectra(max(size, fft_size(rate / 40)))
        self.totals = np.zeros(max(size, fft_size(rate / 40)) + 8)

    def run(self, frames, targets):
        cdef Frames given = frames_of(frames)
        cdef Pitch pitch = pitch_of(targets.pitch, given.count)
        cdef Targets out = targets_of(targets)
        cdef double spacing, bin_width
        cdef Py_ssize_t i
        with nogil:
            for i in range(given.count):
                if out.sound[i] != AUDIBLE:
                    continue
                spacing = self.tuning.unvoiced_f0 if isnan(pitch.f0[i]) else pitch.f0[i]
                spacing = max(spacing, self.tuning.lowest_f0)
                bin_width = self.transform(given.audio, given.centres[i], spacing)
                if isnan(bin_width):
                    out.sound[i] = INVALID
                    continue
                self.follow_band(
                    bin_width, pitch.f0[i], pitch.periodicity[i], pitch.loudness[i], pitch.rise[i]
                )
                out.ceiling[i], out.talker[i] = self.band.ceiling, self.band.talker
                # Fewer harmonics than this would leave the model undetermined.
                spacing = min(spacing, out.ceiling[i] / 10)
                self.take_cepstrum(bin_width, spacing, row(out.cepstrum, i))
                out.terms[i] = self.lifter(spacing, row(out.cepstrum, i), row(out.weights, i))

    cdef double transform(self, Audio audio, double centre, double f0) noexcept nogil:
        """Leave the running totals of the power spectrum. Return the width of a bin in Hz."""
        cdef double window = self.tuning.window * pow(f0 / 150, -self.tuning.window_power)
        cdef double limits[2]
        cdef double half = self.fixed_half or min(window * self.rate / 2, self.longest_half)
        cdef Span span = span_about(audio, centre, half)
        cdef int size = fft_size(max(2 * half + 1, self.rate / 40)), k
        cdef int bins = min(<int>((self.top + 1000) * size / self.rate), size // 2) + 1
        cdef float* power = self.spectra.power
        sample_range(span.samples, span.count, limits)
        if isnan(limits[0]):
            return NAN
        self.spectra.analyse(span, half, limits, size, bins)
        if self.preemphasis:
            for k in range(bins):
                power[k] *= 4 * sin(M_PI * k / size) ** 2
        # Bands near half the rate reach beyond it.
        mirror(power, bins - 1)
        running_totals(
            power, min(bins + <int>(1000 * size / self.rate) + 2, 2 * bins - 2), &self.totals[0]
        )
        return self.rate / size

    cdef void follow_band(
        self, double bin_width, double f0, double periodicity, double loudness, double rise
    ) noexcept nogil:
        cdef Band* band = &self.band
        cdef double weight = exp(0.1 * loudness), pitch = 170, wanted, step = BAND_WIDTH / bin_width
        cdef float powers[BANDS]
        cdef double fade = exp(-0.2 * rise)
        band.log_f0_sum *= fade
        band.log_f0_weight *= fade
        if not isnan(f0):
            hear_pitch(band, f0, weight * (periodicity * periodicity) ** 2, self.keep)
        pitch = exp((band.log_f0_sum + 0.05 * log(pitch)) / (band.log_f0_weight + 0.05))
        wanted = self.tuning.ceiling * pow(pitch / 170, self.tuning.ceiling_power)
        wanted = min(max(wanted, self.tuning.lowest_ceiling), self.tuning.highest_ceiling)
        band.talker = settle(band.talker, wanted)
        band_means(&self.totals[0], 0.5 + step / 2, step, step, self.bands, powers)
        hear_spectrum(band, powers, self.bands, weight, self.keep * fade)
        # Converters and resamplers roll off just below half the rate.
        wanted = min(band.talker, recording_edge(band, self.bands), 0.47 * self.rate)
        band.ceiling = self.fixed_ceiling or settle(band.ceiling, wanted)

    cdef void take_cepstrum(self, double bin_width, double f0, double* cepstrum) noexcept nogil:
        cdef Tuning* t = &self.tuning
        cdef double cell = self.band.ceiling / GRID, mean = 0
        cdef int below = <int>(max(t.fill_start, t.smoothing / 2) * f0 / cell) + 1, k
        cdef double step = cell / bin_width, first = 0.5 + (below + 0.5) * step
        cdef float levels[GRID]
        cdef float skirts[GRID]
        cdef float terms[MOST_TERMS]
        band_means(
            &self.totals[0], first, step, t.smoothing * f0 / bin_width, GRID - below, levels + below
        )
        band_means(
            &self.totals[0], first, step, min(t.skirt_width * f0 / bin_width, 2 * below * step),
            GRID - below, skirts + below,
        )
        for k in range(below, GRID):
            levels[k] += <float>t.skirt * skirts[k]
        floored_log_magnitudes(levels + below, GRID - below, t.floor)
        restore_bass(
            levels, below, <int>(t.low_edge / cell), <int>(FIRST_FORMANT / cell), t.low_drop
        )
        # No harmonic samples the envelope below the pitch.
        for k in range(below):
            levels[k] = levels[below] - t.fill * (1 - ((k + 0.5) / (below + 0.5)) ** 2)
        for k in range(GRID):
            mean += levels[k]
        combine_rows(levels, &TO_CEPSTRUM[0, 0], GRID, MOST_TERMS, terms)
        cepstrum[0] = mean / GRID + self.spectra.log_scale
        cepstrum[0] += 0.5 * log(2 * self.band.ceiling / self.rate)
        for k in range(MOST_TERMS):
            cepstrum[k + 1] = terms[k]

    cdef int lifter(self, double f0, double* cepstrum, double* weights) noexcept nogil:
        """Keep the quefrencies that harmonics can resolve, and undo the smoothing on them."""
        cdef double half_period = self.band.ceiling / f0
        cdef double end = min(self.tuning.reach * half_period, MOST_TERMS + 1), u
        cdef int count = <int>ceil(end) - 1, n
        for n in range(1, count + 1):
            cepstrum[n] *= 1 + self.tuning.sharpening * n * n / (half_period * half_period)
            u = n * n / (end * end)
            weights[n] = n * (1 - u) * (1 + self.tuning.taper * u)
        for n in range(count + 1, MOST_TERMS + 1):
            cepstrum[n] = 0
        return count

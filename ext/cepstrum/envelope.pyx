"""The pitch-adaptive envelope and its cepstrum. cepstrum/envelope.py describes the method."""

from libc.math cimport INFINITY, pow, sin

include "spectrum.pxi"
include "cosines.pxi"
include "band.pxi"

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

    def run(
        self, const double[::1] samples, long long first, const double[::1] centres,
        const double[::1] f0, const double[::1] periodicity, const double[::1] loudness,
        const double[::1] rise, unsigned char[::1] sound, double[:, ::1] cepstrum,
        double[:, ::1] weights, int[::1] terms, double[::1] ceiling, double[::1] talker,
    ):
        cdef Audio audio = Audio(&samples[0], first, samples.shape[0])
        cdef double spacing, bin_width
        cdef Py_ssize_t i
        with nogil:
            for i in range(centres.shape[0]):
                if sound[i] != AUDIBLE:
                    continue
                spacing = self.tuning.unvoiced_f0 if isnan(f0[i]) else f0[i]
                spacing = max(spacing, self.tuning.lowest_f0)
                bin_width = self.transform(audio, centres[i], spacing)
                if isnan(bin_width):
                    sound[i] = INVALID
                    continue
                self.follow_band(bin_width, f0[i], periodicity[i], loudness[i], rise[i])
                ceiling[i], talker[i] = self.band.ceiling, self.band.talker
                # Fewer harmonics than this would leave the model undetermined.
                spacing = min(spacing, ceiling[i] / 10)
                self.take_cepstrum(bin_width, spacing, &cepstrum[i, 0])
                terms[i] = self.lifter(spacing, &cepstrum[i, 0], &weights[i, 0])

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

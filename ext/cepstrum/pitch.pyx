"""Pitch and voicing, frame by frame. cepstrum/pitch.py describes the method."""

from libc.math cimport NAN, ceil, exp, fabs, isnan, log

from polezero._cepstrum._blocks cimport Pitch, pitch_of
from polezero._cepstrum._spectrum cimport (
    AUDIBLE, INVALID, SILENT, Audio, Frames, Sound, Span, Spectra, clipped_share,
    compressed_powers, fft_size, frames_of, mirror, real_fft, sample_range, span_about,
)

from functools import lru_cache

import numpy as np

cdef enum:
    CANDIDATES = 8  # the first stands for "unvoiced"


cdef struct Tuning:
    double rolloff
    double shortest_span
    double voicing_threshold
    double octave_cost
    double jump_cost
    double switch_cost
    double talker_cost
    double quiet
    double peak_decay


cdef struct Candidate:
    double log_f0
    double periodicity
    double score


@lru_cache(maxsize=16)
def make_tables(rate, half, size, bins, lowest, rolloff):
    """The weight of each bin, and what the window alone does to the correlation of a tone."""
    hertz = np.arange(min(bins, size // 2) + 1) * rate / size
    # Mains hum and rumble would pass for a low pitch, whose harmonics are enough to find it.
    rise = np.clip((hertz / lowest - 1.2) / 2, 0, 1)
    fall = np.cos(0.5 * np.pi * hertz / hertz.max()) ** 2 / (1 + hertz / rolloff)
    line = np.abs(np.fft.rfft(np.hanning(int(2 * half) + 1), size)) ** 1.5
    taper = np.fft.irfft(line[: bins + 1], 2 * bins)[: bins + 1]
    return np.float32(rise * fall), np.float32(np.maximum(taper / taper[0], 0.1))


cdef class PitchKernel:
    cdef Tuning tuning
    cdef Spectra spectra
    cdef double rate, hop, half, core, f0_min, f0_max, lag_rate
    cdef int size, bins
    cdef const float[::1] passband, taper
    cdef Candidate paths[CANDIDATES]
    cdef int path_count
    cdef double peak, talker_sum, talker_weight

    def __init__(
        self, double rate, double hop, double half, double core, double f0_min, double f0_max,
        Tuning tuning,
    ):
        self.tuning, self.rate, self.hop = tuning, rate, hop
        self.half, self.core, self.f0_min, self.f0_max = half * rate, core * rate, f0_min, f0_max
        self.size = fft_size(2.4 * self.half)
        # Only the low band is transformed back, which resamples the lags.
        self.bins = min(fft_size(max(3900, 6 * f0_max) * self.size / rate), self.size)
        self.lag_rate = 2 * self.bins * rate / self.size
        self.spectra = Spectra(2 * self.size)
        self.passband, self.taper = make_tables(
            rate, self.half, self.size, self.bins, min(f0_min, 60), tuning.rolloff
        )
        self.peak = -1e9

    def run(self, frames, pitch):
        cdef Frames given = frames_of(frames)
        cdef Pitch out = pitch_of(pitch, given.count)
        cdef Candidate best
        cdef Py_ssize_t i
        with nogil:
            for i in range(given.count):
                out.sound[i] = self.listen(given.audio, given.centres[i], &out.clipped[i])
                if out.sound[i] == AUDIBLE:
                    out.rise[i] = -self.peak
                    out.loudness[i] = self.correlate()
                    out.rise[i] = max(out.rise[i] + self.peak, 0)
                    self.forget(out.rise[i])
                    best = self.choose(out.loudness[i])
                    out.f0[i], out.periodicity[i] = exp(best.log_f0), best.periodicity
                else:
                    out.f0[i] = out.periodicity[i] = out.loudness[i] = out.rise[i] = NAN
                    self.path_count = 0

    cdef inline void forget(self, double rise) noexcept nogil:
        """What was loud before the level rose was not the talker after all."""
        cdef double keep = exp(-0.1 * rise)
        self.talker_sum *= keep
        self.talker_weight *= keep

    cdef Sound listen(self, Audio audio, double centre, double* clipped) noexcept nogil:
        cdef Span core = span_about(audio, centre, self.core), span
        cdef double limits[2]
        sample_range(core.samples, core.count, limits)
        clipped_share(core.samples, core.count, limits, clipped)
        if limits[0] == limits[1]:
            return SILENT
        if isnan(limits[0]):
            return INVALID
        span = span_about(audio, centre, self.half)
        sample_range(span.samples, span.count, limits)
        if isnan(limits[0]):
            return INVALID
        self.spectra.analyse(span, self.half, limits, self.size, self.passband.shape[0])
        return AUDIBLE

    cdef double correlate(self) noexcept nogil:
        """Leave the autocorrelation in the transform. Return the level in dB re the recent peak."""
        cdef float* spectrum = self.spectra.frame
        cdef const float* power = self.spectra.power
        cdef Py_ssize_t known = self.passband.shape[0], bins = self.bins, k
        cdef float total
        cdef double level
        compressed_powers(power, &self.passband[0], known, spectrum, &total)
        for k in range(known, bins + 1):
            spectrum[k] = 0
        mirror(spectrum, bins)
        real_fft(&self.spectra.fft, spectrum, 2 * self.bins, self.bins + 1)
        level = 20 / log(10) * (0.5 * log(total + 1e-30) + self.spectra.log_scale)
        self.peak = max(level, self.peak - self.tuning.peak_decay * self.hop)
        return level - self.peak

    cdef int find_candidates(self, Candidate* found) noexcept nogil:
        cdef float* r = self.spectra.fft.re
        cdef int shortest = max(<int>(self.lag_rate / self.f0_max), 2), count = 1, lag, slot, k
        cdef int longest = min(<int>(self.lag_rate / self.f0_min) + 1, self.bins - 1)
        cdef float scale = 1 / (r[0] + 1e-30)
        cdef const float* taper = &self.taper[0]
        cdef double slope, shift, height, f0
        cdef Candidate candidate
        for lag in range(shortest - 1, longest + 2):
            r[lag] *= scale / taper[lag]
        for lag in range(shortest, longest + 1):
            if not (r[lag] > <float>0.15) & (r[lag] > r[lag - 1]) & (r[lag] >= r[lag + 1]):
                continue
            slope = 0.5 * (r[lag + 1] - r[lag - 1])
            shift = slope / (2.0 * r[lag] - r[lag - 1] - r[lag + 1])
            height, f0 = r[lag] + 0.5 * slope * shift, self.lag_rate / (lag + shift)
            if not 0.99 * self.f0_min <= f0 <= 1.01 * self.f0_max:
                continue
            candidate.log_f0 = log(min(max(f0, self.f0_min), self.f0_max))
            height = min(height, self.lasting(lag + shift, longest))
            candidate.periodicity = min(height, 1 / height)
            candidate.score = candidate.periodicity + self.tuning.octave_cost * log(f0 / 150)
            if self.talker_weight > 0:
                candidate.score -= self.tuning.talker_cost * min(self.talker_weight / 0.1, 1) * min(
                    fabs(candidate.log_f0 - self.talker_sum / self.talker_weight), 1
                )
            if count < CANDIDATES:
                found[count] = candidate
                count += 1
                continue
            slot = 1
            for k in range(2, count):
                if found[k].score < found[slot].score:
                    slot = k
            if candidate.score > found[slot].score:
                found[slot] = candidate
        return count

    cdef double lasting(self, double period, int longest) noexcept nogil:
        """The correlation some periods on. A formant rings as a high pitch does, but dies away."""
        cdef const float* r = self.spectra.fft.re
        cdef double place = period * ceil(self.tuning.shortest_span * self.lag_rate / period)
        cdef int lag = <int>(place + 0.5)
        if lag > longest or place == period:
            return 1
        place -= lag
        return max(
            r[lag] + 0.5 * place * (r[lag + 1] - r[lag - 1])
            + 0.5 * place * place * (r[lag + 1] - 2 * r[lag] + r[lag - 1]),
            0.01,
        )

    cdef Candidate choose(self, double loudness) noexcept nogil:
        """Extend the best path to each candidate, and return the end of the best of all."""
        cdef Candidate found[CANDIDATES]
        cdef int count = self.find_candidates(found), best = 0, i, j
        cdef double steps = min(0.01 / self.hop, 10), arrival, cost, keep
        found[0] = Candidate(NAN, 0, self.tuning.voicing_threshold)
        found[0].score += 0.04 * max(self.tuning.quiet - loudness, 0)
        for i in range(count):
            arrival = -1e9 if self.path_count else 0
            for j in range(self.path_count):
                if i and j:
                    cost = self.tuning.jump_cost * fabs(found[i].log_f0 - self.paths[j].log_f0)
                else:
                    cost = self.tuning.switch_cost if i or j else 0
                arrival = max(arrival, self.paths[j].score - steps * cost)
            found[i].score += arrival
            found[0].periodicity = max(found[0].periodicity, found[i].periodicity)
            if found[i].score > found[best].score:
                best = i
        for i in range(count):
            self.paths[i] = found[i]
            self.paths[i].score -= found[best].score
        self.path_count = count
        if best and found[best].periodicity > 0.7 and loudness > -15:
            keep = exp(-self.hop)
            self.talker_weight = keep * self.talker_weight + 1 - keep
            self.talker_sum = keep * self.talker_sum + (1 - keep) * found[best].log_f0
        return found[best]

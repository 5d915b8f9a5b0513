"""Voice quality in dB, from the audio around each frame with that frame's pitch and formants.

cpp    how far the cepstrum's peak stands above its trend (Hillenbrand and others, 1994)
hnr    r / (1 - r), where r is the correlation of the signal with itself a period later
h1h2   the level of the first harmonic less that of the second
h1h2c  the same, without what the formants add to each (Iseli and Alwan, 2004)
"""

from dataclasses import replace

import numpy as np

from polezero._streams.measure import spans
from polezero._streams.measure.frames import Frames, concatenate
from polezero._streams.samples import Mixer
from polezero._streams.settings import Settings

NAMES = ("cpp", "hnr", "h1h2", "h1h2c")

_SPAN = 0.1  # seconds of audio for a frame
_BATCH = 1 << 17  # samples in the frames that are analysed together
_CEPSTRAL_BAND = 5000  # Hz
_TREND = (0.001, 0.05)  # seconds of quefrency through which the line is drawn
_EMPHASIS = 50  # Hz, above which the spectrum is lifted by 6 dB an octave
_CORRELATED = 0.025  # seconds under the window of the correlation
_LAG_RATE = 128_000  # Hz; lags are this fine before a parabola refines the peak
_BEST_HNR = 60  # dB
_PERIODS = 4  # under the harmonics' window, which then has a null at each other harmonic
_SLACK = 0.08  # the share by which a period or a harmonic may differ from the tracked pitch's


class VoiceQuality:
    """Adds the columns NAMES to frames, holding each back until its audio has been heard."""

    def __init__(self, rate: float, settings: Settings, wanted: np.ndarray) -> None:
        """Frames outside the spans `wanted` are given NaN, which saves their time."""
        self._rate, self._settings, self._wanted = rate, settings, wanted
        self._mixer = Mixer(rate, settings.channel)
        self._half = round(_SPAN * rate / 2)
        self._audio = np.zeros(self._half)
        self._first = -self._half  # the place of _audio[0] in the recording
        self._held: list[Frames] = []

    def listen(self, block: np.ndarray) -> None:
        self._audio = np.concatenate([self._audio, self._mixer.push(block)])

    def skip(self, count: int) -> None:
        """Pass over samples, once `annotate` has been told that a stretch has ended."""
        self._first += len(self._audio) + count - self._half
        self._audio = np.zeros(self._half)

    def annotate(self, fresh: Frames, ended: bool) -> Frames:
        frames = concatenate([*self._held, fresh])
        starts = np.rint(frames.time * self._rate).astype(int) - self._half - self._first
        audio = np.concatenate([self._audio, np.zeros(2 * self._half)]) if ended else self._audio
        ready = np.count_nonzero(starts + 2 * self._half <= len(audio))
        frames, self._held = frames[:ready], [frames[ready:]]
        found = np.full((ready, len(NAMES)), np.nan)
        rows = np.flatnonzero(spans.contain(self._wanted, frames.time))
        size = max(_BATCH // (2 * self._half), 1)
        for batch in (rows[at : at + size] for at in range(0, len(rows), size)):
            segments = audio[starts[batch, None] + np.arange(2 * self._half)]
            found[batch] = _measure(segments, self._rate, frames[batch], self._settings)
        if ready:
            self._audio = self._audio[starts[ready - 1] :]
            self._first += starts[ready - 1]
        return replace(frames, names=frames.names + NAMES, values=np.hstack([frames.values, found]))


def _measure(segments: np.ndarray, rate: float, frames: Frames, settings: Settings) -> np.ndarray:
    found = np.full((len(frames), len(NAMES)), np.nan)
    with np.errstate(all="ignore"):  # silence and invalid samples give NaN
        segments = segments - segments.mean(axis=1, keepdims=True)
        found[:, 0] = cepstral_peak_prominence(segments, rate, settings.f0_min, settings.f0_max)
        f0 = frames.columns("f0")[:, 0]
        if (voiced := f0 > 0).any():
            segments, f0, frames = segments[voiced], f0[voiced], frames[voiced]
            raw = first_two_harmonics(segments, rate, f0)
            formants, bandwidths = (frames.columns(*(f"{c}{n}" for n in "1234")) for c in "fb")
            lift = [formant_gain(f, formants, bandwidths) for f in (f0, 2 * f0)]
            hnr = harmonics_to_noise(segments, rate, f0)
            found[voiced, 1:] = np.column_stack([hnr, raw, raw - lift[0] + lift[1]])
    return np.where(np.isfinite(found), found, np.nan)


def cepstral_peak_prominence(
    segments: np.ndarray, rate: float, f0_min: float, f0_max: float
) -> np.ndarray:
    """With a Gaussian window, a least-squares trend and no smoothing."""
    window = np.exp(-12 * np.linspace(-1, 1, segments.shape[1]) ** 2) - np.exp(-12)
    size = round(1.024 * _SPAN * rate)
    hertz = np.fft.rfftfreq(size, 1 / rate)
    hertz = hertz[hertz <= _CEPSTRAL_BAND + 1]
    decay = np.exp(-np.pi * _EMPHASIS / hertz[-1])
    emphasis = np.abs(1 - decay * np.exp(-1j * np.pi * hertz / hertz[-1]))
    spectra = np.abs(np.fft.rfft(segments * window, size)[:, : len(hertz)]) * emphasis
    cepstra = 20 * np.log10(np.abs(np.fft.irfft(np.log(spectra))[:, : len(hertz)]) + 1e-12)
    quefrency = np.arange(len(hertz)) / (2 * hertz[-1])
    fitted = (quefrency >= _TREND[0]) & (quefrency <= _TREND[1])
    line = np.linalg.pinv(np.vander(quefrency[fitted], 2))
    slope, level = line @ cepstra[:, fitted].T
    place, height = _peak(cepstra, 2 * hertz[-1] / f0_max, 2 * hertz[-1] / f0_min)
    return height - level - slope * place / (2 * hertz[-1])


def harmonics_to_noise(segments: np.ndarray, rate: float, f0: np.ndarray) -> np.ndarray:
    period = rate / f0
    lengths = np.maximum(_CORRELATED * rate, 2 * period)
    spare = max(int(segments.shape[1] / 2 - (lengths / 2 + period).max()), 0)
    segments = segments[:, spare : segments.shape[1] - spare]
    width = segments.shape[1]
    # The window sits half a period early, so that it and its shifted copy straddle the centre.
    window = _hann(width, lengths, -period / 2)
    size, fine = 1 << (width - 1).bit_length(), int(np.ceil(_LAG_RATE / rate))
    lags = int(fine * period.max() * (1 + _SLACK)) + 3

    def correlate(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        product = np.fft.rfft(first, size).conj() * np.fft.rfft(second, size)
        return np.fft.irfft(product, fine * size)[:, :lags]

    energy = correlate(window, segments**2)
    likeness = correlate(window * segments, segments) / np.sqrt(energy * energy[:, :1])
    _, r = _peak(likeness, fine * period * (1 - _SLACK), fine * period * (1 + _SLACK))
    return np.minimum(10 * np.log10(r / np.maximum(1 - r, 1e-12)), _BEST_HNR)


def first_two_harmonics(segments: np.ndarray, rate: float, f0: np.ndarray) -> np.ndarray:
    size = 2 << (segments.shape[1] - 1).bit_length()
    window = _hann(segments.shape[1], _PERIODS * rate / f0, np.zeros(len(f0)))
    bins = f0 * size / rate
    spectra = np.fft.rfft(segments * window, size)[:, : int(bins.max() * 2 * (1 + _SLACK)) + 3]
    levels = 20 * np.log10(np.abs(spectra))
    first, second = (_peak(levels, bins * (k - _SLACK), bins * (k + _SLACK))[1] for k in (1, 2))
    return first - second


def formant_gain(hertz: np.ndarray, formants: np.ndarray, bandwidths: np.ndarray) -> np.ndarray:
    """In dB, of resonators that each have a gain of 1 at 0 Hz. NaN without the first."""
    poles, s = 1j * formants - bandwidths / 2, 1j * hertz[:, None]
    gains = 20 * np.log10(np.abs(poles**2 / ((s - poles) * (s - poles.conj()))))
    return gains[:, 0] + np.nansum(gains[:, 1:], axis=1)


def _hann(width: int, lengths: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """A row for each length in samples, centred `offsets` after the middle of `width`."""
    phase = (np.arange(width) - width // 2 - offsets[:, None]) / np.minimum(lengths, width)[:, None]
    return np.cos(np.pi * phase.clip(-0.5, 0.5)) ** 2


def _peak(
    rows: np.ndarray, low: float | np.ndarray, high: float | np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The place and height of each row's greatest value between two places, by a parabola."""
    places = np.arange(1, rows.shape[1] - 1)
    allowed = (places >= np.floor(low)[..., None]) & (places <= np.ceil(high)[..., None])
    best = 1 + np.where(allowed, rows[:, 1:-1], -np.inf).argmax(axis=1)
    left, top, right = (rows[np.arange(len(rows)), best + step] for step in (-1, 0, 1))
    offset = np.where(
        top > np.maximum(left, right), (right - left) / (4 * top - 2 * (left + right)), 0
    )
    return best + offset, top + offset * (right - left) / 4

"""The thesis preset's deconvolution (7.4): Hamming frames at a fixed rate, and a fixed lifter."""

import numpy as np

from polezero._cepstrum import _sequences
from polezero._cepstrum._spectrum import Sound
from polezero._cepstrum.frames import Frames
from polezero._cepstrum.pitch import Pitch
from polezero._cepstrum.targets import Targets

TERMS = 48
FLOOR = 1e-10  # of the power spectrum, against its peak


def cepstra(frames: np.ndarray, preemphasis: bool = False) -> np.ndarray:
    """Terms 0..TERMS of the minimum-phase cepstrum of each row. Term 0 is ln(gain)."""
    length = frames.shape[1]
    size = max(1 << (2 * length - 1).bit_length(), 128)
    scale = np.maximum(np.abs(frames).max(axis=1, keepdims=True), 1e-300)
    frames = frames / scale
    if preemphasis:
        frames = np.diff(frames, axis=1, prepend=frames[:, :1])
    else:
        frames -= frames.mean(axis=1, keepdims=True)
    window = np.hamming(length)
    spectrum = np.fft.rfft(frames * window, size)
    power = (spectrum.real**2 + spectrum.imag**2) / np.sum(window**2)
    power = np.maximum(power, FLOOR * power.max(axis=1, keepdims=True) + 1e-300)
    cepstrum = np.fft.irfft(np.log(power), size)[:, : TERMS + 1].copy()
    cepstrum[:, 0] = cepstrum[:, 0] / 2 + np.log(scale[:, 0])
    return cepstrum


class FixedLifter:
    """Audio at another rate is interpolated frame by frame, which needs little look-ahead."""

    def __init__(self, rate: float, window: float, ceiling: float, preemphasis: bool) -> None:
        self._ceiling, self._preemphasis = ceiling, preemphasis
        self._ratio = rate / (2 * ceiling)
        self.length = round(window * 2 * ceiling)
        slower = min(rate, 2 * ceiling)
        crossings = min(32, int(0.004 * slower))
        self._half = crossings * rate / slower
        places = np.linspace(0, 1, 256 * crossings + 1)
        taps = np.sinc(crossings * places) * np.i0(8 * np.sqrt(1 - places**2))
        self._kernel = np.append(taps[:-1], [0, 0])
        self.reach = (self.length / 2 + 1) / (2 * ceiling) + self._half / rate

    def run(self, frames: Frames, pitch: Pitch) -> Targets:
        samples = self._cut(frames)
        sound = np.where(np.isfinite(samples).all(axis=1), pitch.sound, np.uint8(Sound.INVALID))
        audible = sound == Sound.AUDIBLE
        samples[~audible] = 0
        cepstrum = cepstra(samples, self._preemphasis)
        cepstrum[~audible] = 0
        weights = np.outer(audible, np.arange(TERMS + 1.0))
        terms = np.where(audible, TERMS, 0).astype(np.intc)
        ceiling = np.where(audible, self._ceiling, np.nan)
        return Targets(sound, pitch, cepstrum, weights, terms, ceiling, samples)

    def _cut(self, frames: Frames) -> np.ndarray:
        starts = np.rint(frames.centres / self._ratio - self.length / 2).astype(np.longlong)
        if self._ratio == 1:
            places = starts[:, None] + np.arange(self.length) - frames.first
            return frames.samples.take(places, mode="clip")
        samples = np.empty((len(frames), self.length))
        _sequences.interpolate(
            frames.samples, frames.first, starts, self._ratio, self._kernel, self._half, samples
        )
        return samples

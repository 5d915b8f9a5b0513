"""A track played back: pulses or noise through each frame's filter, overlapped and added.

The filter is applied as a spectrum, because its rate changes from frame to frame. Above half that
rate the model says nothing, and nothing is played.
"""

from collections.abc import Iterator

import numpy as np

from polezero._errors import InputError, choice
from polezero._streams.presets import PRESETS
from polezero._streams.track import Track

_LEAD, _RING = 0.004, 0.06  # seconds allowed for ringing before and after a frame's excitation
_RATES, _LONGEST_HOP = (4_000, 768_000), 10  # Hz and seconds
_LOWEST = 25  # Hz
_CORNER = 100  # Hz; lower down, a model does not follow the notch that pre-emphasis makes
_BATCH = 1 << 17  # spectral values computed at a time


class Synthesiser:
    """Turns successive pieces of a track into samples, aligned with the audio that was tracked."""

    def __init__(self, sample_rate: float, hop: float) -> None:
        if not (_RATES[0] <= sample_rate <= _RATES[1] and 0 < hop <= _LONGEST_HOP):
            raise InputError(
                f"only audio can be played: it needs a rate from {_RATES[0]} to {_RATES[1]} Hz and "
                f"a hop of up to {_LONGEST_HOP} s, not {sample_rate:g} Hz and {hop:g} s"
            )
        self._rate, self._hop = sample_rate, hop
        self._reach = int(np.ceil(hop * sample_rate))
        self._lead = self._reach + round(_LEAD * sample_rate)
        self._size = 1 << (self._lead + self._reach + round(_RING * sample_rate)).bit_length()
        self._angles = 2 * np.pi * np.fft.rfftfreq(self._size)
        # Pulses have a mean, and speech has none.
        self._high_pass = _difference(self._angles, 0, sample_rate) / _difference(
            self._angles, _LOWEST, sample_rate
        )
        self._random = np.random.default_rng(0)
        self._next_pulse = 0.0  # seconds
        self._given = 0  # samples
        self._pending = np.zeros(0)

    def push(self, track: Track) -> Iterator[np.ndarray]:
        count = max(_BATCH // self._size, 1)
        for at in range(0, len(track), count):
            piece = track[at : at + count]
            starts = np.rint(piece.time * self._rate).astype(int) - self._lead
            spectra = self._excitation(piece, starts) * self._response(piece) * self._high_pass
            for start, sound in zip(starts.tolist(), np.fft.irfft(spectra), strict=True):
                yield from self._give(start)
                sound = sound[self._given - start :]
                sound[: len(self._pending)] += self._pending
                self._pending = sound

    def flush(self, length: int) -> Iterator[np.ndarray]:
        return self._give(length)

    def _give(self, until: int) -> Iterator[np.ndarray]:
        while (count := min(until - self._given, _BATCH)) > 0:
            ready, self._pending = self._pending[:count], self._pending[count:]
            self._given += len(ready) or count
            yield ready if len(ready) else np.zeros(count)

    def _excitation(self, track: Track, starts: np.ndarray) -> np.ndarray:
        """Spectra of a signal of unit power, cut into a share for each frame."""
        spectra = np.zeros((len(track), len(self._angles)), complex)
        pitched = track.voiced & (track.f0 > 0)
        for row in np.flatnonzero(pitched):
            period, centre = 1 / track.f0[row], track.time[row]
            first = max(self._next_pulse, centre - self._hop / 2)
            pulses = np.arange(first, centre + self._hop / 2, period)
            for time in pulses:
                spectra[row] += np.exp(-1j * self._angles * (time * self._rate - starts[row]))
                self._next_pulse = time + period
            spectra[row] *= np.sqrt(period * self._rate)
        # The squares of neighbouring tapers add up to 1, as independent noises need.
        offsets = np.arange(-self._lead, self._reach + 1) / (self._hop * self._rate)
        taper = np.cos(np.pi / 2 * np.clip(offsets, -1, 1))
        noise = self._random.standard_normal((np.sum(~pitched), len(taper)))
        spectra[~pitched] = np.fft.rfft(noise * taper, self._size)
        return spectra

    def _response(self, track: Track) -> np.ndarray:
        ratio = self._rate / track.model_rate[:, None]
        angles = self._angles * ratio
        inside = angles <= np.pi
        bins = inside.sum(axis=1).max()
        delay = np.exp(-1j * angles[:, :bins])
        response = np.zeros(angles.shape, complex)
        with np.errstate(all="ignore"):
            response[:, :bins] = track.gain[:, None] * np.sqrt(ratio)
            for b0, b1, b2, a0, a1, a2 in track.sos.transpose(1, 2, 0)[..., None]:
                above, below = b0 + delay * (b1 + delay * b2), a0 + delay * (a1 + delay * a2)
                response[:, :bins] *= above / below
            if track.settings.preemphasis:
                preset = PRESETS[choice("preset", track.settings.preset, tuple(PRESETS))]
                rate = self._rate / ratio if preset.differences_at_model_rate else self._rate
                response /= _difference(self._angles * self._rate / rate, _CORNER, rate)
        return np.where(inside & np.isfinite(response), response, 0)


def _difference(angles: np.ndarray, corner: float, rate: float | np.ndarray) -> np.ndarray:
    """The response of a first difference that levels off below `corner` Hz."""
    radius = np.exp(-2 * np.pi * corner / rate)
    return (1 - radius * np.exp(-1j * angles)) / np.sqrt(radius)  # the same level above the corner

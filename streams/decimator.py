"""A stream at a whole fraction of its rate."""

import numpy as np
from scipy import signal

HALF = 24  # samples at the lower rate, each way, in the filter


class Decimator:
    """Sample k of the result is centred on sample k * `factor`, and needs all of its filter.

    The filter's power falls through a half at the new Nyquist frequency, so what folds over fills
    its edge in, and white noise stays white. An ordinary edge would draw poles and zeros to itself.
    """

    def __init__(self, factor: int) -> None:
        self.factor = factor
        self.reach = HALF * factor if factor > 1 else 0  # samples each way
        if factor > 1:
            edge = np.linspace(0, 1, 33)
            frequencies = [0, *(0.8 + 0.4 * edge) / factor, 1]
            gains = [1, *np.cos(np.pi / 2 * np.sin(np.pi / 2 * edge) ** 2), 0]
            taps = signal.firwin2(2 * self.reach + 1, frequencies, gains, window=("tukey", 0.5))
            self._taps = taps / taps.sum()
        self.start(0)

    def start(self, place: int) -> int:
        """Begin at this place in the stream. Return the place of the first sample of the result."""
        self._held: list[np.ndarray] = []
        self._count = 0
        self._spare = -place % self.factor
        return (place + self._spare + self.reach) // self.factor

    def push(self, samples: np.ndarray) -> np.ndarray:
        """Take (samples,) or (samples, channels)."""
        if self.factor == 1:
            return samples.copy()
        self._held.append(samples[self._spare :].copy())
        self._spare = max(self._spare - len(samples), 0)
        self._count += len(self._held[-1])
        ready = -(-(self._count - 2 * self.reach) // self.factor)
        if ready <= 0:
            return samples[:0]
        held = np.concatenate(self._held)
        self._held, self._count = [held[ready * self.factor :]], self._count - ready * self.factor
        return signal.upfirdn(self._taps, held, down=self.factor, axis=0)[2 * HALF :][:ready]

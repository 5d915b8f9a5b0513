"""Users' arrays -> one channel of float64 samples."""

import numpy as np
from numpy.typing import ArrayLike

from polezero._errors import InputError


class Mixer:
    """Turns successive blocks of a stream into mono, whatever their sizes."""

    def __init__(self, sample_rate: float, channel: int | None) -> None:
        self._channel = channel

    def push(self, block: ArrayLike) -> np.ndarray:
        samples = np.asarray(block, dtype=np.float64)
        if samples.ndim == 2:
            samples = samples[:, self._channel or 0]
        if samples.ndim != 1:
            raise InputError(
                f"audio must be (samples,) or (samples, channels), not {samples.shape}"
            )
        return np.ascontiguousarray(samples)

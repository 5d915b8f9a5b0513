"""What deconvolution hands to the fitter: one minimum-phase target a frame."""

from dataclasses import dataclass

import numpy as np

from polezero._cepstrum import _sequences
from polezero._cepstrum.pitch import Pitch

IMPULSE_LENGTH = 125


@dataclass(frozen=True)
class Targets:
    """Rows where `sound` is not AUDIBLE have no target: their `terms` is 0."""

    sound: np.ndarray
    pitch: Pitch
    cepstrum: np.ndarray  # (frames, 1 + most terms); term 0 is the logarithm of the gain
    weights: np.ndarray  # of the squared cepstral residuals, in the same shape
    terms: np.ndarray  # how many terms after the first are in use; the rest are 0
    ceiling: np.ndarray  # Hz: half the model's rate
    samples: np.ndarray | None = None  # thesis preset: the raw frames, at the model's rate

    def __len__(self) -> int:
        return len(self.sound)

    def impulse(self) -> np.ndarray:
        """The same targets as impulse responses, (frames, IMPULSE_LENGTH)."""
        return minimum_phase(self.cepstrum, IMPULSE_LENGTH)


def minimum_phase(cepstrum: np.ndarray, length: int) -> np.ndarray:
    """The impulse response, starting with 1, of each row of a causal cepstrum (7.5)."""
    response = np.empty((len(cepstrum), length))
    _sequences.minimum_phase(np.ascontiguousarray(cepstrum, dtype=np.float64), response)
    return response

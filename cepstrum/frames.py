"""A stretch of a stream, and the places in it to analyse."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Frames:
    """Places count samples from the start of the stream, so no result depends on the blocks."""

    samples: np.ndarray  # float64
    first: int  # the place of samples[0]
    centres: np.ndarray  # of the frames; they need not be whole

    def __len__(self) -> int:
        return len(self.centres)

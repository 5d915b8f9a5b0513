"""What a preset supplies to the `Tracker`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from polezero._cepstrum.frames import Frames
from polezero._streams.settings import Settings
from polezero._streams.track import Track


class Analysis(Protocol):
    """Turns the frames of one stream into rows. No result may depend on the sizes of the blocks.

    Frame k is centred at `margin + k * step` seconds. Rows need not be at those times.
    """

    step: float  # seconds between the frames that it is given
    margin: float  # seconds each way that a frame must have, at the ends of the stream
    reach: float  # seconds each way that a frame uses, where the stream has them

    def run(self, frames: Frames, times: np.ndarray) -> Track:
        """Take the next frames, perhaps none, and return the rows that are now final."""
        ...

    def finish(self) -> Track | None:
        """The rows held back, if any. The stream has ended, or goes on after a gap."""
        ...


@dataclass(frozen=True)
class Preset:
    analysis: Callable[[float, Settings], Analysis]  # from the sample rate and the settings
    differences_at_model_rate: bool = False  # pre-emphasis follows the resampling
    hindsight: bool = True  # a longer lookahead improves it
    reads_tables: bool = False  # of logged values, as well as audio
    of_speech: bool = True  # its resonances are drawn as formants, not as modes

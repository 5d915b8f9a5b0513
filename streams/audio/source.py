"""What every reader of audio gives."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from polezero._errors import InputWarning

BLOCK = 1 << 16  # values in a block, over all channels


@dataclass(frozen=True)
class Source:
    """An open recording. Blocks are (samples, channels) float64, with full scale at 1.

    `length` is the expected number of samples, if known. It is only good for a progress bar.
    """

    name: str
    sample_rate: float
    channels: int
    length: int | None
    blocks: Iterator[np.ndarray]


class Unreadable(Exception):
    """One decoder cannot open the file. Another may."""


def warn(name: str, text: str) -> None:
    warnings.warn(f"{name}: {text}", InputWarning, stacklevel=2)


def warn_truncated(name: str, found: float, promised: float | None = None) -> None:
    """Both lengths are in seconds."""
    of = "" if promised is None else f" of the {promised:.2f} s that its header gives"
    warn(name, f"the file is truncated; using the {found:.2f} s that are there{of}")

"""What a tracking engine makes of a block of targets."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from polezero._cepstrum.targets import Targets


@dataclass(frozen=True)
class Slots:
    """The slots of a tracked model: the numerator's sections, then the denominator's."""

    numerators: int
    antiformants: int  # the first slots; the other zeros only shape the tilt
    resonators: int  # the first slots of the denominator; only these can be formants
    free: np.ndarray  # (slots, 2); False for the second coefficient of a first-order section

    def __len__(self) -> int:
        return len(self.free)


@dataclass(frozen=True)
class Fits:
    sections: np.ndarray  # (frames, slots, 2); NaN where not in use
    cost: np.ndarray
    iterations: np.ndarray
    misfit: np.ndarray  # the share of the target that the model leaves unexplained
    overflow: np.ndarray
    machine_time: np.ndarray


class Fitter(Protocol):
    slots: Slots

    def run(self, targets: Targets) -> Fits:
        """Fit the next block of frames, perhaps empty. Results must not depend on the blocks."""
        ...


def blank_fits(frames: int, slots: Slots) -> Fits:
    """Frames with no model, for a kernel to fill in."""
    sections = np.full((frames, len(slots), 2), np.nan)
    cost, misfit, machine_time = np.full((3, frames), np.nan)
    return Fits(
        sections, cost, np.zeros(frames, np.intc), misfit, np.zeros(frames, bool), machine_time
    )


def free_coefficients(*orders: int) -> np.ndarray:
    """`Slots.free` for polynomials of these orders, each ending in a real root if it is odd."""
    flags = [index < order for order in orders for index in range(order + order % 2)]
    return np.array(flags, bool).reshape(-1, 2)

"""The thesis's tracker (7.7): every frame has all its poles and zeros, and starts from the last.

The first frame, one after silence, and one that fits badly get a cold start:
each pair in turn goes to the peak or dip of the log spectrum that the others leave.
"""

import numpy as np

from polezero._cepstrum.targets import IMPULSE_LENGTH, Targets
from polezero._ident._engines import Solver
from polezero._ident._fixed_order import FixedOrderKernel
from polezero._ident.tracking.fits import Fits, Slots, blank_fits, free_coefficients

RADIUS = 0.999
# A cold start competes with a fit that is LOST times worse than those of late, or that leaves the
# share POOR of its target unexplained. Without POOR, a false minimum lasts for many frames.
LOST = 3
POOR = {"impulse": 0.1, "cepstrum": 0.4}  # even a good fit leaves much of a cepstrum


class FixedOrderFitter:
    def __init__(
        self,
        poles: int,
        zeros: int,
        error: str,
        matrix: str,
        solver: Solver | None = None,
        warm: bool = True,
    ) -> None:
        numerators = (zeros + 1) // 2
        self.slots = Slots(numerators, zeros // 2, poles // 2, free_coefficients(zeros, poles))
        self._on_impulse = error == "impulse"
        options = {
            "radius": RADIUS,
            "on_impulse": self._on_impulse,
            "hessian": matrix == "hessian",
            "warm": warm,
            "length": IMPULSE_LENGTH,
            "lost": LOST,
            "poor": POOR[error],
        }
        self._kernel = FixedOrderKernel(self.slots, options, solver or Solver())

    def run(self, targets: Targets) -> Fits:
        fits = blank_fits(len(targets), self.slots)
        impulse = targets.impulse() if self._on_impulse else targets.cepstrum
        self._kernel.run(targets, impulse, fits)
        return fits

    def pick_peaks(self, cepstrum: np.ndarray) -> np.ndarray:
        """The sections of a cold start, for the terms of one cepstrum from term 0."""
        weights = np.arange(len(cepstrum), dtype=float)
        return self._kernel.peaks_of(np.ascontiguousarray(cepstrum), weights).reshape(-1, 2)

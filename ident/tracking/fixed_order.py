"""The thesis's tracker (7.7): every frame has all its poles and zeros, and starts from the last.

The first frame, one after silence, and one that fits badly get a cold start:
each pair in turn goes to the peak or dip of the log spectrum that the others leave.
"""

import numpy as np

from polezero._cepstrum.targets import IMPULSE_LENGTH, Targets
from polezero._ident._tracking import FixedOrderKernel
from polezero._ident.tracking.fits import Fits, Layout, blank_fits, free_coefficients

RADIUS = 0.999
# A cold start competes with a fit that is LOST times worse than those of late, or that leaves the
# share POOR of its target unexplained. Without POOR, a false minimum lasts for many frames.
LOST = 3
POOR = {"impulse": 0.1, "cepstrum": 0.4}  # even a good fit leaves much of a cepstrum


class FixedOrderFitter:
    def __init__(self, poles: int, zeros: int, error: str, matrix: str, warm: bool = True) -> None:
        numerators = (zeros + 1) // 2
        self.layout = Layout(numerators, zeros // 2, poles // 2, free_coefficients(zeros, poles))
        self._on_impulse = error == "impulse"
        self._kernel = FixedOrderKernel(
            numerators, self.layout.free.view(np.uint8), RADIUS,
            self._on_impulse, matrix == "hessian", warm, IMPULSE_LENGTH, LOST, POOR[error],
        )  # fmt: skip

    def run(self, targets: Targets) -> Fits:
        fits = blank_fits(len(targets), self.layout, RADIUS)
        impulse = targets.impulse() if self._on_impulse else targets.cepstrum
        self._kernel.run(
            targets.cepstrum, targets.weights, targets.terms, impulse, fits.sections,
            fits.plan.start, fits.plan.restarted.view(np.uint8),
            fits.cost, fits.iterations, fits.misfit,
        )  # fmt: skip
        return fits

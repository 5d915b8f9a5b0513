import numpy as np

from polezero._cepstrum.targets import Targets
from polezero._ident._engines import Solver
from polezero._ident.tracking.fits import Fits, Slots

class FixedOrderKernel:
    def __init__(self, slots: Slots, options: dict[str, float], solver: Solver) -> None: ...
    def run(self, targets: Targets, impulses: np.ndarray, fits: Fits) -> None: ...
    def peaks_of(self, cepstrum: np.ndarray, weights: np.ndarray) -> np.ndarray: ...

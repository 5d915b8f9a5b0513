from enum import IntEnum

import numpy as np

from polezero._cepstrum.targets import Targets
from polezero._ident._engines import Solver
from polezero._ident.tracking.fits import Fits

class Role(IntEnum):
    ANTIFORMANT = 0
    TILT = 1
    RESONATOR = 2
    SOURCE = 3
    PARTNER = 4

class SpeechKernel:
    def __init__(
        self,
        roles: list[Role],
        second_order: list[int],
        hop: float,
        on_impulse: bool,
        hessian: bool,
        length: int,
        emphasised: bool,
        tuning: dict[str, float],
        solver: Solver,
    ) -> None: ...
    def run(self, targets: Targets, impulses: np.ndarray, fits: Fits) -> None: ...

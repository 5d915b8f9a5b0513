"""The choice of what does a fitter's minimisations: `native`, `fixed`, `gasp` or `gasp2`."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from polezero._cepstrum.targets import Targets
from polezero._ident._engines import Solver
from polezero._ident.tracking.fits import Fits, Fitter
from polezero._streams.settings import Settings


class Engine(Protocol):
    solver: Solver

    def hear(self, samples: np.ndarray | None) -> None:
        """Take the next block's frames of samples, from which a machine makes its own targets."""
        ...

    def machine_time(self, count: int) -> np.ndarray:
        """End a block of `count` rows, and give the seconds of each; NaN if no machine worked.

        Problems whose `frame` is `count` go to the first row of the next block.
        """
        ...


class _Native:
    def __init__(self) -> None:
        self.solver = Solver()

    def hear(self, samples: np.ndarray | None) -> None:
        """The host's targets serve."""

    def machine_time(self, count: int) -> np.ndarray:
        return np.full(count, np.nan)


def start_engine(settings: Settings, frame: int | None = None) -> Engine:
    """`frame` is the number of samples in each frame that the engine will hear, if it will."""
    if settings.engine == "native":
        return _Native()
    from polezero._gasp.engine import MachineEngine  # slow to import, and seldom wanted

    return MachineEngine(settings.engine, frame, settings.preemphasis)


class EngineFitter:
    """A fitter of `Targets` on an engine."""

    def __init__(self, make_fitter: Callable[[Solver], Fitter], engine: Engine) -> None:
        self.engine, self._fitter = engine, make_fitter(engine.solver)
        self.slots = self._fitter.slots

    def run(self, targets: Targets) -> Fits:
        self.engine.hear(targets.samples)
        fits = self._fitter.run(targets)
        fits.machine_time[:] = self.engine.machine_time(len(targets))
        fits.cost[fits.overflow] = np.nan
        return fits

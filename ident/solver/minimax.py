"""Minimax and least-pth as sequences of smooth problems (Antoniou, 2018).

Least-pth doubles p from 2. Charalambous's algorithm minimises weighted squares of the residuals'
excess over a floor, and after each stage shifts weight to the largest and raises the floor to their
weighted mean, a lower bound on the minimax error nearby.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from polezero._ident.solver.descent import Run
from polezero._ident.solver.methods import Method
from polezero._ident.solver.norms import PEAK, SQUARES, Excess, Norm, Power
from polezero._ident.solver.objective import TargetError, Term
from polezero._ident.solver.progress import stopping
from polezero._ident.solver.region import Region

_HIGHEST_POWER = 2**14  # within 0.03% of minimax for up to 100 equal ripples
_GAP = 1e-5  # between the largest residual and its lower bound, as a share
_STAGES = 60


@dataclass
class Stages:
    """Solves one smooth problem after another, on all the points or on a variable sample."""

    terms: Sequence[Term]
    region: Region
    method: Method
    variable: bool = False

    def __post_init__(self) -> None:
        self._all = TargetError(self.terms, PEAK)
        self.chosen = np.full(self._all.rows[-1].stop, not self.variable)

    def minimize(self, run: Run, norm: Norm) -> tuple[Run, np.ndarray]:
        """The run carried on, and the sizes of all its residuals."""
        while True:
            if self.variable:
                self._all.cost(run.x)
                self._resample(np.abs(self._all.residuals))
            terms, sampled = self.terms, norm
            if self.variable:
                pairs = zip(self.terms, self._all.rows, strict=True)
                terms = [term.at(self.chosen[rows]) for term, rows in pairs]
                if isinstance(norm, Excess):
                    sampled = Excess(norm.floor, norm.weights[self.chosen])
            found = self.method.minimize(terms, run.x, self.region, sampled)
            reached = TargetError(terms, sampled)
            reached.cost(found.x)
            self._all.cost(found.x, reached.levels)
            sizes = np.abs(self._all.residuals)
            run = run.then(found)
            # A spike that has grown between the samples joins them, and the stage is done again.
            if self.chosen[sizes.argmax()] or sizes.max() <= 1.001 * sizes[self.chosen].max():
                return run, sizes
            self._resample(sizes)

    def peak(self, run: Run) -> Run:
        """The run, costed by its largest residual."""
        return replace(run, cost=self._all.cost(run.x))

    def _resample(self, sizes: np.ndarray) -> None:
        """Nonuniform variable sampling: the worst point of each interval joins the sample.

        The intervals are shortest at the edges of a band. Earlier samples stay, or two sets of
        them could take turns for ever.
        """
        for term, rows in zip(self.terms, self._all.rows, strict=True):
            gaps = np.abs(np.diff(term.points))
            edges = 1 + np.flatnonzero(gaps > 10 * np.median(gaps)) if gaps.size else ()
            for band in np.split(np.arange(rows.start, rows.stop), edges):
                count = 4 + 4 * int(self.region.free.sum()) * len(band) // len(term.points)
                inner = 1 + (len(band) - 2) * np.sin(np.linspace(0, np.pi / 2, count)) ** 2
                for interval in np.split(band, np.unique(inner.round().astype(int))):
                    if interval.size:
                        self.chosen[interval[sizes[interval].argmax()]] = True


def least_pth(stages: Stages, run: Run, p: float) -> Run:
    """Carry a least-squares minimum on to one of the p-norm."""
    reached = 2.0
    while reached != p and not stopping():
        reached = min(2 * reached, p)
        run, _ = stages.minimize(run, Power(reached))
    return run


def least_pth_minimax(stages: Stages, run: Run) -> Run:
    return stages.peak(least_pth(stages, run, _HIGHEST_POWER))


def charalambous(stages: Stages, run: Run) -> Run:
    best = stages.peak(run)
    run, sizes = stages.minimize(run, SQUARES)
    floor, weights = 0.0, np.ones(len(sizes))
    for _ in range(_STAGES):
        best = min(best, stages.peak(run), key=lambda run: run.cost)
        if stopping():
            break
        shares = weights * np.maximum(sizes - floor, 0) * stages.chosen
        if not shares.any():  # the floor was too high: the search has reached a better valley
            floor, weights = floor * 0.9, np.ones(len(sizes))
        else:
            shares /= shares.sum()
            floor, weights = shares @ sizes, np.where(shares > 0, shares, 1)
            if np.sqrt(best.cost) <= floor * (1 + _GAP):
                return replace(run, x=best.x, cost=best.cost, status="converged")
        run, sizes = stages.minimize(run, Excess(floor, weights))
    return replace(run, x=best.x, cost=best.cost, status="limit")

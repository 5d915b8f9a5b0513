"""The whole search: least squares from many starts, then the wanted norm, then the grid."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from polezero._ident.solver import minimax
from polezero._ident.solver.descent import Run
from polezero._ident.solver.discrete import quantize
from polezero._ident.solver.grazed import graze
from polezero._ident.solver.methods import MATRIX_METHODS, Method
from polezero._ident.solver.norms import Power
from polezero._ident.solver.objective import TargetError, Term
from polezero._ident.solver.progress import outcome, stage, stopping
from polezero._ident.solver.region import Region

MINIMAX: dict[str, Callable[[minimax.Stages, Run], Run]] = {
    "charalambous": minimax.charalambous,
    "least-pth": minimax.least_pth_minimax,
    "grazor-1": partial(graze, formulation=1),
    "grazor-2": partial(graze, formulation=2),
}

_SCOUT_ITERATIONS = 60
_FINALISTS = 3
_SMOOTH_PEAK = 16  # the p that stands in for minimax where a smooth cost is needed
# Shares of the target's energy: a cost that is not worth a longer search, and one that is rounding.
_NEGLIGIBLE, _ROUNDING = 1e-16, 1e-24


@dataclass(frozen=True)
class Plan:
    method: Method
    p: float = 2  # infinite for minimax
    minimax: str = "least-pth"
    variable_sampling: bool = False
    bits: int | None = None
    restarts: int = 0
    seed: int = 0


class StartSource:
    """Starting points for one problem. `terms` may be a quicker sample of that problem.

    This one has none of its own, and so serves a search from a given point.
    """

    def __init__(self, terms: list[Term]):
        self.terms = terms

    def first(self) -> Iterable[np.ndarray]:
        return ()

    def another(self, best: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return best

    def repair(self, x: np.ndarray) -> np.ndarray:
        """A point that may be better than the local minimum x; or x."""
        return x

    def rank(self, run: Run) -> float:
        """The cost by which runs are compared."""
        return run.cost


def search(
    terms: Sequence[Term], region: Region, plan: Plan, starts: StartSource, given: np.ndarray | None
) -> Run:
    """The cost of the result is that of `Power(plan.p)`."""
    rng, energy = np.random.default_rng(plan.seed), _energy(terms)
    scouting = 0.9 if plan.p == 2 and plan.bits is None else 0.5  # the share of the work
    stage(scouting / (plan.restarts + 2))
    firsts = list(starts.first()) if given is None else [given]
    method = replace(plan.method, enough=_NEGLIGIBLE * energy)
    settle = partial(_settle, terms, region, method, starts)
    runs = []
    if given is None or plan.restarts:
        runs = _scout(region, plan, starts, firsts, rng, scouting)
    stage(scouting + 0.1)
    runs = [settle(run) for run in runs]
    # Scouts may have seen only a sample of the points, on which a good start can lose.
    for x in firsts:
        if not runs or TargetError(terms).cost(x) < min(run.cost for run in runs):
            runs.append(settle(Run(x, np.inf)))
    runs = _finalists(runs, starts.rank)
    best, objective = runs[0], TargetError(terms, Power(plan.p))
    if plan.p != 2:
        stage(1 if plan.bits is None else 0.8)
        if best.cost > _ROUNDING * energy:
            best = min((_change_norm(terms, region, plan, run) for run in runs), key=starts.rank)
        # The way round by least squares must not lose what a good start already had.
        x = min([best.x, runs[0].x, *firsts], key=objective.cost)
        best = replace(best, x=x, cost=objective.cost(x))
    if given is None:
        best = replace(best, x=region.ordered(best.x))
    if plan.bits is not None:
        stage(1)
        smooth = TargetError(
            terms, Power(min(plan.p, _SMOOTH_PEAK)), hessian=plan.p <= _SMOOTH_PEAK
        )
        best = quantize(objective, smooth.derivatives(best.x)[1], best, region, plan.bits, rng)
    return replace(best, status=outcome(best.status))


def _scout(
    region: Region,
    plan: Plan,
    starts: StartSource,
    firsts: list[np.ndarray],
    rng: np.random.Generator,
    share: float,
) -> list[Run]:
    """Short runs from every start."""
    slowness = 1 if plan.method.name in MATRIX_METHODS else 5
    limit = min(plan.method.max_iterations, _SCOUT_ITERATIONS * slowness)
    method = replace(plan.method, max_iterations=limit, tolerance=max(plan.method.tolerance, 1e-5))
    runs = [method.minimize(starts.terms, x, region) for x in firsts]
    best = min(runs, key=starts.rank)
    for k in range(plan.restarts if region.free.any() else 0):
        if best.cost <= 100 * _NEGLIGIBLE * _energy(starts.terms) or stopping():
            break
        stage(share * (k + 3) / (plan.restarts + 2))
        runs.append(method.minimize(starts.terms, starts.another(best.x, rng), region))
        best = min(best, runs[-1], key=starts.rank)
    return _finalists(runs, starts.rank)


def _finalists(runs: list[Run], rank: Callable[[Run], float]) -> list[Run]:
    """The best run, and the next few that are near it in cost but not the same minimum."""
    best, *others = sorted(runs, key=rank)
    finalists = [best]
    for run in others:
        if 1.001 * rank(finalists[-1]) < rank(run) < 3 * rank(best):
            finalists.append(run)
    return finalists[:_FINALISTS]


def _energy(terms: Sequence[Term]) -> float:
    return sum(float(np.sum((term.weights * term.target) ** 2)) for term in terms)


def _settle(
    terms: Sequence[Term], region: Region, method: Method, starts: StartSource, run: Run
) -> Run:
    """Run to a least-squares minimum that no repair improves."""
    x, squares = run.x, TargetError(terms)
    while (left := method.max_iterations - run.iterations) > 0:
        run = run.then(replace(method, max_iterations=left).minimize(terms, x, region))
        x = run.x if stopping() else starts.repair(run.x)
        if run.cost <= method.enough or not squares.cost(x) < 0.999 * run.cost:
            return run
    return replace(run, cost=squares.cost(run.x), status="limit")


def _change_norm(terms: Sequence[Term], region: Region, plan: Plan, run: Run) -> Run:
    stages = partial(minimax.Stages, terms, region, replace(plan.method, tolerance=1e-8))
    if plan.p < np.inf:
        return minimax.least_pth(stages(), run, plan.p)
    return MINIMAX[plan.minimax](stages(plan.variable_sampling), run)

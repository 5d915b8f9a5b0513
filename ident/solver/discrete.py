"""Coefficients on a grid, by the Hessian-biased radial random search (thesis 6.6).

Random rays leave the continuous optimum, leaning towards the eigenvectors of the Hessian along
which the cost rises least. One evaluation on a ray tells how far a parabola stays below the best
cost so far, and every grid point that the ray passes up to there is tried, once.

Distances are in grid steps. Rounding is the first point tried, so no result is worse.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from polezero._errors import InputError
from polezero._ident.solver.descent import Run
from polezero._ident.solver.objective import TargetError
from polezero._ident.solver.progress import stopping
from polezero._ident.solver.region import Region

_RADIAL_STEP = 0.1  # 6.6.7
_OVERSHOOT = 1.1  # g of 6.6.4
_BIASES = (1.0, 0.75, 0.5, 0.25)  # q of 6.6.6, large at first
_TRIALS_ON_A_RAY = 8
_RAYS = 300  # for each bias


class _Trials:
    """The grid points tried so far, and the best."""

    def __init__(self, objective: TargetError, region: Region, base: np.ndarray, step: float):
        self.objective, self.region, self.base, self.step = objective, region, base, step
        self.free = region.free.ravel()
        self.tried: set[bytes] = set()
        self.best, self.cost = base[self.free] / step, np.inf

    def x(self, point: np.ndarray) -> np.ndarray:
        x = self.base.copy()
        x[self.free] = point * self.step
        return x

    def attempt(self, point: np.ndarray) -> bool:
        """Whether the point is new and stable, and so took an evaluation."""
        key, x = (point + 0.0).tobytes(), self.x(point)
        if key in self.tried or self.region.excess(x).max(initial=0) > 0:
            return False
        self.tried.add(key)
        if (cost := self.objective.cost(x)) < self.cost:
            self.best, self.cost = point, cost
        return True


def quantize(
    objective: TargetError,
    hessian: np.ndarray,
    run: Run,
    region: Region,
    bits: int,
    rng: np.random.Generator,
) -> Run:
    """`hessian` may be that of a smooth stand-in for the objective (6.6.3)."""
    step, free, before = 2.0**-bits, region.free.ravel(), objective.evaluations
    trials = _Trials(objective, region, _round_stable(run.x, region, step), step)
    trials.attempt(trials.best)
    if free.any():
        centre, least = run.x[free] / step, objective.cost(run.x)
        values, vectors = np.linalg.eigh(np.nan_to_num(hessian[np.ix_(free, free)]))
        values = np.maximum(np.abs(values), 1e-12 * np.abs(values).max() or 1.0)
        matrix = (vectors * values) @ vectors.T
        for point in _round_in_turn(centre, matrix, rng):
            trials.attempt(point)
        probe = max(float(np.linalg.norm(np.round(centre) - centre)), 0.5)
        for bias in _BIASES:
            for ray in rng.standard_normal((_RAYS, len(centre))) * values**-bias @ vectors.T:
                if stopping():
                    break
                ray /= np.linalg.norm(ray)
                rise = objective.cost(trials.x(centre + probe * ray)) - least
                spare = max(trials.cost - least, 0)
                reach = _OVERSHOOT * probe * np.sqrt(spare / rise) if rise > 0 else probe
                _follow(trials, centre, ray, min(reach, 64), matrix)
            _walk(trials, centre, matrix)
    evaluations = run.evaluations + objective.evaluations - before
    return replace(run, x=trials.x(trials.best), cost=trials.cost, evaluations=evaluations)


def _follow(
    trials: _Trials, centre: np.ndarray, ray: np.ndarray, reach: float, matrix: np.ndarray
) -> None:
    points = np.round(centre + np.arange(0, reach, _RADIAL_STEP)[:, None] * ray)
    points = points[1:][np.diff(points, axis=0).any(axis=1)]
    for point in _likeliest(points, centre, matrix)[:_TRIALS_ON_A_RAY]:
        trials.attempt(point)


def _walk(trials: _Trials, centre: np.ndarray, matrix: np.ndarray) -> None:
    """Step one or two coefficients at a time for as long as that gains."""
    units = np.vstack((np.eye(len(centre)), -np.eye(len(centre)), np.zeros(len(centre))))
    first, second = np.triu_indices(len(units), 1)
    moves = units[first] + units[second]
    for _ in range(50):
        cost = trials.cost
        for point in _likeliest(trials.best + moves, centre, matrix)[:200]:
            trials.attempt(point)
        if trials.cost == cost or stopping():
            return


def _likeliest(points: np.ndarray, centre: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    offsets = points - centre
    return points[np.argsort(np.sum(offsets @ matrix * offsets, axis=1))]


def _round_in_turn(
    centre: np.ndarray, matrix: np.ndarray, rng: np.random.Generator, count: int = 200
) -> Iterator[np.ndarray]:
    """Round the most sensitive coefficient, let the others make up for it, and so on (6.5.3).

    In many dimensions a ray seldom passes a good point, so these shrink the contour first.
    """
    spread, points = np.linalg.inv(matrix), np.tile(centre, (count, 1))
    dither = np.linspace(0, 0.5, count)
    left = list(range(len(centre)))
    while left:
        k = left.pop(int(np.argmin(spread.diagonal()[left])))
        rounded = np.round(points[:, k] + dither * rng.standard_normal(count))
        if spread[k, k] > 0:
            points[:, left] += np.outer(rounded - points[:, k], spread[k, left] / spread[k, k])
            spread -= np.outer(spread[k], spread[k] / spread[k, k])
        points[:, k] = rounded
    yield from points


def _round_stable(x: np.ndarray, region: Region, step: float) -> np.ndarray:
    """The rounded coefficients, with each unstable section moved to a near stable grid point."""
    sections = np.round(x / step).reshape(-1, 2) * step
    near = np.array([(a, b) for a in range(-4, 5) for b in range(-4, 5)]) * step
    for k in region.numerators + np.flatnonzero(region.excess(sections).max(axis=1) > 0):
        options = sections[k] + near * region.free[k]
        options = np.vstack((options, np.where(region.free[k], 0, sections[k])))
        options = options[(options @ region.normals.T).max(axis=1) <= region.radius**2]
        if not len(options):
            raise InputError("the fixed coefficients are unstable when rounded; raise bits")
        sections[k] = options[np.linalg.norm(options - x[2 * k : 2 * k + 2], axis=1).argmin()]
    return sections.ravel()

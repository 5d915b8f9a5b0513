"""Fitting a complex response, H(z) exp(-j w delay), with the delay in any fraction of a sample.

A rational function can imitate some delay, so the cost has a minimum for every turn of the phase.
Vector fitting (Steiglitz-McBride in frequency) is run at each of a row of likely delays. From the
best of them the poles and the delay descend together, with the numerator solved for at each step.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import optimize

from polezero._ident.design.responses import Projected, respond
from polezero._ident.design.specification import Curve, minimum_phase
from polezero._ident.solver.descent import Run
from polezero._ident.solver.methods import Method
from polezero._ident.solver.norms import Power
from polezero._ident.solver.objective import TargetError, Term
from polezero._ident.solver.progress import stage, stopping
from polezero._ident.solver.region import Region
from polezero._ident.solver.request import Request
from polezero._ident.solver.result import Filter, make_filter
from polezero._ident.solver.search import Plan, StartSource, search
from polezero._ident.solver.separable import Projection, Separable

_MOST_POINTS = 1500  # that the delay is sought on
_MOST_TIMES = 8000  # at which an arrival is looked for
_STRIDES = (1, 0.5, 0, -0.5, -1, -1.5, -2, -3, -4, -6, -8, -12)  # from an arrival, in rise times
_RELOCATIONS = 6
_FINALISTS = 3
_DIRECTIONS = 8  # in which an error is measured for other norms than 2; its size shows within 2%


def approximate_complex(curve: Curve, request: Request, plan: Plan, delay: float | None) -> Filter:
    """`delay` is held if it is given. The norm and the bits take the delay of least squares."""
    rows, region, x = request.arrange()
    unit = np.abs(curve.target * curve.weights).max()
    curve = replace(curve, weights=curve.weights / unit)
    if request.start is None:
        x, delay = _least_squares(curve, request, region, plan, delay)
    elif delay is None:
        delay = _delay_of_start(curve, rows.sos(x), plan.method, region, x, int(rows.delays.sum()))
    term = _term(curve, region, delay + rows.delays.sum(), 2 if plan.p == 2 else _DIRECTIONS)
    tolerance = max(plan.method.tolerance, 1e-9)
    plan = replace(plan, restarts=0, method=replace(plan.method, tolerance=tolerance))
    run = search([term], region, plan, StartSource([term]), x)

    reached = TargetError([term], Power(plan.p))
    reached.cost(run.x)
    sections, gain = rows.sos(run.x), reached.levels[0]
    late = np.exp(-1j * curve.frequencies * delay)
    errors = np.abs(gain * respond(sections, "complex", curve.frequencies) * late - curve.target)
    weighted = errors * curve.weights
    result = make_filter(sections, gain, run, weighted * unit, plan.p, errors.max(), request.fixed)
    relative = np.linalg.norm(weighted) / np.linalg.norm(curve.target * curve.weights)
    return replace(result, delay=float(delay), relative_error=float(relative))


def _term(curve: Curve, region: Region, delay: float, directions: int) -> Term:
    """The error's component in each of some directions of the complex plane."""
    turns = np.exp(-1j * np.pi * np.arange(directions) / directions)[:, None]
    z, late = np.exp(-1j * curve.frequencies), np.exp(-1j * curve.frequencies * delay)
    points = np.column_stack((np.tile(z, directions), (turns * late).ravel()))
    target, weights = (turns * curve.target).real.ravel(), np.tile(curve.weights, directions)
    return Term(partial(Projected, region.numerators), points, target, weights, True)


class _DelayedProjection(Projection):
    """Its x has the delay before the poles, in the place of a first-order numerator section."""

    def __init__(self, problem: Separable, angles: np.ndarray, x: np.ndarray):
        super().__init__(problem, x[2:].reshape(-1, 2), np.exp(-1j * angles * x[0]))
        self.angles = angles

    def slopes(self) -> np.ndarray:
        by_delay = -1j * self.angles * self.output()
        return np.vstack((by_delay, 0 * by_delay, super().slopes()))


@dataclass(frozen=True)
class _Problem:
    curve: Curve
    request: Request
    radius: float
    holds_delay: bool

    def at(self, delay: float) -> Separable:
        curve = self.curve
        return Separable(
            np.exp(-1j * curve.frequencies * delay),
            curve.target,
            self.request.poles,
            self.request.zeros,
            self.radius,
            lambda rows: np.ascontiguousarray(rows * curve.weights).view(np.float64),
            np.exp(-1j * curve.frequencies),
        )

    def project(self, x: np.ndarray) -> Projection:
        return self.at(x[0]).project(x[2:])

    def relocate(self, delay: float, poles: np.ndarray) -> Run:
        problem = self.at(delay)
        x = problem.relocate(problem.vector(poles), _RELOCATIONS)
        return Run(np.append([delay, 0], x), problem.project(x).cost)

    def descend(self, run: Run, iterations: int = 25, tolerance: float = 1e-4) -> Run:
        problem = self.at(0)
        free = np.vstack(([not self.holds_delay, False], problem.region.free))
        region = Region(1, np.append(1, problem.region.orders), free, self.radius)
        return problem.minimize(
            run.x,
            iterations,
            tolerance,
            partial(_DelayedProjection, problem, self.curve.frequencies),
            region,
        )


def _least_squares(
    curve: Curve, request: Request, region: Region, plan: Plan, held: float | None
) -> tuple[np.ndarray, float]:
    rng, count = np.random.default_rng(plan.seed), len(curve.target)
    whole = _Problem(curve, request, region.radius, held is not None)
    sample = curve.at(np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int))
    problem, rise = replace(whole, curve=sample), _rise_time(sample)
    spread = _spread_poles(sample.frequencies, request.poles)
    stage(0.3)
    runs = []
    for delay in _likely_delays(sample, rise) if held is None else [held]:
        runs.append(problem.relocate(delay, spread))
        if stopping():
            break
    stage(0.4)
    best = min(map(problem.descend, sorted(runs, key=_cost)[:_FINALISTS]), key=_cost)
    for k in range(plan.restarts):
        if stopping() or best.cost < 1e-24:
            break
        stage(0.4 + 0.4 * (k + 1) / plan.restarts)
        delay, poles = best.x[0], problem.at(0).roots(best.x[2:])
        if held is None and k % 2 == 0:
            delay += rise * rng.uniform(0.3, 1.5 + k / 4) * (-1) ** (k // 2)
        else:
            poles = _with_pair_moved(poles, problem.project(best.x), sample.frequencies, rng)
        best = min(best, problem.descend(problem.relocate(delay, poles)), key=_cost)
    stage(0.9)
    best = whole.descend(best, 200, 1e-9)
    return whole.project(best.x).vector(region), best.x[0]


def _cost(run: Run) -> float:
    return run.cost if np.isfinite(run.cost) else np.inf


def _spread_poles(angles: np.ndarray, count: int) -> np.ndarray:
    """Lightly damped pairs that share the points equally, and a real pole if the count is odd."""
    centres = np.quantile(angles, (np.arange(count // 2) + 0.5) / max(count // 2, 1))
    pairs = np.exp(np.clip(centres, 1e-6, 3.1) * (1j - 0.02))
    return np.concatenate((pairs, pairs.conj(), [np.exp(-np.median(angles))] * (count % 2)))


def _with_pair_moved(
    poles: np.ndarray, fit: Projection, angles: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Two poles, the broadest most likely, go to where the error is large."""
    if len(poles) < 2:
        return rng.uniform(-1, 1, len(poles)) + 0j
    upper, real = poles[poles.imag > 0], poles[poles.imag == 0]
    if len(real) > 1 and (not len(upper) or rng.random() < 0.5):
        real = rng.permutation(real)[2:]
    else:
        upper = np.delete(upper, np.argmax((1 - np.abs(upper)) ** 0.5 * rng.random(len(upper))))
    errors = np.abs(fit.errors.view(complex)) ** 2
    angle = np.clip(angles[np.argmax(errors * rng.exponential(size=len(errors)))], 1e-6, 3.1)
    upper = np.append(upper, np.exp(angle * (1j - 10 ** rng.uniform(-2.5, -0.5))))
    return np.concatenate((upper, upper.conj(), real))


def _rise_time(curve: Curve) -> float:
    """Samples in which the phase turns by a radian at the top of the band with the energy."""
    energy = np.cumsum(np.abs(curve.target * curve.weights) ** 2)
    top = curve.frequencies[np.searchsorted(energy, 0.95 * energy[-1])]
    return float(1 / max(top, curve.frequencies[-1] / 30))


def _likely_delays(curve: Curve, rise: float) -> Iterator[float]:
    """Around the arrival of the phase beyond minimum phase, and that of the whole response."""
    size = np.abs(curve.target)
    least = minimum_phase(curve.frequencies, np.maximum(size, 1e-9 * size.max()))
    # The root of the size keeps one tall resonance from blurring the time.
    weighted, tried = np.sqrt(size * curve.weights) * np.exp(1j * np.angle(curve.target)), [0.0]
    yield 0.0
    for values in (weighted * np.exp(-1j * least), weighted):
        arrival = _arrival(curve.frequencies, values, rise)
        for delay in arrival + rise * np.array(_STRIDES):
            if np.abs(delay - np.array(tried)).min() > 0.3 * rise:
                tried.append(delay)
                yield delay


def _arrival(angles: np.ndarray, values: np.ndarray, rise: float) -> float:
    """The time at which the values add up most nearly in phase."""
    gaps = np.diff(np.unique(angles))
    # Evenly spaced points cannot tell one time from another a period later.
    period = min(2 * np.pi / np.quantile(gaps, 0.25), _MOST_TIMES * rise / 2) if gaps.size else rise
    times = np.arange(-0.2 * period, 0.8 * period, rise / 2)
    blocks = np.array_split(times, len(times) // 200 + 1)
    sums = np.concatenate([np.exp(1j * np.outer(block, angles)) @ values for block in blocks])
    return float(times[np.abs(sums).argmax()])


def _delay_of_start(
    curve: Curve, sos: np.ndarray, method: Method, region: Region, x: np.ndarray, built_in: int
) -> float:
    """The delay that suits a given start best, once the start has descended at that delay."""
    matched = curve.target * respond(sos, "complex", curve.frequencies).conj() * curve.weights**2
    rise = _rise_time(curve)
    arrival, brief = _arrival(curve.frequencies, matched, rise), replace(method, max_iterations=20)

    def cost(delay: float) -> float:
        return brief.minimize([_term(curve, region, delay + built_in, 2)], x, region).cost

    bounds = arrival - rise, arrival + rise
    return float(optimize.minimize_scalar(cost, bounds=bounds, options={"xatol": 1e-7 * rise}).x)

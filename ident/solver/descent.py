"""The iteration that the direction rules and line searches share.

It works in the directions that the region leaves open, and projects each trial back into the
region, so a search that meets the limit on pole radius slides along it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from polezero._ident.solver.line_search import Line
from polezero._ident.solver.newton import Rule, damped_step, diagonal_scale
from polezero._ident.solver.objective import TargetError
from polezero._ident.solver.progress import stopping
from polezero._ident.solver.region import Region

STEP_TOLERANCE = 1e-14
# Pairing wipes what a first-derivative method has learnt, so it waits this long (5.9.4).
_TIDY_INTERVAL = 20
_CORRECTIONS = 4


@dataclass(frozen=True)
class Run:
    x: np.ndarray
    cost: float
    iterations: int = 0
    evaluations: int = 0
    status: str = "converged"  # or "limit"

    def then(self, other: "Run") -> "Run":
        """`other`, with the work of both."""
        return replace(
            other,
            iterations=self.iterations + other.iterations,
            evaluations=self.evaluations + other.evaluations,
        )


@dataclass(frozen=True)
class Point:
    """The cost around an iterate, in the coordinates of the open directions."""

    x: np.ndarray
    cost: float
    gradient: np.ndarray
    matrix: np.ndarray
    cost_after: Callable[[np.ndarray], float]  # of a step
    gradient_after: Callable[[np.ndarray], np.ndarray]
    bend: Callable[[], Callable[[np.ndarray], np.ndarray]]  # see TargetError.bend


class Stepper(Protocol):
    def __call__(self, point: Point) -> tuple[np.ndarray, float]:
        """A step and the cost after it, which is no higher than before."""
        ...


@dataclass
class AlongLine:
    rule: Rule
    search: Callable[[Line], tuple[float, float]]

    def __call__(self, point: Point) -> tuple[np.ndarray, float]:
        p = self.rule(point.x, point.gradient, point.matrix)
        # A nearly singular matrix gives steps far longer than the triangle of stable sections.
        p = p / max(1.0, (np.abs(p) / np.maximum(np.abs(point.x), 1)).max())
        length, cost = self.search(
            Line(
                lambda length: point.cost_after(length * p),
                lambda length: point.gradient_after(length * p) @ p,
                point.cost,
                point.gradient @ p,
            )
        )
        return length * p, cost


class ScaledTrueMarquardt:
    """Equation (3.34) on the scaled matrix. The unscaled form is the tracker's own solver."""

    damping = 1e-3

    def __call__(self, point: Point) -> tuple[np.ndarray, float]:
        scale = diagonal_scale(point.matrix)
        g, matrix = point.gradient * scale, point.matrix * np.outer(scale, scale)
        damping = 0.0
        while damping < 1e8:
            step = damped_step(g, matrix, damping)
            if step is not None:
                if (cost := point.cost_after(step * scale)) < point.cost:
                    first = damping in (0, self.damping)
                    self.damping = max(self.damping / 4, 1e-15) if first else damping
                    return step * scale, cost
                if np.abs(step * scale).max() < STEP_TOLERANCE or -g @ step < 1e-16 * point.cost:
                    break
            damping = 4 * damping or self.damping
        return 0 * g, point.cost


class CorrectedMarquardt:
    """True Marquardt whose steps bend with the valley.

    Where the error is very small the valleys are narrow and curved, and a straight step climbs
    their wall at once. So each trial is pulled back, with the same matrix, until its residuals are
    those that the Jacobian predicted. One such correction is geodesic acceleration.
    """

    damping = 1e-4

    def __call__(self, point: Point) -> tuple[np.ndarray, float]:
        pull, first = point.bend(), True
        while self.damping < 1e8:
            straight = damped_step(point.gradient, point.matrix, self.damping)
            if straight is not None:
                step, cost = straight, point.cost_after(straight)
                hoped = point.gradient @ step + step @ point.matrix @ step / 2
                for _ in range(_CORRECTIONS):
                    if cost - point.cost < 0.75 * hoped:
                        break
                    bent = step + damped_step(pull(straight), point.matrix, self.damping)
                    if not (bent_cost := point.cost_after(bent)) < cost:
                        break
                    step, cost = bent, bent_cost
                if cost < point.cost:
                    if first and cost - point.cost < 0.25 * hoped:
                        self.damping = max(self.damping / 5, 1e-18)
                    return step, cost
                if np.abs(step).max() < STEP_TOLERANCE or -hoped < 1e-16 * point.cost:
                    break
            self.damping, first = 3 * self.damping, False
        return 0 * point.gradient, point.cost


def descend(
    objective: TargetError,
    x: np.ndarray,
    region: Region,
    make_stepper: Callable[[], Stepper],
    uses_matrix: bool,
    limit: int,
    tolerance: float,
) -> Run:
    """Iterate until the cost falls by less than the share `tolerance`, twice in a row."""
    before = objective.evaluations
    x = region.tidy(x)
    cost, stepper, basis = objective.cost(x), make_stepper(), np.empty(0)
    iterations = stalls = 0

    def after(step: np.ndarray) -> np.ndarray:
        trial = x + basis @ step
        # A magnitude has no radial slope on the unit circle, so a pole projected there would stay.
        if uses_matrix and region.excess(trial).max(initial=0) > 0:
            trial = region.reflected(trial)
        return region.confine(trial)

    def bend() -> Callable[[np.ndarray], np.ndarray]:
        pull = objective.bend(x)
        return lambda step: pull(basis @ step) @ basis

    while iterations < limit and stalls < 2 and 0 < cost < np.inf and not stopping():
        gradient, matrix = (
            objective.derivatives(x) if uses_matrix else (objective.gradient(x), np.eye(len(x)))
        )
        iterations += 1
        last_basis, basis = basis, region.directions(x, gradient)
        gradient, matrix = gradient @ basis, basis.T @ matrix @ basis
        if not (gradient.any() and matrix.any() and np.isfinite(gradient + matrix).all()):
            stalls = 2
            break
        if not uses_matrix and not np.array_equal(basis, last_basis):
            stepper = make_stepper()
        step, new_cost = stepper(
            Point(
                x @ basis,
                cost,
                gradient,
                matrix,
                lambda step: objective.cost(after(step)),
                lambda step: objective.gradient(after(step)) @ basis,  # noqa: B023
                bend,
            )
        )
        stalled = cost - new_cost <= tolerance * cost or np.abs(step).max() < STEP_TOLERANCE
        x, cost, stalls = after(step), new_cost, (stalls + 1) * stalled
        if uses_matrix or stalled or iterations % _TIDY_INTERVAL == 0:
            tidied = region.tidy(x)
            moved = not np.allclose(tidied, x, rtol=1e-7, atol=1e-7)
            if moved:
                x, cost = tidied, objective.cost(tidied)
            if not uses_matrix and (moved or stalled):
                stepper = make_stepper()
    status = "limit" if stalls < 2 and cost > 0 else "converged"
    return Run(x, cost, iterations, objective.evaluations - before, status)

"""True Marquardt (thesis 7.5.2) over the coefficients x of a cascade.

With g the gradient of the cost and A its Gauss-Newton matrix or its Hessian, each iteration solves

    (A + beta I) p = -g

for beta = 0, and then for growing beta until A + beta I is positive definite and x + p lowers the
cost. Each section stays in the triangle (4.164) of roots within a radius: a trial outside it is
projected back, and a section on an edge that the gradient or the step points through is held to
that edge, so that the search slides along it. Real roots are re-paired at every trial (4.9.2).

The tracker calls the same compiled routine (ext/ident/marquardt.pyx) for every frame.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from polezero._ident import _solver
from polezero._ident._marquardt import Outcome
from polezero._ident.solver.cascade import STABLE_RADIUS, Cascade


class _Compiled(NamedTuple):
    """A `Target` as the kernel takes it."""

    values: np.ndarray
    squared_weights: np.ndarray
    on_impulse: bool = False
    hessian: bool = False


_NO_TARGET = _Compiled(np.zeros(1), np.zeros(1))


@dataclass(frozen=True)
class Target:
    """A compiled error: the sum over n >= 1 of (weights[n] * (model[n] - values[n]))^2.

    `error` says whether the values are an impulse response that starts with 1 ("impulse") or its
    complex cepstrum ("cepstrum"). Both need the zeros inside the unit circle.
    """

    values: np.ndarray
    error: str = "impulse"
    weights: np.ndarray | None = None
    matrix: str = "gauss-newton"


class Objective(Protocol):
    """Any other cost, as a function of `Cascade.vector()`."""

    def cost(self, x: np.ndarray) -> float: ...

    def derivatives(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and the matrix. x is always that of the latest call of `cost`."""
        ...


@dataclass(frozen=True)
class Solution:
    model: Cascade
    cost: float
    iterations: int  # evaluations of the derivatives
    evaluations: int  # of the cost
    status: str  # "converged", "limit", or "failed" if the cost at the start is not finite


def minimize(
    objective: Target | Objective,
    start: Cascade,
    *,
    zero_radius: float = STABLE_RADIUS,
    pole_radius: float = STABLE_RADIUS,
    free: np.ndarray | None = None,
    pair: bool = True,
    max_iterations: int = 200,
    step_tolerance: float = 1e-10,
    cost_tolerance: float = 1e-14,
) -> Solution:
    """Minimise from `start`. A radius may be infinite; `free` is False where x is held fixed.

    The search ends when no coefficient moves by more than `step_tolerance`, or the cost falls by
    less than the share `cost_tolerance`.
    """
    x = start.vector()
    if free is not None:
        free = np.ascontiguousarray(free, dtype=np.uint8).reshape(x.shape)
    if isinstance(objective, Target):
        compiled, callbacks = _unpack(objective), None
    else:
        compiled, callbacks = _NO_TARGET, objective
    limits = {
        "zero_radius": zero_radius,
        "pole_radius": pole_radius,
        "pair": pair,
        "max_iterations": max_iterations,
        "step_tolerance": step_tolerance,
        "cost_tolerance": cost_tolerance,
    }
    cost, iterations, evaluations, outcome = _solver.solve(
        x, len(start.numerator), compiled, callbacks, free, limits
    )
    status = Outcome(outcome).name.lower()
    return Solution(start.with_vector(x), cost, iterations, evaluations, status)


def evaluate(target: Target, model: Cascade) -> tuple[float, np.ndarray, np.ndarray]:
    """The cost, its gradient and the target's kind of matrix."""
    return _solver.evaluate(model.vector(), len(model.numerator), _unpack(target))


def _unpack(target: Target) -> _Compiled:
    values = np.ascontiguousarray(target.values, dtype=np.float64)
    weights = np.ones(values.shape) if target.weights is None else np.square(target.weights)
    if values.ndim != 1 or not values.size or weights.shape != values.shape:
        raise ValueError("a target and its weights must be sequences of one length")
    return _Compiled(
        values, weights.astype(np.float64), target.error == "impulse", target.matrix == "hessian"
    )

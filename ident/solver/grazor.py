"""Grazor search for the least of max y_i(x), with constraints (Bandler and Srinivasan, 1973).

A linear program mixes the gradients of the k highest ripples into a direction in which all k fall,
and a golden-section search follows it. Then k grows by one, and returns to 1 when no such
direction is left.

Constraints g_j(x) >= 0 turn into more functions to take the maximum of:

    formulation 1    max [z, z - alpha (z - y_i), z - alpha g_j], over x and z    (14)
    formulation 2    max [y_i, -w g_j for the g_j that are violated]              (18)
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from polezero._ident.solver.descent import Run
from polezero._ident.solver.line_search import Line, golden
from polezero._ident.solver.progress import stopping


@dataclass(frozen=True)
class Functions:
    values: Callable[[np.ndarray], np.ndarray]
    gradients: Callable[[np.ndarray], np.ndarray]  # (functions, variables)


def grazor(functions: Functions, x: np.ndarray, limit: int = 1000, tolerance: float = 1e-7) -> Run:
    """Stop when no number of ripples lowers the maximum by the share `tolerance` of its size."""
    evaluations = 0

    def highest(x: np.ndarray) -> float:
        nonlocal evaluations
        evaluations += 1
        return float(np.nan_to_num(functions.values(x).max(), nan=np.inf))

    cost, stride, count, idle = highest(x), 0.1, 1, 0
    most = min(len(functions.values(x)), 2 * len(x) + 2)
    for iteration in range(1, limit + 1):
        if stopping():
            break
        values = functions.values(x)
        ripples = np.argsort(-values)[:count]
        gradients = functions.gradients(x)[ripples[values[ripples] > -np.inf]]
        step = stride * _common_descent(gradients)
        slope = float((gradients @ step).max())
        length, lower = _graze_along(highest, x, step, cost, slope) if slope < 0 else (0, cost)
        idle = 0 if cost - lower > tolerance * abs(cost) else idle + 1
        x, cost = x + length * step, lower
        if not idle:  # a step that the next ripple blocks at once says nothing of the next step
            stride *= max(length, 0.25)
        if slope >= 0 or count == most:  # more ripples would find no direction either
            if idle >= count:
                return Run(x, cost, iteration, evaluations)
            count = 0
        count += 1
    return Run(x, cost, limit, evaluations, "limit")


def _graze_along(
    highest: Callable[[np.ndarray], float],
    x: np.ndarray,
    step: np.ndarray,
    cost: float,
    slope: float,
) -> tuple[float, float]:
    return golden(Line(lambda length: highest(x + length * step), lambda _: np.nan, cost, slope))


def _common_descent(gradients: np.ndarray) -> np.ndarray:
    """The linear program (2)-(5) and the unit direction (7). Zero if there is none."""
    count = len(gradients)
    units = gradients / np.maximum(np.linalg.norm(gradients, axis=1, keepdims=True), 1e-300)
    found = optimize.linprog(
        -np.eye(count + 1)[-1],
        A_ub=np.column_stack((-units @ units.T, np.ones(count))),
        b_ub=np.zeros(count),
        A_eq=[[1.0] * count + [0.0]],
        b_eq=[1.0],
    )
    direction = -found.x[:-1] @ units if found.success else 0 * units[0]
    return direction / (np.linalg.norm(direction) or 1)


def constrained_grazor(
    functions: Functions,
    constraints: Functions,
    x: np.ndarray,
    formulation: int,
    weight: float,
    limit: int = 1000,
) -> Run:
    """`weight` is alpha or w. The cost of the result is max y_i."""
    if formulation == 1:
        start = np.append(x, functions.values(x).max())
        run = grazor(_with_level(functions, constraints, weight), start, limit)
    else:
        run = grazor(_with_violations(functions, constraints, weight), x, limit)
    x = run.x[: len(x)]
    return replace(run, x=x, cost=float(functions.values(x).max()))


def _with_level(functions: Functions, constraints: Functions, alpha: float) -> Functions:
    def values(point: np.ndarray) -> np.ndarray:
        x, z = point[:-1], point[-1]
        return z - alpha * np.concatenate(([0], z - functions.values(x), constraints.values(x)))

    def gradients(point: np.ndarray) -> np.ndarray:
        y, g = functions.gradients(point[:-1]), constraints.gradients(point[:-1])
        by_x = alpha * np.vstack((0 * y[0], y, -g))
        return np.column_stack((by_x, np.repeat([1, 1 - alpha, 1], [1, len(y), len(g)])))

    return Functions(values, gradients)


def _with_violations(functions: Functions, constraints: Functions, weight: float) -> Functions:
    def values(x: np.ndarray) -> np.ndarray:
        g = constraints.values(x)
        return np.concatenate((functions.values(x), np.where(g < 0, -weight * g, -np.inf)))

    def gradients(x: np.ndarray) -> np.ndarray:
        return np.vstack((functions.gradients(x), -weight * constraints.gradients(x)))

    return Functions(values, gradients)

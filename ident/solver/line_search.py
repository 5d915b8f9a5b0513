"""How far to go along a direction (thesis 5.4). Each search returns a length and its cost.

A length of 0 means that nothing lower was found. The first length tried is always 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import optimize

_TRIES = 40


@dataclass(frozen=True)
class Line:
    cost_at: Callable[[float], float]
    slope_at: Callable[[float], float]
    cost: float  # at length 0
    slope: float


def armijo(line: Line) -> tuple[float, float]:
    """The first acceptable value, shortening by quadratic interpolation (FAV-QI, 5.12)."""
    length = 1.0
    for _ in range(_TRIES):
        cost = line.cost_at(length)
        if cost < line.cost and cost <= line.cost + 1e-4 * length * line.slope:
            return length, cost
        if -length * line.slope < 1e-16 * line.cost:
            break
        length = _clip(_vertex(length, cost - line.cost, line.slope), 0.2 * length, 0.6 * length)
    return 0.0, line.cost


def additional_try(line: Line) -> tuple[float, float]:
    """AT-QI: the first acceptable value, then the minimum of a parabola through it (5.13)."""
    length, cost = armijo(line)
    other = min(_vertex(length, cost - line.cost, line.slope), 1.5 * length)
    if abs(other - length) > 0.05 * length and (other_cost := line.cost_at(other)) < cost:
        return other, other_cost
    return length, cost


def fletcher(line: Line, rho: float = 0.1, sigma: float = 0.7) -> tuple[float, float]:
    """Fletcher's inexact search: interpolate or extrapolate until both Goldstein tests hold."""
    low, low_cost, low_slope, high, length = 0.0, line.cost, line.slope, np.inf, 1.0
    for _ in range(_TRIES):
        cost, span = line.cost_at(length), length - low
        if cost >= low_cost or cost > line.cost + rho * length * line.slope:
            if -span * low_slope < 1e-16 * line.cost:
                break
            high = length
            length = low + _clip(_vertex(span, cost - low_cost, low_slope), 0.1 * span, 0.9 * span)
            continue
        slope = line.slope_at(length)
        if slope >= sigma * line.slope:
            return length, cost
        further = span * slope / (low_slope - slope) if slope > low_slope else np.inf
        low, low_cost, low_slope = length, cost, slope
        length += min(_clip(further, 0.1 * span, 9 * span), (high - low) / 2)
    return low, low_cost


def accurate(line: Line, method: str = "brent") -> tuple[float, float]:
    """Bracket a minimum, and locate it with SciPy's Brent or golden-section search."""
    cost_at = cache(lambda length: line.cost_at(length) if length else line.cost)
    low, middle = 0.0, armijo(Line(cost_at, line.slope_at, line.cost, line.slope))[0]
    for _ in range(_TRIES):
        if not cost_at(2 * middle) < cost_at(middle):
            break
        low, middle = middle, 2 * middle
    if not cost_at(middle) < cost_at(2 * middle) < np.inf:
        return middle, cost_at(middle)
    found = optimize.minimize_scalar(cost_at, (low, middle, 2 * middle), method=method, tol=1e-3)
    return found.x, found.fun


def golden(line: Line) -> tuple[float, float]:
    return accurate(line, "golden")


LINE_SEARCHES: dict[str, Callable[[Line], tuple[float, float]]] = {
    "armijo": armijo,
    "at-qi": additional_try,
    "fletcher": fletcher,
    "brent": accurate,
    "golden": golden,
}


def _vertex(length: float, rise: float, slope: float) -> float:
    """Where a parabola is least that leaves 0 with `slope` and has risen by `rise` at `length`."""
    bend = rise - slope * length
    return -slope * length**2 / (2 * bend) if bend > 0 else np.inf


def _clip(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)

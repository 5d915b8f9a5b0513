"""Costs of a vector r of weighted residuals."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy import optimize


class Slopes(NamedTuple):
    """A cost's derivatives by r. The second is diag(curvature) - coupling * slope slope'."""

    slope: np.ndarray
    curvature: np.ndarray | float
    coupling: float = 0.0


class Norm(Protocol):
    def cost(self, r: np.ndarray) -> float: ...

    def slopes(self, r: np.ndarray) -> Slopes: ...

    def balance(self, r: np.ndarray, u: np.ndarray, rows: slice) -> float:
        """Rises along u, and is zero where the cost of these rows is least along u."""
        ...


@dataclass(frozen=True)
class Power:
    """The square of the p-norm. It has the minima of (4.16), and no p makes it overflow."""

    p: float

    def cost(self, r: np.ndarray) -> float:
        return float(r @ r) if self.p == 2 else _length(np.abs(r), self.p) ** 2

    def slopes(self, r: np.ndarray) -> Slopes:
        length = _length(np.abs(r), self.p) if self.p != 2 else 0
        if length == 0:
            return Slopes(2 * r, 2.0)
        share = np.maximum(np.abs(r) / length, 1e-9) ** (self.p - 2)
        if self.p < 2:  # the curvature of reweighted least squares, which never oversteps
            return Slopes(2 * share * r, 2 * share)
        return Slopes(2 * share * r, 2 * (self.p - 1) * share, (self.p - 2) / (2 * length**2))

    def balance(self, r: np.ndarray, u: np.ndarray, rows: slice) -> float:
        if self.p < 2:
            return float((np.sign(r) * np.abs(r) ** (self.p - 1)) @ u)
        # Comparing roots of the two sides' sums keeps this nearly linear for any p.
        signed, size = r * np.sign(u), np.abs(r)
        if self.p == np.inf:
            return float(signed.max() + signed.min())
        above, root = signed > 0, 1 / (self.p - 1)
        sides = [
            _length(size[side] * np.abs(u[side]) ** root, self.p - 1) for side in (above, ~above)
        ]
        return sides[0] - sides[1]


@dataclass(frozen=True)
class Excess:
    """Charalambous's cost: the weighted squares of what exceeds `floor` in size."""

    floor: float
    weights: np.ndarray

    def _over(self, r: np.ndarray) -> np.ndarray:
        return r - np.minimum(np.maximum(r, -self.floor), self.floor)

    def cost(self, r: np.ndarray) -> float:
        return float(self.weights @ self._over(r) ** 2)

    def slopes(self, r: np.ndarray) -> Slopes:
        over = self._over(r)
        return Slopes(2 * self.weights * over, 2 * self.weights * (over != 0))

    def balance(self, r: np.ndarray, u: np.ndarray, rows: slice) -> float:
        return float((self.weights[rows] * self._over(r)) @ u)


SQUARES = Power(2)
PEAK = Power(np.inf)  # it has a cost but no slopes


def best_level(norm: Norm, u: np.ndarray, y: np.ndarray, rows: slice) -> float:
    """The q that makes q u - y cheapest: (4.21) for squares, and a root search from it."""
    energy = u @ u
    if not 0 < energy < np.inf:
        return 0.0 if energy == 0 else np.nan
    level = float(u @ y / energy)
    if isinstance(norm, Power) and norm.p == 2:
        return level
    r = level * u - y
    reach = np.abs(r).max() / np.abs(u).max()
    if not 0 < reach < np.inf:
        return level

    def balance(step: float) -> float:
        return norm.balance(r + step * reach * u, u, rows)

    side = -1.0 if balance(0) > 0 else 1.0
    for end in side * 2.0 ** np.array([0, 2, 6, 20]):
        if side * balance(end) >= 0:
            return level + reach * optimize.brentq(balance, 0, end, xtol=1e-11, disp=False)
    return level


def _length(sizes: np.ndarray, p: float) -> float:
    peak = float(sizes.max(initial=0))
    if p == np.inf or not 0 < peak < np.inf:
        return peak
    return peak * float(np.sum((sizes / peak) ** p)) ** (1 / p)

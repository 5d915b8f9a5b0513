"""A norm of the weighted differences between responses and their targets (thesis 4.4.3).

With B a response, Y its target and w the weights, the residuals are w (q B - Y) for a term with a
gain q and w (B + q - Y) for one with an offset q. The best q is found at every x, so the
minimisers never see it: the gradient is that at fixed q (4.26), and the matrix is the Schur
complement that eliminates q (4.29).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Protocol

import numpy as np

from polezero._ident.solver.norms import SQUARES, Norm, best_level


class Response(Protocol):
    """What a cascade does at some frequencies or times."""

    values: np.ndarray

    def jacobian(self) -> np.ndarray:
        """A new array of the derivatives of the values, (coefficients, points)."""
        ...

    def curvature(self, factors: np.ndarray) -> np.ndarray:
        """The sum over the points of each factor times the value's second derivatives."""
        ...


@dataclass(frozen=True)
class Term:
    respond: Callable[[np.ndarray, np.ndarray], Response]  # from x and the points
    points: np.ndarray
    target: np.ndarray
    weights: np.ndarray
    has_gain: bool  # otherwise an offset
    level: float | None = None  # the gain or offset, if it is held

    def at(self, chosen: np.ndarray | slice) -> "Term":
        points, target, weights = self.points[chosen], self.target[chosen], self.weights[chosen]
        return replace(self, points=points, target=target, weights=weights)

    def line(self, response: Response) -> tuple[np.ndarray, np.ndarray]:
        """u and y such that the residuals are q u - y."""
        if self.has_gain:
            return self.weights * response.values, self.weights * self.target
        return self.weights, self.weights * (self.target - response.values)


class TargetError:
    """Keeps the state of its latest evaluation: `levels` and `residuals` belong to that x."""

    def __init__(self, terms: Sequence[Term], norm: Norm = SQUARES, hessian: bool = False):
        self.terms, self.norm, self.hessian = terms, norm, hessian
        ends = np.cumsum([0, *(len(term.points) for term in terms)])
        self.rows = [slice(*pair) for pair in pairwise(ends)]
        self.evaluations = 0
        self._x = np.empty(0)

    def cost(self, x: np.ndarray, levels: Sequence[float] | None = None) -> float:
        """The cost with the best levels, or with those given. Infinite where it is undefined."""
        self.evaluations += 1
        self._x, self.levels = x.copy(), []
        self._responses = [term.respond(x, term.points) for term in self.terms]
        self._columns, parts = [], []
        for k, (term, response) in enumerate(zip(self.terms, self._responses, strict=True)):
            u, y = term.line(response)
            level = term.level
            if level is None:
                level = best_level(self.norm, u, y, self.rows[k]) if levels is None else levels[k]
            self.levels.append(level)
            self._columns.append(u)
            parts.append(level * u - y)
        self.residuals = np.concatenate(parts)
        cost = self.norm.cost(self.residuals)
        return cost if cost < np.inf else np.inf

    def jacobian(self) -> np.ndarray:
        """Derivatives of the latest residuals by x and then by each level (zero if held)."""
        size = len(self._x)
        jacobian = np.zeros((size + len(self.terms), len(self.residuals)))
        for k, term in enumerate(self.terms):
            np.multiply(
                self._responses[k].jacobian(), self._factor(k), out=jacobian[:size, self.rows[k]]
            )
            if term.level is None:
                jacobian[size + k, self.rows[k]] = self._columns[k]
        return jacobian

    def gradient(self, x: np.ndarray) -> np.ndarray:
        self._move(x)
        return self.jacobian()[: len(x)] @ self.norm.slopes(self.residuals).slope

    def derivatives(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient, and the Hessian or the Gauss-Newton matrix."""
        self._move(x)
        size, jacobian = len(x), self.jacobian()
        slope, curvature, coupling = self.norm.slopes(self.residuals)
        gradient = jacobian @ slope
        extra = -coupling * np.outer(gradient, gradient)
        for k, term in enumerate(self.terms if self.hessian else ()):
            rows = self.rows[k]
            extra[:size, :size] += self._responses[k].curvature(slope[rows] * self._factor(k))
            if term.has_gain and term.level is None and self.levels[k]:
                mixed = jacobian[:size, rows] @ slope[rows] / self.levels[k]
                extra[size + k, :size] += mixed
                extra[:size, size + k] += mixed
        jacobian *= np.sqrt(curvature)
        matrix = jacobian @ jacobian.T + extra
        for k in range(size, len(matrix)):
            if matrix[k, k] > 0:
                matrix -= np.outer(matrix[k], matrix[k] / matrix[k, k])
        return gradient[:size], matrix[:size, :size]

    def bend(self, x: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """A function for steps from x: the gradient that their departure from linearity causes."""
        self._move(x)
        base, jacobian = self.residuals, self.jacobian()
        curvature = self.norm.slopes(base).curvature
        jacobian, levels = jacobian[: len(x)], jacobian[len(x) :]
        for level in levels:
            if (energy := level * curvature @ level) > 0:
                jacobian = jacobian - np.outer(jacobian @ (level * curvature) / energy, level)

        def pull(step: np.ndarray) -> np.ndarray:
            """Compares the residuals of the latest evaluation with those predicted for `step`."""
            return jacobian @ (curvature * (self.residuals - base - step @ jacobian))

        return pull

    def _factor(self, k: int) -> np.ndarray:
        term = self.terms[k]
        return term.weights * self.levels[k] if term.has_gain else term.weights

    def _move(self, x: np.ndarray) -> None:
        if not np.array_equal(x, self._x):
            self.cost(x)

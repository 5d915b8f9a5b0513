"""Directions p from the gradient g and a matrix A that may be indefinite (thesis 3.4, 5.3.1).

Each is Newton's direction, A p = -g, where A is positive definite.
"""

from typing import Protocol

import numpy as np
from scipy import linalg

_TINY = 1e-13  # of the largest diagonal element or eigenvalue


class Rule(Protocol):
    def __call__(self, x: np.ndarray, g: np.ndarray, matrix: np.ndarray, /) -> np.ndarray: ...


def damped_step(g: np.ndarray, matrix: np.ndarray, damping: float) -> np.ndarray | None:
    """Solve (3.33), with beta as a share of the mean diagonal. None if that is indefinite."""
    beta = damping * np.abs(matrix.diagonal()).mean()
    _, step, failed = linalg.lapack.dposv(matrix + beta * np.eye(len(g)), -g)
    return None if failed else step


def diagonal_scale(matrix: np.ndarray) -> np.ndarray:
    """The factors that give the matrix a diagonal of unit size (3.4.8)."""
    diagonal = np.abs(matrix.diagonal())
    return 1 / np.sqrt(np.maximum(diagonal, _TINY**2 * diagonal.max() + 1e-300))


class Scaled:
    """Another rule, applied to the scaled matrix."""

    def __init__(self, rule: Rule):
        self.rule = rule

    def __call__(self, x: np.ndarray, g: np.ndarray, matrix: np.ndarray) -> np.ndarray:
        scale = diagonal_scale(matrix)
        return scale * self.rule(x / scale, g * scale, matrix * np.outer(scale, scale))


class Marquardt:
    """Add just enough to the diagonal to make the matrix positive definite."""

    damping = 0.003

    def __call__(self, x: np.ndarray, g: np.ndarray, matrix: np.ndarray) -> np.ndarray:
        step = damped_step(g, matrix, 0)
        if step is not None:
            return step
        for power in range(60):
            step = damped_step(g, matrix, self.damping * 4**power)
            if step is not None:
                self.damping = max(self.damping * 4.0 ** (power or -1), _TINY)
                return step
        return -g


def greenstadt(x: np.ndarray, g: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Replace each eigenvalue by its size (3.29)."""
    values, vectors = np.linalg.eigh(matrix)
    sizes = np.abs(values)
    return -vectors @ (g @ vectors / np.maximum(sizes, _TINY * sizes.max()))


def gill_murray(x: np.ndarray, g: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """A Cholesky factorisation whose pivots are raised to keep it bounded (3.40), (3.41)."""
    size, diagonal = len(g), np.abs(matrix.diagonal()).max()
    bound = np.sqrt(max(diagonal, np.abs(np.tril(matrix, -1)).max() / size))
    lower, radicands = np.zeros((size, size)), np.zeros(size)
    for k in range(size):
        column = matrix[k:, k] - lower[k:, :k] @ lower[k, :k]
        radicands[k] = column[0]
        largest = np.abs(column[1:]).max(initial=0)
        lower[k, k] = max(np.sqrt(abs(column[0])), largest / bound, np.sqrt(_TINY) * bound)
        lower[k + 1 :, k] = column[1:] / lower[k, k]
    step = linalg.cho_solve((lower, True), -g, check_finite=False)
    if radicands.min() < -1e-8 * diagonal and np.abs(step).max() < 1e-6:  # a saddle (3.42)
        unit = np.eye(size)[radicands.argmin()]
        return _downhill(linalg.solve_triangular(lower.T, unit, check_finite=False), g)
    return step


class FletcherFreeman:
    """Take turns: negative curvature (3.43), then Newton where it is positive (3.44)."""

    curved_last = False

    def __call__(self, x: np.ndarray, g: np.ndarray, matrix: np.ndarray) -> np.ndarray:
        lower, blocks, _ = linalg.ldl(matrix, check_finite=False)
        values, vectors = np.linalg.eigh(blocks)
        conjugate = np.linalg.solve(lower.T, vectors)  # columns t with t' A t = the value
        tiny = _TINY * np.abs(values).max()
        self.curved_last = values[0] < -tiny and not (self.curved_last and values[-1] > tiny)
        if self.curved_last:
            return _downhill(conjugate[:, values < -tiny].sum(axis=1), g)
        positive = conjugate[:, values > tiny]
        return -positive @ (g @ positive / values[values > tiny])


def _downhill(direction: np.ndarray, g: np.ndarray) -> np.ndarray:
    """A direction of negative curvature has no length of its own, so give it a modest one."""
    return direction * (-0.3 if direction @ g > 0 else 0.3) / np.linalg.norm(direction)

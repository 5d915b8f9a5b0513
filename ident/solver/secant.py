"""Directions from gradients alone: quasi-Newton updates and conjugate gradients.

s is the last change of x, y that of the gradient g, and T the estimate of the inverse Hessian.
The updates make T y = s.
"""

from collections.abc import Callable

import numpy as np

_SAFE = 1e-8  # the least cosine between two vectors whose product an update divides by


def bfgs(t: np.ndarray, s: np.ndarray, y: np.ndarray) -> np.ndarray:
    left = np.eye(len(s)) - np.outer(s, y) / (s @ y)
    return left @ t @ left.T + np.outer(s, s) / (s @ y)


def dfp(t: np.ndarray, s: np.ndarray, y: np.ndarray) -> np.ndarray:
    ty = t @ y
    return t + np.outer(s, s) / (s @ y) - np.outer(ty, ty) / (y @ ty)


def sr1(t: np.ndarray, s: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Where it would leave T indefinite, T grows along u instead (Murtagh and Sargent, 3.4.14)."""
    u = s - t @ y
    if not abs(_cosine(u, y)) > _SAFE:
        return t
    updated = t + np.outer(u, u) / (u @ y)
    if np.linalg.eigvalsh(updated)[0] > 0:
        return updated
    return t + np.outer(u, u) * (u @ t @ u) / (u @ u) ** 2


def broyden(t: np.ndarray, s: np.ndarray, y: np.ndarray) -> np.ndarray:
    return t + np.outer(s - t @ y, s) / (s @ y)


def symmetric_broyden(t: np.ndarray, s: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Multiplied out, this is BFGS."""
    u = s - t @ y
    a = (u - s * (u @ y) / (2 * s @ y)) / (s @ y)
    return t + np.outer(a, s) + np.outer(s, a)


class QuasiNewton:
    def __init__(self, update: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]):
        self.update = update
        self.last: tuple[np.ndarray, np.ndarray] | None = None
        self.inverse: np.ndarray | None = None

    def __call__(self, x: np.ndarray, g: np.ndarray, _: np.ndarray) -> np.ndarray:
        last, self.last = self.last, (x, g)
        if last is None:
            return _first_step(g)
        s, y = x - last[0], g - last[1]
        if _cosine(s, y) > _SAFE:
            if self.inverse is None:
                # A step down the gradient meets the stiffest directions, and a symmetric update
                # mends a T that is too large much sooner than one that is too small.
                room = 1 if self.update is broyden else 20
                self.inverse = room * (s @ s) / (s @ y) * np.eye(len(x))
            self.inverse = self.update(self.inverse, s, y)
        if self.inverse is not None and _cosine(step := -self.inverse @ g, g) < -_SAFE:
            return step
        self.inverse = None
        return -g * np.linalg.norm(s) / np.linalg.norm(g)


def hestenes_stiefel(g: np.ndarray, last_g: np.ndarray, last_p: np.ndarray) -> float:
    """Equation (3.61)."""
    return (g - last_g) @ g / ((g - last_g) @ last_p)


def fletcher_reeves(g: np.ndarray, last_g: np.ndarray, last_p: np.ndarray) -> float:
    """Equation (3.62)."""
    return g @ g / (last_g @ last_g)


class ConjugateGradients:
    """p = -g + beta p (3.60), begun afresh every N steps. With no beta, steepest descent."""

    def __init__(self, beta: Callable[[np.ndarray, np.ndarray, np.ndarray], float] | None = None):
        self.beta, self.count = beta, 0
        self.last: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None

    def __call__(self, x: np.ndarray, g: np.ndarray, _: np.ndarray) -> np.ndarray:
        last, p = self.last, -g
        if last and self.beta and self.count % len(x):
            p = self.beta(g, *last[1:]) * last[2] - g
            if not _cosine(p, g) < -_SAFE:
                p, self.count = -g, 0
        self.last, self.count = (x, g, p), self.count + 1
        if last is None:
            return _first_step(g)
        # The formulae give no length (5.6.3). Assume the curvature met on the last step.
        s, y = x - last[0], g - last[1]
        if _cosine(s, y) > _SAFE:
            return p * -(g @ p) / (p @ p) * (s @ s) / (s @ y)
        return p * 2 * np.linalg.norm(s) / np.linalg.norm(p)


def _first_step(g: np.ndarray) -> np.ndarray:
    return -0.3 * g / np.linalg.norm(g)


def _cosine(u: np.ndarray, v: np.ndarray) -> float:
    return float(u @ v / (np.linalg.norm(u) * np.linalg.norm(v) + 1e-300))

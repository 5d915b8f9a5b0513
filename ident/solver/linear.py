"""The linear fits that give starting points, in time or in frequency.

A Steiglitz-McBride step minimises |A y - B u| over a monic A and any B, where the output y and the
input u have been divided by the last A. Powers of z are a badly conditioned basis for narrow-band
filters, so the polynomials are held in bases that Arnoldi's process makes orthonormal on the data,
and their roots are the eigenvalues of its recurrence.
"""

from collections.abc import Callable

import numpy as np


class Basis:
    """Polynomials in z up to `degree`, applied to a signal. `advance` multiplies by z.

    The signal may be longer than the weights, to have samples left to advance into them.
    """

    def __init__(
        self,
        signal: np.ndarray,
        degree: int,
        weights: np.ndarray,
        advance: Callable[[np.ndarray], np.ndarray],
    ):
        self.weights = weights
        self.recurrence = np.zeros((degree + 1, degree + 1))
        plain = np.zeros((degree + 1, len(signal)), signal.dtype)
        self.vectors = np.zeros((degree + 1, len(self._weigh(signal))))
        for k in range(degree + 1):
            vector = advance(plain[k - 1]) if k else signal
            for _ in range(2):  # once leaves too much of the earlier vectors
                overlap = self.vectors[:k] @ self._weigh(vector)
                self.recurrence[:k, k] += overlap
                vector = vector - overlap @ plain[:k]
            self.recurrence[k, k] = length = np.linalg.norm(self._weigh(vector)) or 1.0
            plain[k] = vector / length
            self.vectors[k] = self._weigh(plain[k])

    def _weigh(self, vector: np.ndarray) -> np.ndarray:
        return (vector[: len(self.weights)] * self.weights).view(np.float64)

    def roots(self, coefficients: np.ndarray) -> np.ndarray:
        """Of a combination of the basis. A root at infinity comes out as a very large one."""
        degree = len(coefficients) - 1
        companion = self.recurrence[:degree, 1:].copy()
        if degree:
            least = 1e-15 * np.abs(coefficients).max() or 1.0
            leading = coefficients[-1] if abs(coefficients[-1]) > least else least
            companion[:, -1] -= self.recurrence[-1, -1] * coefficients[:-1] / leading
        return np.linalg.eigvals(np.nan_to_num(companion, posinf=0, neginf=0)).astype(complex)

    def nearest_roots(self, target: np.ndarray) -> np.ndarray:
        """The roots of the polynomial that brings the signal nearest to `target`."""
        return self.roots(self.vectors @ self._weigh(target))


def relocate_poles(outputs: Basis, inputs: Basis, radius: float) -> np.ndarray:
    """The roots of the next A, within `radius`."""
    left = outputs.vectors - (outputs.vectors @ inputs.vectors.T) @ inputs.vectors
    lower = np.linalg.lstsq(np.nan_to_num(left[:-1].T), -np.nan_to_num(left[-1]), rcond=1e-13)[0]
    return within(outputs.roots(np.append(lower, 1)), radius)


def within(poles: np.ndarray, radius: float) -> np.ndarray:
    """Reflected into the unit circle, and drawn in to `radius`."""
    size = np.maximum(np.abs(poles), 1e-100)
    return poles * np.minimum(np.minimum(size, 1 / size), radius) / size

"""The colour of the noise on an output, as a short predictor finds it in a residual."""

import math

import numpy as np
from scipy import signal

from polezero._ident._regression import lagged_products

WHITE = np.ones(1)  # the filter for noise that has no colour
ORDER = 2  # of a filter that whitens
DEPTH = 0.01  # it takes the noise to have this much white in it, so it spans about 20 dB
CLEAR = 25  # the chi-square by which noise is not white


def news(residual: np.ndarray, order: int) -> float:
    """The power that the best predictor of this order leaves."""
    products = _products(residual, order)
    ridge = (1e-12 * products[0, 0] + 1e-300) * np.eye(order + 1)
    return float(np.linalg.cholesky(products + ridge)[-1, -1] ** 2)


def whitener(residual: np.ndarray, floor: float) -> np.ndarray:
    """A filter that starts with 1, has its zeros inside the circle, and whitens the residual.

    One whose power is below `floor` is only rounding, and counts as white.
    """
    own, next_, second = lagged_products(residual)
    if own <= floor * len(residual):
        return WHITE
    # Levinson's recursion.
    first = next_ / (own * (1 + DEPTH))
    last = (second / (own * (1 + DEPTH)) - first**2) / (1 - first**2)
    if -len(residual) * math.log((1 - first**2) * (1 - last**2)) < CLEAR:
        return WHITE
    return np.array([1, first * (last - 1), -last])


def whitened(values: np.ndarray, colour: np.ndarray) -> np.ndarray:
    """Without the first ORDER samples, which the filter needs."""
    return values[ORDER:] if colour is WHITE else np.convolve(values, colour, "valid")


def restored(residual: np.ndarray, colour: np.ndarray) -> np.ndarray:
    return residual if colour is WHITE else signal.lfilter([1], colour, residual)


def _products(values: np.ndarray, order: int) -> np.ndarray:
    lagged = np.lib.stride_tricks.sliding_window_view(values, len(values) - order)
    return np.einsum("in,jn->ij", lagged, lagged) / lagged.shape[1]

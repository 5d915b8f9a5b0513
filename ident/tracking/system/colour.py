"""The colour of the noise on an output, as a short predictor finds it in a residual."""

import math

import numpy as np
from scipy import signal

WHITE = np.ones(1)  # the filter for noise that has no colour
ORDER = 2  # of a filter that whitens
DEPTH = 0.01  # it takes the noise to have this much white in it, so it spans about 20 dB
CLEAR = 25  # the chi-square by which noise is not white


def news(residual: np.ndarray, order: int) -> float:
    """The power that the best predictor of this order leaves."""
    products = _products(residual, order)
    ridge = (1e-12 * products[0, 0] + 1e-300) * np.eye(order + 1)
    return float(np.linalg.cholesky(products + ridge)[-1, -1] ** 2)


def whitener(residual: np.ndarray) -> np.ndarray:
    """A filter that starts with 1, has its zeros inside the circle, and whitens the residual."""
    length = len(residual)
    own = [np.einsum("i,i", residual[lag:], residual[: length - lag]) for lag in range(ORDER + 1)]
    power = own[0] * (1 + DEPTH) + 1e-300
    weights = np.linalg.solve([[power, own[1]], [own[1], power]], own[1:])
    left = 1 - weights @ own[1:] / power
    return np.append(1, -weights) if -length * math.log(left) > CLEAR else WHITE


def whitened(values: np.ndarray, colour: np.ndarray) -> np.ndarray:
    """Without the first ORDER samples, which the filter needs."""
    return values[ORDER:] if colour is WHITE else np.convolve(values, colour, "valid")


def restored(residual: np.ndarray, colour: np.ndarray) -> np.ndarray:
    return residual if colour is WHITE else signal.lfilter([1], colour, residual)


def _products(values: np.ndarray, order: int) -> np.ndarray:
    lagged = np.lib.stride_tricks.sliding_window_view(values, len(values) - order)
    return np.einsum("in,jn->ij", lagged, lagged) / lagged.shape[1]

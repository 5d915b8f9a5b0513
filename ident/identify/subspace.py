"""Poles to start from, by balanced truncation of an impulse response (Kung's method).

The leading eigenvectors of the response's Hankel matrix span the states that matter most. A shift
by one sample within that span is the state matrix. A driven record first gives its impulse response
through a long ARX model.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg, signal

from polezero._ident.solver.separable import orthonormalize

_DENSE = 600  # samples, up to which the Hankel matrix is factored whole
_SPARE_VECTORS, _POWER_STEPS = 16, 3  # of the subspace iteration for longer responses


def hankel_vectors(response: np.ndarray, count: int) -> np.ndarray:
    """(samples, count), the strongest first. The response's first sample needs no state."""
    tail = np.pad(response[1:], (0, max(count + 2 - len(response), 0)))
    if len(tail) <= _DENSE:
        values, vectors = linalg.eigh(linalg.hankel(tail))
    else:

        def times(block: np.ndarray) -> np.ndarray:
            return signal.fftconvolve(tail[:, None], block[::-1], axes=0)[len(tail) - 1 :]

        block = np.random.default_rng(0).standard_normal((len(tail), count + _SPARE_VECTORS))
        for _ in range(_POWER_STEPS):
            block = linalg.qr(times(block), mode="economic")[0]
        values, vectors = linalg.eigh(block.T @ times(block))
        vectors = block @ vectors
    return vectors[:, np.argsort(-np.abs(values))[:count]]


def balanced_poles(vectors: np.ndarray, count: int) -> np.ndarray:
    return np.linalg.eigvals(vectors[:-1, :count].T @ vectors[1:, :count]) + 0j


def arx_response(input: np.ndarray, output: np.ndarray, order: int, length: int) -> np.ndarray:
    """The impulse response of the least-squares ARX model with a constant."""
    inputs, outputs = (sliding_window_view(v, order + 1)[:, ::-1].T for v in (input, output))
    mixing, basis = orthonormalize(np.vstack((inputs, outputs[1:], np.ones(inputs.shape[1]))))
    found = basis @ outputs[0] @ mixing
    b, a = found[: order + 1], np.append(1, -found[order + 1 : -1])
    # An unstable model is tapered, which draws its poles inside the circle.
    taper = max(np.abs(np.roots(a)).max(initial=0), 1) ** -np.arange(order + 1.0)
    return signal.lfilter(b * taper, a * taper, signal.unit_impulse(length))

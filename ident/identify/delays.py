"""The cost of every delay at once, with the poles held and all that is linear fitted again."""

from dataclasses import replace

import numpy as np
from scipy import signal

from polezero._ident.identify.experiment import Experiment, Structure
from polezero._ident.solver.orthonormal import Chain
from polezero._ident.solver.separable import free_responses, orthonormalize

_MOST_ENTRIES = 2_000_000  # of the normal matrices that are held at one time


def scan_delays(
    experiment: Experiment, structure: Structure, poles: np.ndarray, delays: range
) -> np.ndarray:
    """The costs, all from the structure's first sample on. Unrecorded input counts as level."""
    whole, first = experiment.problem(replace(structure, delay=0)), structure.first
    count, whiten = len(experiment), experiment.noise.whiten
    sections = whole.vector(poles).reshape(-1, 2)
    chain = Chain(sections, structure.poles, structure.zeros)
    rows = orthonormalize(whiten(chain.apply(whole.input + 1e-100, None)))[1]
    others = whole.trends[:, first:]
    if whole.transient:
        free = free_responses(sections, structure.poles, structure.zeros, count - first)
        others = np.vstack((free, others))
    others, target = orthonormalize(whiten(others))[1], whiten(whole.output[first:])
    target = target - others @ target @ others
    fixed = np.pad(np.vstack((target, others)), ((0, 0), (first, 0)))

    size = max(_MOST_ENTRIES // (len(rows) * max(len(rows), len(fixed))), 1)
    blocks = [delays[k : k + size] for k in range(0, len(delays), size)]
    explained = [_explained(rows, fixed, first, block) for block in blocks]
    return target @ target - np.concatenate(explained)


def _explained(rows: np.ndarray, fixed: np.ndarray, first: int, delays: range) -> np.ndarray:
    """The energy of fixed[0] that the delayed rows explain beyond the rest of `fixed`."""
    count, lags = rows.shape[1], np.array(delays)
    if len(lags) < 64:
        products = np.array([rows[:, : count - lag] @ fixed[:, lag:].T for lag in lags])
    else:
        convolved = (signal.fftconvolve(fixed, row[None, ::-1], axes=1) for row in rows)
        products = np.array([each[:, count - 1 + lags] for each in convolved]).transpose(2, 0, 1)
    normal = _sums(rows, count - lags) - _sums(rows, np.maximum(first - lags, 0))
    normal -= products[..., 1:] @ products[..., 1:].transpose(0, 2, 1)
    shares = np.linalg.solve(normal + 1e-9 * np.eye(len(rows)), products[..., :1])
    return np.sum(shares * products[..., :1], axis=(1, 2))


def _sums(rows: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The normal matrix of the samples before each end."""
    head, part = rows[:, : ends.min()], rows[:, ends.min() : ends.max()].T
    steps = np.concatenate(([head @ head.T], part[:, :, None] * part[:, None]))
    return np.cumsum(steps, axis=0)[ends - ends.min()]

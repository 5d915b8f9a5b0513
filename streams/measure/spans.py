"""Sets of times, as (spans, 2) arrays of starts and ends that rise and do not touch."""

import numpy as np
from numpy.typing import ArrayLike


def union(*sets: ArrayLike) -> np.ndarray:
    """The arguments may be in any order, and may overlap."""
    spans = np.concatenate([np.empty((0, 2)), *(np.reshape(each, (-1, 2)) for each in sets)])
    spans = spans[spans[:, 1] > spans[:, 0]]
    if not len(spans):
        return spans
    starts, ends = np.sort(spans, axis=0).T
    breaks = starts[1:] > ends[:-1]
    return np.column_stack([starts[np.append(True, breaks)], ends[np.append(breaks, True)]])


def complement(spans: np.ndarray) -> np.ndarray:
    return np.concatenate([[-np.inf], spans.ravel(), [np.inf]]).reshape(-1, 2)


def without(spans: np.ndarray, removed: np.ndarray) -> np.ndarray:
    return union(complement(union(complement(spans), removed)))


def contain(spans: np.ndarray, times: np.ndarray) -> np.ndarray:
    """For each time, whether it is in the set."""
    return np.searchsorted(spans.ravel(), times, "right") % 2 == 1


def meet(spans: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """For each interval, whether any of it is in the set."""
    return np.searchsorted(spans[:, 0], ends) > np.searchsorted(spans[:, 1], starts, "right")

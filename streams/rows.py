"""Frames as arrays: all of a `Track` that its writers need, so that they need not import it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, SupportsIndex

import numpy as np

from polezero._errors import InputError
from polezero._streams.schema import FIELDS, FrameFields
from polezero._streams.settings import Settings


@dataclass(frozen=True, eq=False, repr=False)
class Rows(FrameFields[np.ndarray, np.ndarray, np.ndarray, np.ndarray]):
    """Each field of a frame as an array with a row for each frame."""

    sample_rate: float
    settings: Settings
    format_version: int | None = None

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, frames: SupportsIndex | slice | Sequence[int] | np.ndarray) -> Self:
        """The frames at an index, a slice, a list of indices or a mask. A slice shares memory."""
        index: Any = frames
        if isinstance(index, slice):
            if any(isinstance(end, float) for end in (index.start, index.stop)):
                raise TypeError("a slice counts frames; for seconds use between(start, end)")
        elif isinstance(index, int | np.integer) and not isinstance(index, bool):
            index = [index]
        elif isinstance(index, tuple) or np.ndim(index) != 1:
            raise TypeError(f"frames are picked by an index, slice, list or mask, not {frames!r}")
        return replace(self, **{name: getattr(self, name)[index] for name in FIELDS})

    def between(self, start: float | None = None, end: float | None = None) -> Self:
        """The frames centred from `start` up to, but not at, `end`. They keep their times.

        start, end
            In seconds. None is no limit.

        >>> vowel = track.between(0.25, 0.4)
        """
        # A frame whose time prints as 0.25 counts as there, however that time was rounded.
        time = self.time + 1e-6 * self.settings.hop
        low, high = -np.inf if start is None else start, np.inf if end is None else end
        if not low <= high:
            raise InputError(f"start ({start}) must be a time no later than end ({end})")
        return self[(time >= low) & (time < high)]

    @classmethod
    def concatenate(cls, pieces: Iterable[Self]) -> Self:
        """Join pieces in the order given. The frames keep their times.

        pieces
            One or more tracks with the same settings and sample rate, such as those of a `Tracker`.

        >>> whole = polezero.Track.concatenate([track[:100], track[100:]])
        """
        if not (pieces := list(pieces)):
            raise InputError("there are no tracks to join")
        first, *rest = pieces
        if not rest:
            return first
        for piece in rest:
            rates = piece.sample_rate, first.sample_rate
            if piece.settings != first.settings or (rates[0] != rates[1] and rates[0] > 0):
                raise InputError("tracks with different settings or sample rates cannot be joined")
        joined: dict[str, Any] = {
            name: _stacked([getattr(piece, name) for piece in (first, *rest)]) for name in FIELDS
        }
        return replace(first, **joined)


def _stacked(arrays: list[np.ndarray]) -> np.ndarray:
    """One release may give more columns than another did, and the narrower get NaN for them."""
    if len({values.shape[1:] for values in arrays}) == 1:
        return np.concatenate(arrays)
    width = max(values.shape[1] for values in arrays)
    stack = np.full((sum(map(len, arrays)), width, *arrays[0].shape[2:]), np.nan, arrays[0].dtype)
    start = 0
    for values in arrays:
        stack[start : start + len(values), : values.shape[1]] = values
        start += len(values)
    return stack

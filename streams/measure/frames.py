"""Frames as one matrix, and their values at points and over intervals."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from polezero._streams.storage.records import flat_columns, split_columns
from polezero._streams.track import Track

_MEASURE = re.compile(r"(f|b|z|zb)\d+")
_EDGE = 0.05  # seconds; no frame is centred at the very start or end of a recording
_LEAP = 1.25  # a ratio of pitch or antiformant that is a jump, with no values in between


@dataclass(frozen=True)
class Frames:
    """`values` is (frames, names). Times rise by `hop`, but for stretches that were left out."""

    names: tuple[str, ...]
    hop: float
    time: np.ndarray
    values: np.ndarray
    status: np.ndarray

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice | np.ndarray) -> "Frames":
        return Frames(self.names, self.hop, self.time[rows], self.values[rows], self.status[rows])

    def columns(self, *names: str) -> np.ndarray:
        return self.values[:, [self.names.index(name) for name in names]]

    def between(self, start: float, end: float) -> "Frames":
        first, stop = self.time.searchsorted([start - 1e-9, end - 1e-9])
        return self[first:stop]


def reach(hop: float) -> float:
    """The seconds from a point within which a frame may stand for it."""
    return max(hop, _EDGE)


def measures_in(track: Track, brief: bool) -> tuple[str, ...]:
    """The columns of a track that a table takes, in the table's order."""
    if brief:
        return tuple(filter(_MEASURE.fullmatch, split_columns(track)[0]))
    lists = [(("f", "u", "b"), track.formants), (("z", "zb"), track.antiformants)]
    numbered = (
        f"{prefix}{index + 1}"
        for prefixes, values in lists
        for index in range(values.shape[1])
        for prefix in prefixes
    )
    return (*numbered, "f0", "intensity")


def frames_of(track: Track, names: tuple[str, ...]) -> Frames:
    columns = flat_columns(track)
    values = np.column_stack([columns[name] for name in names])
    return Frames(names, track.settings.hop, track.time, values, track.status)


def concatenate(pieces: Sequence[Frames]) -> Frames:
    return Frames(
        pieces[0].names,
        pieces[0].hop,
        np.concatenate([piece.time for piece in pieces]),
        np.concatenate([piece.values for piece in pieces]),
        np.concatenate([piece.status for piece in pieces]),
    )


def sample(frames: Frames, times: np.ndarray, nearest: bool = False) -> Frames:
    """Values on the line between two frames, or the nearer frame's if the other has none.

    The status is the nearer frame's, and empty where no frame is within reach.
    """
    if not len(frames):
        nothing = np.full((len(times), len(frames.names)), np.nan)
        return Frames(frames.names, frames.hop, times, nothing, np.full(len(times), ""))
    after = frames.time.searchsorted(times)
    before, after = np.maximum(after - 1, 0), np.minimum(after, len(frames) - 1)
    early = times <= (frames.time[before] + frames.time[after]) / 2
    near, far = frames[np.where(early, before, after)], frames[np.where(early, after, before)]
    values, distance = near.values, np.abs(times - near.time)
    if not nearest:
        gap = np.abs(far.time - near.time)
        share = np.where((gap > 0) & (gap < 1.5 * frames.hop), distance / frames.hop, 0)
        with np.errstate(all="ignore"):
            steps, ratios = far.values - values, np.abs(np.log(far.values / values))
        may_leap = np.array([name == "f0" or name.startswith("z") for name in frames.names])
        steps[~np.isfinite(steps) | (may_leap & (ratios > np.log(_LEAP)))] = 0
        values = values + share[:, None] * steps
    within = distance <= reach(frames.hop)
    values[~within] = np.nan
    return Frames(frames.names, frames.hop, times, values, np.where(within, near.status, ""))


def inside(frames: Frames, start: float, end: float) -> Frames:
    """The frames of an interval. One that holds none is given the values at its middle."""
    found = frames.between(start, end)
    return found if len(found) else sample(frames, np.array([(start + end) / 2]))


def mean(frames: Frames) -> np.ndarray:
    """Of each column, where it has a value. Intensity is averaged as power."""
    values, level = frames.values.copy(), frames.names.index("intensity")
    values[:, level] = 10 ** (values[:, level] / 10)
    with np.errstate(all="ignore"):
        means = np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0)
        means[level] = 10 * np.log10(means[level])
    return means


def dct(frames: Frames, start: float, end: float, names: Sequence[str], count: int) -> np.ndarray:
    """(names, count) coefficients c, where a track is near the sum of c[k] cos(pi k t), t in 0..1.

    Gaps are bridged by a line. A track that is missing for most of the interval has none.
    """
    size = max(4 * count, len(frames), 32)
    shares = (np.arange(size) + 0.5) / size
    basis = np.cos(np.pi * np.arange(count)[:, None] * shares) * 2 / size
    basis[0] /= 2
    coefficients = np.full((len(names), count), np.nan)
    for row, values in enumerate(frames.columns(*names).T):
        known = np.isfinite(values)
        if 2 * known.sum() > len(frames):
            track = np.interp(start + shares * (end - start), frames.time[known], values[known])
            coefficients[row] = basis @ track
    return coefficients

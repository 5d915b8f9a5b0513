"""Between SciPy's rows of b0 b1 b2 a0 a1 a2 and the sections that the minimisers work on."""

from dataclasses import dataclass

import numpy as np

from polezero._errors import InputError
from polezero._ident.solver.region import Region


@dataclass(frozen=True)
class SosRows:
    """Which rows of an `sos` hold the sections. A row's numerator may start with a delay."""

    zeros: np.ndarray  # the order of each row's numerator, without its delay
    poles: np.ndarray
    delays: np.ndarray

    @classmethod
    def of(cls, zeros: int, poles: int, delay: int = 0, sos: np.ndarray | None = None) -> "SosRows":
        """Room for so many roots, around those that `sos` has. A delay takes the place of zeros."""
        sos = np.zeros((0, 6)) if sos is None else sos
        rows = max(len(sos), (zeros + 1) // 2, (poles + 1) // 2, 1)
        tops, bottoms, delays = np.zeros((3, rows), dtype=int)
        tops[: len(sos)], bottoms[: len(sos)] = orders(sos)
        delays[: len(sos)] = np.argmax(sos[:, :3] != 0, axis=1)
        for name, given, wanted in (("zeros", tops, zeros), ("poles", bottoms, poles)):
            if given.sum() > wanted:
                raise InputError(f"the start has {given.sum()} {name}, more than {name}={wanted}")
            _fill(given, wanted, np.full(rows, 2))
        _fill(delays[::-1], max(delay, delays.sum()), tops[::-1])
        return cls(tops - delays, bottoms, delays)

    def pick(self, sos: np.ndarray) -> np.ndarray:
        """The entries of an array shaped like an `sos` that belong to each section."""
        padded = np.zeros((len(self.zeros), 8), sos.dtype)
        padded[: len(sos), [0, 1, 2, 5, 6, 7]] = sos
        tops = np.take_along_axis(padded, self.delays[:, None] + np.arange(3), axis=1)
        return np.vstack((tops[self.zeros > 0], padded[self.poles > 0, 5:]))

    def vector(self, sos: np.ndarray) -> np.ndarray:
        sections = self.pick(sos)
        return (sections[:, 1:] / np.where(sections[:, :1], sections[:, :1], 1)).ravel()

    def region(self, fixed: np.ndarray | None, radius: float, reflect: bool = False) -> Region:
        degrees = np.concatenate((self.zeros[self.zeros > 0], self.poles[self.poles > 0]))
        free = degrees[:, None] > np.arange(2)
        if fixed is not None:
            free &= ~self.pick(fixed)[:, 1:]
        return Region(int(np.count_nonzero(self.zeros)), degrees, free, radius, reflect)

    def sos(self, x: np.ndarray) -> np.ndarray:
        sections, count = x.reshape(-1, 2), np.count_nonzero(self.zeros)
        sos = np.tile([1.0, 0, 0, 1, 0, 0], (len(self.zeros), 1))
        sos[self.zeros > 0, 1:3], sos[self.poles > 0, 4:] = sections[:count], sections[count:]
        for row, delay in zip(sos, self.delays, strict=True):
            row[:3] = np.roll(row[:3], delay)
        return sos + 0.0


def orders(sos: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The highest delay in each row's numerator, and in its denominator."""
    tops, bottoms = ((sos.reshape(-1, 2, 3) != 0) * np.arange(3)).max(axis=2).T
    return tops, bottoms


def _fill(counts: np.ndarray, total: int, most: np.ndarray) -> None:
    """Raise the counts to a total, the rows that are partly filled first."""
    for row in np.argsort(counts == 0, kind="stable"):
        counts[row] += min(most[row] - counts[row], total - counts.sum())

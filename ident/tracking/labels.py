"""From the sections of a model of fixed order to formants, antiformants and columns of roots.

Every complex pair is a formant or an antiformant, in rising order. Sections keep the columns that
they had, but two swap whenever that brings them nearer to the last frame's roots.
"""

from dataclasses import dataclass

import numpy as np

from polezero._cepstrum.targets import Targets
from polezero._ident._labels import ColumnKernel, list_peaks
from polezero._ident.solver.cascade import to_sos
from polezero._ident.tracking.fits import Slots


@dataclass(frozen=True)
class Labelled:
    formants: np.ndarray
    bandwidths: np.ndarray
    antiformants: np.ndarray
    antibandwidths: np.ndarray
    poles: np.ndarray
    zeros: np.ndarray
    sos: np.ndarray


class Labeller:
    def __init__(self, slots: Slots) -> None:
        self._slots = slots
        self._zero_columns, self._pole_columns = ColumnKernel(), ColumnKernel()
        self._columns = max(slots.resonators, 4)

    def run(self, targets: Targets, sections: np.ndarray) -> Labelled:
        split, free = self._slots.numerators, self._slots.free
        numerator, denominator = sections[:, :split].copy(), sections[:, split:].copy()
        formants = np.full((2, len(sections), self._columns), np.nan)
        resonators = denominator[:, : self._slots.resonators].copy()
        list_peaks(resonators, targets.ceiling, *formants)
        count = self._slots.antiformants
        antiformants = np.full((2, len(sections), max(count, 1)), np.nan)
        list_peaks(numerator[:, :count].copy(), targets.ceiling, *antiformants)
        zeros = _steady_roots(self._zero_columns, numerator, free[:split])
        poles = _steady_roots(self._pole_columns, denominator, free[split:])
        sos = to_sos(numerator, denominator)
        sos[np.isnan(sos)] = 0
        sos[targets.terms == 0] = np.nan
        return Labelled(
            formants[0], formants[1], antiformants[0], antiformants[1], poles, zeros, sos
        )


def _steady_roots(columns: ColumnKernel, sections: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Put `sections` in their columns, in place, and return their roots."""
    pairs = int(free[:, 1].sum())
    parts = np.empty((*sections.shape[:2], 4))
    columns.run(sections, parts, pairs)
    roots = parts.view(complex).reshape(len(sections), free.size)
    if pairs < len(free):
        roots[:, -2] = -sections[:, -1, 0]
        return roots[:, :-1].copy()
    return roots

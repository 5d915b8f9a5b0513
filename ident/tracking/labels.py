"""From fitted sections to formants, antiformants and steady columns of roots.

Formant numbers go to the resonators in rising order, by dynamic programming within the frame. It
may pass over a broad resonator, and prefers the frequencies of the last frame and the usual range
of each formant. Columns of roots are matched to the last frame's by least total distance.
"""

from dataclasses import dataclass

import numpy as np

from polezero._cepstrum.targets import Targets
from polezero._ident._labels import ColumnKernel, FormantKernel, list_peaks
from polezero._ident.solver.cascade import to_sos
from polezero._ident.tracking.fits import Slots

TUNING = {
    "skip_cost": 6.6,  # for passing over a sharp peak
    "skip_width": 178.0,  # Hz at 0 Hz: a peak this broad costs half as much to pass over
    "width_slope": 0.025,  # that width's growth with frequency
    "width_cost": 0.104,  # for naming a peak, in proportion to its width
    "continuity": 0.657,  # for a leap from the formant's last frequency
    "leap": 0.168,  # the ln of the ratio that counts as a whole leap
    "follow": 0.56,  # how fast trust in the last frame comes with voicing
    "unvoiced_follow": 0.35,  # and goes without it
    "prior_cost": 0.385,  # for a formant beyond its usual range
    # Those ranges: the middle as a share of the talker's ceiling, and the ln of the spread.
    "f1": 0.08,
    "f2": 0.337,
    "f3": 0.531,
    "f4": 0.706,
    "s1": 0.364,
    "s2": 0.331,
    "s3": 0.286,
    "s4": 0.14,
}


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
    """With `select`, poles compete to be formants. Without it, every complex pair is one."""

    def __init__(self, slots: Slots, hop: float, select: bool) -> None:
        self._slots = slots
        self._formants = FormantKernel(hop, TUNING) if select else None
        self._zero_columns, self._pole_columns = ColumnKernel(), ColumnKernel()
        # The top resonator stands in for all the formants above the band, so it is not one itself.
        self._columns = max(slots.resonators - select, 4)

    def run(self, targets: Targets, sections: np.ndarray) -> Labelled:
        split, free = self._slots.numerators, self._slots.free
        numerator, denominator = sections[:, :split].copy(), sections[:, split:].copy()
        formants = np.full((2, len(sections), self._columns), np.nan)
        resonators = denominator[:, : self._slots.resonators].copy()
        if self._formants:
            self._formants.run(
                resonators, targets.ceiling, targets.talker, targets.pitch.f0, *formants
            )
        else:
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

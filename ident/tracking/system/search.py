"""The choice of the orders and the delay.

A structure is changed one move at a time, and a move is kept if it lowers Schwarz's criterion.
With an input, the criterion counts only what a short predictor leaves of the residual, so that
coloured noise does not pass for dynamics. A mode that moves looks like several that stand still, so
where there is drift the residual is that of the model that drifts.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from polezero._ident.tracking.system.colour import news
from polezero._ident.tracking.system.drift import Drift
from polezero._ident.tracking.system.ladder import (
    FLOOR,
    Fit,
    Ladder,
    Structure,
    Window,
    sections_of,
)
from polezero._ident.tracking.system.starts import NO_SECTIONS, onsets, promising_poles

COLOUR = 4  # the order of the predictor that allows for coloured noise
DRAFT = 2048  # rows
ITERATIONS = 12
ROWS_A_PARAMETER = 5  # the fewest
MARGIN = 2  # by which a move must lower the criterion, so that a tie does not flicker


@dataclass(frozen=True)
class Bounds:
    order: int
    taps: int
    delay: int | None  # None leaves it to be found

    def allow(self, structure: Structure, window: Window) -> bool:
        order, taps = structure.order, structure.taps
        fewest_taps = order if window.predicts else 1
        return (
            order <= self.order
            and fewest_taps <= taps <= self.taps
            and 0 <= structure.delay <= window.lead
            and ROWS_A_PARAMETER * (order + taps + structure.transients) <= len(window)
        )


class Scored(NamedTuple):
    criterion: float
    fit: Fit


class Search:
    """The moves, on one window."""

    def __init__(
        self, ladder: Ladder, window: Window, bounds: Bounds, degree: int, smear: float
    ) -> None:
        """Every structure may drift as a polynomial of this `degree`. One whose cost is more than
        the share `smear` due to drift does not grow: new roots would only mimic the drift."""
        self._degree, self._smear = degree, smear
        self._judged: tuple[Fit, bool] | None = None
        self._ladder, self._window, self._bounds = ladder, window, bounds
        self.moves: list[Callable[[Fit], Scored | None]] = [
            self._add_pair,
            self._add_real,
            self._drop_root,
            self._drop_tap,
            self._add_tap,
        ]
        if bounds.delay is None:
            self.moves += [self._earlier, self._later]

    def score(self, fit: Fit) -> Scored:
        length, structure = len(self._window), fit.structure
        residual = fit.residual
        if self._degree:
            residual = Drift(self._ladder, self._window, fit, length / 2).leftover(self._degree)
        misfit = length * math.log(news(residual, 0 if self._window.predicts else COLOUR) + FLOOR)
        parameters = (structure.order + structure.taps) * (1 + self._degree)
        return Scored(misfit + math.log(length) * parameters + 2 * structure.transients, fit)

    def attempt(self, move: Callable[[Fit], Scored | None], best: Scored) -> Scored:
        """Repeat a move for as long as it pays."""
        while (rival := move(best.fit)) and rival.criterion < best.criterion - MARGIN:
            best = rival
        return best

    def polish(self, best: Scored) -> Scored:
        """Go round the moves until none pays."""
        failures, turn = 0, 0
        while failures < len(self.moves):
            found = self.attempt(self.moves[turn % len(self.moves)], best)
            failures = failures + 1 if found is best else 1
            best, turn = found, turn + 1
        return best

    def challenged(self, held: Scored | None) -> Scored:
        """The better of the model in hand and one grown from nothing, polished."""
        given = self._bounds.delay
        grown = self._afresh(onsets(self._ladder, self._window) if given is None else [given])
        rival = self.polish(grown)
        delay = rival.fit.structure.delay
        if abs(delay - grown.fit.structure.delay) > 2:  # some roots only mimic the difference
            rival = min(rival, self.polish(self._afresh([delay])), key=_criterion)
        if not held or rival.criterion < held.criterion - MARGIN:
            return rival
        is_simpler = rival.fit.structure.order < held.fit.structure.order
        return rival if is_simpler and self._is_smeared(rival.fit) else self.polish(held)

    def _is_smeared(self, fit: Fit) -> bool:
        if not self._judged or self._judged[0] is not fit:
            drift = Drift(self._ladder, self._window, fit, len(self._window) / 2)
            self._judged = fit, fit.structure.order > 0 and drift.share() > self._smear
        return self._judged[1]

    def _afresh(self, delays: list[int]) -> Scored:
        """A part of the window is enough to find the strong modes, and much quicker."""
        draft = Search(
            self._ladder, self._window.last(DRAFT), self._bounds, self._degree, self._smear
        )
        taps = int(not self._window.predicts)
        starts = (Structure(NO_SECTIONS, 0, taps, delay) for delay in delays)
        best = min(map(draft._grown, starts), key=_criterion)
        return best if len(self._window) <= DRAFT else self._grown(best.fit.structure)

    def _grown(self, start: Structure) -> Scored:
        best = latest = self.score(self._ladder.fit(self._window, start, ITERATIONS))
        failures = 0  # one pair may gain little until the next joins it
        while failures < 2 and (grown := self._add_pair(latest.fit)):
            latest, failures = grown, failures + 1
            if grown.criterion < best.criterion:
                best, failures = grown, 0
        return best

    def _best_of(self, starts: Iterable[Structure]) -> Scored | None:
        """Search from the allowed start that fits best as it is."""
        allowed = [start for start in starts if self._bounds.allow(start, self._window)]
        if not allowed:
            return None
        start = allowed[0]
        if len(allowed) > 1:
            start = min(allowed, key=lambda start: self._ladder.fit(self._window, start).cost)
        return self.score(self._ladder.fit(self._window, start, ITERATIONS))

    def _with_roots(self, old: Structure, roots: np.ndarray, taps: int) -> Structure:
        taps = min(max(taps, int(not self._window.predicts)), self._bounds.taps)
        return Structure(sections_of(roots), len(roots), taps, old.delay)

    def _add_pair(self, fit: Fit) -> Scored | None:
        old, bounds = fit.structure, self._bounds
        if self._is_smeared(fit):
            return None
        if old.order + 2 > bounds.order:
            return self._best_of([replace(old, taps=old.taps + 2)])
        poles = promising_poles(self._window, fit, paired=True)
        grown = (np.append(old.roots, [pole, pole.conjugate()]) for pole in poles)
        return self._best_of(self._with_roots(old, roots, old.taps + 2) for roots in grown)

    def _add_real(self, fit: Fit) -> Scored | None:
        old = fit.structure
        if old.order == self._bounds.order or self._is_smeared(fit):
            return None
        grown = (np.append(old.roots, pole) for pole in promising_poles(self._window, fit, False))
        return self._best_of(self._with_roots(old, roots, old.taps + 1) for roots in grown)

    def _drop_root(self, fit: Fit) -> Scored | None:
        """Drop a pair or a real root, or turn a pair into one real root; with taps or without."""
        old = fit.structure
        roots = old.roots
        one_less, two_less = [], []
        for index in np.flatnonzero(roots.imag >= 0):
            if roots[index].imag == 0:
                one_less.append(np.delete(roots, index))
                continue
            others = np.delete(roots, [index, index + 1])
            two_less.append(others)
            if abs(roots[index].imag) < 2 * (1 - abs(roots[index].real)):
                one_less.append(np.append(others, roots[index].real))
        rivals = []
        for fewer, choices in enumerate([one_less, two_less], 1):
            rivals.append(
                self._best_of(self._with_roots(old, r, old.taps - fewer) for r in choices)
            )
            if self._window.predicts or old.taps <= old.order - fewer:
                rivals.append(self._best_of(self._with_roots(old, r, old.taps) for r in choices))
        return _lowest(rivals)

    def _drop_tap(self, fit: Fit) -> Scored | None:
        old = fit.structure
        starts = [replace(old, taps=old.taps - 1)]
        if self._bounds.delay is None:
            starts.append(replace(old, taps=old.taps - 1, delay=old.delay + 1))
        return self._best_of(starts)

    def _add_tap(self, fit: Fit) -> Scored | None:
        old = fit.structure
        if self._is_smeared(fit):
            return None
        starts = [replace(old, taps=old.taps + 1)]
        if self._bounds.delay is None:
            starts.append(replace(old, taps=old.taps + 1, delay=old.delay - 1))
        return self._best_of(starts)

    def _earlier(self, fit: Fit) -> Scored | None:
        return self._shifted(fit.structure, -1)

    def _later(self, fit: Fit) -> Scored | None:
        return self._shifted(fit.structure, 1)

    def _shifted(self, old: Structure, sign: int) -> Scored | None:
        return self._best_of(replace(old, delay=old.delay + sign * step) for step in (1, 3, 9))


def _criterion(scored: Scored) -> float:
    return scored.criterion


def _lowest(rivals: Iterable[Scored | None]) -> Scored | None:
    return min(filter(None, rivals), key=_criterion, default=None)

"""One frame after another: warm starts, when to think again, and the length of the window."""

import math
from dataclasses import dataclass, replace

import numpy as np

from polezero._ident.tracking.system.estimate import Estimate, estimate
from polezero._ident.tracking.system.ladder import Fit, Ladder, Structure, Window
from polezero._ident.tracking.system.model import NO_MODEL, POOR, Levels, Model, describe
from polezero._ident.tracking.system.search import ITERATIONS, Bounds, Search

SHORTEST = 96  # rows to which a window may shrink
# The window shrinks when a pole sweeps more of its own widths than FAST, and grows below SLOW.
FAST, SLOW, STRIDE = 1.0, 0.5, 1.4
# The structure is reviewed if the noise changes by UNEASY, and grown afresh if it rises by LOST.
UNEASY, LOST = 1.25, 2
# Otherwise it is reviewed after a rest, in windows, which doubles each time that nothing changes.
FIRST_REST, LONGEST_REST = 4, 32
WORK_A_SECOND = 1e8  # of `Ladder.work`, on reviews: a part of one core, so that live use keeps up


@dataclass(frozen=True)
class Span:
    """Of a window, in samples."""

    longest: int
    ahead: int  # of the frame's instant, at most
    adapts: bool


@dataclass(frozen=True)
class Excerpt:
    """The finite samples about a frame. With an input, they begin early enough for its delay."""

    output: np.ndarray
    input: np.ndarray | None
    first: int  # the place of output[0] in the stream
    instant: float  # the frame's place in the stream


class Follower:
    def __init__(self, rate: float, bounds: Bounds, span: Span) -> None:
        self._rate, self._bounds, self.span = rate, bounds, span
        self._ladder = Ladder(span.longest, max(bounds.order, bounds.taps, 8))
        self.lead = span.longest // 4 if bounds.delay is None else bounds.delay
        self._length = span.longest
        self._structure: Structure | None = None
        self._usual = np.ones(2)  # the log of the residual's power: as it is, and over the output's
        self._reviewed_length, self._rest = 0, FIRST_REST
        self._earliest = self._due = -math.inf  # places in the stream, for the next review

    def run(self, excerpt: Excerpt) -> Model:
        self._ladder.iterations = 0
        while True:
            rows = self._rows(excerpt)
            lead = min(self.lead, rows.start)
            output = excerpt.output[rows]
            driver = excerpt.output if excerpt.input is None else excerpt.input
            driver = driver[rows.start - lead : rows.stop]
            if len(output) < 8 or np.ptp(output) == 0 or np.ptp(driver) == 0:
                return NO_MODEL
            levels = Levels.of(output, None if excerpt.input is None else driver)
            window = levels.window(output, driver)
            instant = excerpt.instant - excerpt.first - rows.start
            fit, found = self._fit(window, levels, excerpt.instant, instant)
            if not self._adapt(found.sweep, len(window)):
                model = describe(window, levels, fit, found, self._bounds)
                return replace(model, iterations=self._ladder.iterations)

    def _rows(self, excerpt: Excerpt) -> slice:
        """The first rows of a stream only serve as the past of later ones."""
        centre, count = round(excerpt.instant) - excerpt.first, len(excerpt.output)
        stop = min(centre + min(self._length // 2, self.span.ahead), count)
        lead = self.lead if self._bounds.delay is not None else min(self.lead, count // 4)
        return slice(min(max(stop - self._length, lead), stop), stop)

    def _adapt(self, sweep: float, length: int) -> bool:
        """Set the length of the window. Return whether this frame needs a shorter one."""
        if not self.span.adapts:
            return False
        if sweep > FAST and length / STRIDE >= max(SHORTEST, self.span.longest / 32):
            self._length = int(length / STRIDE)
            return True
        if sweep < SLOW:
            self._length = min(int(self._length * STRIDE**0.5), self.span.longest)
        return False

    def _fit(
        self, window: Window, levels: Levels, place: float, instant: float
    ) -> tuple[Fit, Estimate]:
        search, start = Search(self._ladder, window, self._bounds), self._structure
        warm, lost = None, True
        if start and search.allows(start):
            warm = self._ladder.fit(window, start, ITERATIONS, enough=8 * start.order + 8)
            found = estimate(self._ladder, window, warm, instant)
            change = self._noise(window, levels, warm) - self._usual
            # With an input, a louder one raises only the first, and a quieter one the second.
            rise = change[0] if window.predicts else np.median([*change, 0])
            self._usual += change / 4
            lost = rise > math.log(LOST) or warm.cost > POOR * len(window)
            lost |= len(window) > 3 * self._reviewed_length
            uneasy = abs(rise) > math.log(UNEASY) or found.unsure(len(window))
            if place < self._earliest or not (lost or uneasy or place >= self._due):
                self._structure = warm.structure
                return warm, found
        fit = self._review(search, warm, lost or self._rest == LONGEST_REST, place)
        self._structure, self._usual = fit.structure, self._noise(window, levels, fit)
        return fit, estimate(self._ladder, window, fit, instant)

    def _review(self, search: Search, warm: Fit | None, afresh: bool, place: float) -> Fit:
        work = self._ladder.work
        held = search.score(warm) if warm else None
        best = search.challenged(held) if afresh or not held else search.polish(held)
        length = len(best.fit.residual)
        if afresh:
            self._reviewed_length = length
        self._rest = min(2 * self._rest, LONGEST_REST) if best is held else FIRST_REST
        pause = (self._ladder.work - work) / WORK_A_SECOND * self._rate
        self._earliest, self._due = place + max(length / 4, pause), place + self._rest * length
        return best.fit

    @staticmethod
    def _noise(window: Window, levels: Levels, fit: Fit) -> np.ndarray:
        return math.log(fit.cost / len(window)) + np.array([2 * math.log(levels.output_scale), 0])

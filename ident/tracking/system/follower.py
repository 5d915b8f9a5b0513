"""One frame after another: warm starts, when to think again, and the length of the window."""

import math
from dataclasses import dataclass, replace

import numpy as np

from polezero._ident.tracking.system.colour import ORDER, WHITE, restored, whitened, whitener
from polezero._ident.tracking.system.estimate import Estimate, estimate
from polezero._ident.tracking.system.ladder import FLOOR, Fit, Ladder, Structure, Window
from polezero._ident.tracking.system.model import NO_MODEL, POOR, Levels, Model, describe
from polezero._ident.tracking.system.search import ITERATIONS, Bounds, Search

RECOLOURED = 1.5  # a new filter for the noise that lowers the cost by this factor calls for a refit
SMEARED = 0.7  # the share at which a model stops growing, in a window that cannot shrink
FEWEST = 24  # rows for any fit
SHORTEST = 96  # rows to which a window may shrink
# The window shrinks when drift makes more of the cost than the share FAST, and grows below SLOW.
FAST, SLOW, STRIDE = 0.5, 0.2, 1.4
SLIGHT = 1e-3  # but not for a drift that is less than this share of the output's power
# The structure is reviewed if the log of the noise's power changes by UNEASY and by more than
# chance. It is grown afresh if that rises by LOST, and at every AFRESH-th review.
UNEASY, LOST, AFRESH = 0.05, math.log(2), 4
# `Ladder.work` for each second of the stream: the most on reviews, so that live use keeps up, and
# the usual amount while nothing happens. They are about a seventh and a 300th of a core.
BUSY, IDLE = 1e8, 2e6
SAVINGS = 3  # seconds for which an unspent allowance keeps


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
        self._colour = WHITE
        self._usual = np.ones(2)  # the log of the residual's power: as it is, and over the output's
        self._reviews = 0  # since the structure was last grown afresh
        self._grown_on = 0  # the length of the window then
        # Places in the stream: where the reviews so far are paid for, and the next may and must be.
        self._solvent = self._earliest = self._due = -math.inf

    def run(self, excerpt: Excerpt) -> Model:
        self._ladder.iterations, recolourings = 0, 0
        while True:
            rows = self._rows(excerpt)
            lead = min(self.lead, rows.start)
            output = excerpt.output[rows]
            driver = excerpt.output if excerpt.input is None else excerpt.input
            driver = driver[rows.start - lead : rows.stop]
            if len(output) < FEWEST or np.ptp(output) == 0 or np.ptp(driver) == 0:
                return NO_MODEL
            levels = Levels.of(output, None if excerpt.input is None else driver, self._colour)
            window = levels.window(output, driver)
            instant = excerpt.instant - excerpt.first - rows.start - ORDER
            fit, found = self._fit(window, levels, excerpt.instant, instant)
            if not self._adapt(fit, found.drift):
                recolourings += 1
                if not self._recolour(window, found.residual) or recolourings > 2:
                    model = describe(window, levels, fit, found, self._bounds, instant)
                    return replace(model, iterations=self._ladder.iterations)
            self._earliest = self._due = self._solvent  # the structure may be wrong too

    def _recolour(self, window: Window, left: np.ndarray) -> bool:
        """Follow the colour of the noise. Return whether it is so new that the fit was misled."""
        if window.predicts:
            return False
        residual = restored(left, self._colour)
        last, self._colour = self._colour, WHITE
        if np.einsum("i,i", left, left) > 10 * FLOOR * len(window):
            self._colour = whitener(residual)
        if self._colour is last:
            return False
        return np.var(whitened(residual, self._colour)) < np.var(left) / RECOLOURED

    def _rows(self, excerpt: Excerpt) -> slice:
        """The first rows of a stream only serve as the past of later ones."""
        centre, count = round(excerpt.instant) - excerpt.first, len(excerpt.output)
        stop = min(centre + min(self._length // 2, self.span.ahead), count)
        lead = self.lead if self._bounds.delay is not None else min(self.lead, count // 4)
        return slice(min(max(stop - self._length, lead), stop), stop)

    def _must_shrink(self, fit: Fit, drift: float) -> bool:
        shortest = max(SHORTEST, self.span.longest / 32)
        length = len(fit.residual)
        fast = drift > FAST and drift * fit.cost > SLIGHT * length
        return self.span.adapts and fast and length / STRIDE >= shortest

    def _adapt(self, fit: Fit, drift: float) -> bool:
        """Set the length of the window. Return whether this frame needs a shorter one."""
        if self._must_shrink(fit, drift):
            self._length = int(len(fit.residual) / STRIDE)
            return True
        if drift < SLOW or drift * fit.cost < SLOW * SLIGHT * len(fit.residual):
            self._length = min(int(self._length * STRIDE**0.5), self.span.longest)
        return False

    def _fit(
        self, window: Window, levels: Levels, place: float, instant: float
    ) -> tuple[Fit, Estimate]:
        start, length = self._structure, len(window)
        warm, degree, afresh = None, 0, True
        if start and self._bounds.allow(start, window):
            warm = self._ladder.fit(window, start, ITERATIONS, enough=8 * start.order + 8)
            found = estimate(self._ladder, window, warm, instant)
            change = self._noise(levels, warm) - self._usual
            self._usual += change / 4
            # With an input, a louder one may raise the first, and a quieter one the second.
            rise = change[0] if window.predicts else sorted([*change, 0])[1]
            lost = rise > LOST or levels.misfit(warm) > POOR or length > 3 * self._grown_on
            uneasy = abs(rise) > UNEASY + 6 / math.sqrt(length) or found.unsure(length)
            resting = place < (self._earliest if lost or uneasy else self._due)
            if resting or self._must_shrink(warm, found.drift):
                self._structure = warm.structure
                return warm, found
            degree = found.degree
            afresh = lost or self._reviews >= AFRESH or (degree > 0 and found.unsure(length))

        work = self._ladder.work
        fit, found = self._review(window, warm, degree, afresh, instant)
        if found.degree > degree:
            fit, found = self._review(window, fit, found.degree, False, instant)
        self._structure, self._usual = fit.structure, self._noise(levels, fit)
        self._reviews, self._grown_on = (
            (1, length) if afresh else (self._reviews + 1, self._grown_on)
        )
        spent = (self._ladder.work - work) * self._rate
        self._solvent = max(self._solvent, place - SAVINGS * self._rate) + spent / BUSY
        self._earliest = max(place + length / 4, self._solvent)
        self._due = place + max(length, spent / IDLE)
        return fit, found

    def _review(
        self, window: Window, warm: Fit | None, degree: int, afresh: bool, instant: float
    ) -> tuple[Fit, Estimate]:
        smear = FAST if self.span.adapts else SMEARED
        search = Search(self._ladder, window, self._bounds, degree, smear)
        held = search.score(warm) if warm else None
        best = search.challenged(held) if afresh or not held else search.polish(held)
        return best.fit, estimate(self._ladder, window, best.fit, instant)

    @staticmethod
    def _noise(levels: Levels, fit: Fit) -> np.ndarray:
        return math.log(levels.misfit(fit)) + np.array([2 * math.log(levels.output_scale), 0])

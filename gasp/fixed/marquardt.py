"""The main program (7.5.2), and the processor that takes jobs as the machine does."""

import math
from collections.abc import Sequence
from contextlib import suppress

from polezero._gasp.fixed import dconv
from polezero._gasp.fixed.arithmetic import (
    WIDE,
    WORD,
    exponent_of,
    fit,
    last_bit,
    shifted,
    to_word,
)
from polezero._gasp.fixed.linear import backsb, gchol
from polezero._gasp.fixed.sequences import Point, Residuals
from polezero._gasp.fixed.triangle import hold, stable
from polezero._gasp.job import Block, Frame, Job, Outcome, Setup

# The exponents that the largest elements of the matrix and of the gradient are moved to.
XREF, GREF = 3, 8
# beta is 0, or 2^(level - 13) for a level from 1 to LIMIT; the largest element is 2^9 or more.
FMARQ, LIMIT, UPFAC, DNFAC = 8, 28, 2, 2


class Model:
    seconds = math.nan

    def __init__(self) -> None:
        self._gamma: Block | None = None  # of the last samples

    def solve(self, job: Job) -> Outcome:
        search = _Search(job.setup, job.start)
        with suppress(OverflowError):
            search.run(Residuals(job.setup, self._target(job.source, job.setup)))
        return search.outcome()

    def _target(self, source: Block | Frame, setup: Setup) -> Block:
        if isinstance(source, Block):
            return source
        if source.samples is not None:
            self._gamma = None
            windowed = dconv.window(source.samples, setup.preemphasis)
            self._gamma = dconv.cepstrum(windowed, setup.terms)
        if self._gamma is None:
            raise OverflowError
        return self._gamma if setup.weights else dconv.target(self._gamma, setup.length)


def _fall(before: int, after: int) -> tuple[int, int]:
    """How far a cost has fallen, and what it was, in the units in which they are compared."""
    cut = last_bit((before, after))
    return (before >> cut) - (after >> cut), before >> cut


class _Equations:
    """A and g as words, each moved to its reference exponent (note d)."""

    def __init__(self, residuals: Residuals, point: Point) -> None:
        sequences = residuals.gseq(point)
        gradient, matrix = residuals.mgen(point, sequences)
        if residuals.setup.hessian:
            try:
                residuals.secdr(point, sequences, matrix)
            except OverflowError:  # second derivatives grow fastest: do without them this once
                gradient, matrix = residuals.mgen(point, sequences)
        self.held, self.ties = hold(point.x, gradient, matrix, residuals.setup.sections)
        matrix_offset = XREF - exponent_of([element for row in matrix for element in row])
        gradient_offset = GREF - exponent_of(gradient)
        self.matrix = [[to_word(element, matrix_offset) for element in row] for row in matrix]
        self.gradient = [to_word(element, gradient_offset) for element in gradient]
        self.places = 2 * (gradient_offset - matrix_offset) + 14 - WORD

    def step(self, level: int) -> list[int] | None:
        """In units of a coefficient's LSB."""
        factors = gchol(self.matrix, level and 1 << WORD + level - 13, self.held)
        if factors is None:
            return None
        solution = backsb(factors, self.gradient)
        step = [fit(fit(shifted(p, self.places + 1), 17) + 1 >> 1, 16) for p in solution]
        for k, tie in enumerate(self.ties):
            if tie:
                step[2 * k] = fit(tie * step[2 * k + 1], 16)
        return step


class _Search:
    def __init__(self, setup: Setup, x: Sequence[int]) -> None:
        self.setup = setup
        self.x: Sequence[int] = stable(x, setup)
        self.cost = self.iterations = 0
        self.status = "overflow"  # until the search comes to its end

    def outcome(self) -> Outcome:
        cost = math.nan if self.status == "overflow" else math.ldexp(self.cost, -WIDE)
        return Outcome(tuple(self.x), cost, self.iterations, self.status)

    def run(self, residuals: Residuals) -> None:
        self.status = self.descend(residuals)

    def descend(self, residuals: Residuals) -> str:
        point = residuals.egen(self.x)
        self.cost, cmarq = point.cost, FMARQ
        while self.iterations < self.setup.max_iterations:
            equations = _Equations(residuals, point)
            self.iterations += 1
            bmarq = 0
            while True:
                trial, fall, small = self.attempt(residuals, equations, bmarq)
                if trial and fall > 0:
                    point, self.x, self.cost = trial, trial.x, trial.cost
                # A step that was cut short by a raised beta is no sign of convergence.
                if small and not (fall > 0 and bmarq > cmarq):
                    return "converged"
                if fall > 0:
                    break
                bmarq = bmarq + UPFAC if bmarq else cmarq
                if bmarq > LIMIT:
                    return "converged"
            if not bmarq:  # note e
                cmarq = min(cmarq, FMARQ)
            else:
                cmarq = max(bmarq - DNFAC, 1) if bmarq == cmarq else bmarq
        return "limit"

    def attempt(
        self, residuals: Residuals, equations: _Equations, level: int
    ) -> tuple[Point | None, int, bool]:
        """The trial point, how much lower it is, and whether it differs too little to go on."""
        try:
            step = equations.step(level)
            if step is None:
                return None, 0, False
            moved = [fit(x + p, 16) for x, p in zip(self.x, step, strict=True)]
            trial = residuals.egen(stable(moved, self.setup))
        except OverflowError:
            return None, 0, False
        fall, cost = _fall(self.cost, trial.cost)
        unchanged = 0 <= fall <= cost >> self.setup.cost_bits
        return trial, fall, unchanged or max(map(abs, step)) <= self.setup.step_tolerance

"""The error sequence and its derivatives (7.5.3 a to d), for both errors.

The error e is the target less the model. By a section's a and b, its derivatives are g[n - 1] and
g[n - 2], where g is the model's impulse response, or for the cepstrum a unit impulse, filtered by
-1 / (1 + a/z + b/z^2) for a numerator and by +1 / (...) for a denominator. The cepstral error and
its derivatives are then weighted.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from polezero._gasp.fixed.arithmetic import (
    LARGEST,
    WORD,
    blksum,
    dot,
    fit,
    from_machine,
    lsb,
    pack,
    to_word,
    weigh,
    widen,
)
from polezero._gasp.fixed.dconv import reciprocals
from polezero._gasp.fixed.linear import negsum
from polezero._gasp.job import ONE, Block, Setup


@dataclass(frozen=True)
class Point:
    """What EGEN leaves for the derivatives."""

    x: Sequence[int]
    source: Block  # what GSEQ filters
    error: Block
    pulls: list[int]  # the springs' residuals, as words
    cost: int  # wide


def recursive(x: Block, a: int, b: int, gain: int) -> Block:
    """FILTER: gain / (1 + a/z + b/z^2). At each overflow it starts again, four times smaller.

    A low resonance amplifies rounding errors greatly, so there each is carried into the next term.
    """
    inputs = x.mantissas.tolist()
    for digits in range(min(x.exponent, 7) + 1):
        scale, outputs, last, before, carry = gain * ONE >> 2 * digits, [], 0, 0, 0
        for sample in inputs:
            total = scale * sample - a * last - b * before + carry
            if not -0x8000 * ONE <= total < 0x8000 * ONE:
                break
            last, before = min(total + ONE // 2 >> 14, LARGEST), last
            outputs.append(last)
            if a < -ONE:
                carry = total - last * ONE
        else:
            return Block(np.array(outputs), x.exponent - digits)
    raise OverflowError


def transversal(x: Block, a: int, b: int) -> Block:
    """FIR: 1 + a/z + b/z^2."""
    totals = np.convolve(x.mantissas, (ONE, a, b))[:-2]
    return pack(_fit_all(totals), lsb(x.exponent) - 14)


def delayed(x: Block, delay: int) -> Block:
    return Block(np.concatenate(([0] * delay, x.mantissas))[:-delay], x.exponent)


def _fit_all(totals: np.ndarray) -> np.ndarray:
    fit(max(int(totals.max()), ~int(totals.min())), 32)
    return totals


def _aligned(x: Block, unit: int) -> np.ndarray:
    places = lsb(x.exponent) - unit
    return _fit_all(x.mantissas << places if places >= 0 else x.mantissas >> -places)


class Residuals:
    """The error sequence and the springs' pulls against one target, with their derivatives."""

    def __init__(self, setup: Setup, target: Block) -> None:
        self.setup, self.target = setup, target
        self.springs = [(from_machine(s.own), from_machine(s.cross)) for s in setup.springs]
        self.negated_anchors = [to_word(-from_machine(s.anchor) << WORD) for s in setup.springs]
        self.weights = np.array([from_machine(word) for word in setup.weights])
        if setup.weights:  # n * c[n] is what gets compared
            products = zip(self.weights.tolist(), reciprocals(setup.length).tolist(), strict=True)
            self.weights_over_n = np.array([to_word(w * over_n) for w, over_n in products])

    def sections(self, x: Sequence[int]) -> list[tuple[int, int, int]]:
        """(a, b, sign) of each section; the sign is -1 for a numerator."""
        signs = [-1 if k < self.setup.numerators else 1 for k in range(len(x) // 2)]
        return list(zip(x[::2], x[1::2], signs, strict=True))

    def pulse(self, *first: int) -> Block:
        length = self.setup.length
        return Block(np.array([*first, *[0] * length][:length]), 8)

    def egen(self, x: Sequence[int]) -> Point:
        # The difference is taken in 32 bits, with 10 or more above the target's own.
        unit = lsb(min(self.target.exponent, 6) - 5) - 16
        rest = _aligned(self.target, unit)
        source = self.pulse(ONE)
        if self.setup.weights:
            for a, b, sign in self.sections(x):
                gamma = recursive(self.pulse(0, a, fit(2 * b, 16)), a, b, -sign)
                rest = _fit_all(rest - _aligned(gamma, unit))
            error = weigh(pack(rest, unit), self.weights_over_n)
        else:
            for a, b, sign in self.sections(x):
                source = transversal(source, a, b) if sign < 0 else recursive(source, a, b, 1)
            error = pack(_fit_all(rest - _aligned(source, unit)), unit)
        anchored = zip(x, self.negated_anchors, strict=False)
        offsets = [negsum([value << WORD - 14, anchor], [], []) for value, anchor in anchored]
        pulls = [negsum([], spring, offsets[j : j + 2]) for j, spring in enumerate(self.springs)]
        cost = blksum([dot(error, error), *(pull * pull for pull in pulls)])
        return Point(x, source, error, pulls, cost)

    def gseq(self, point: Point) -> list[Block]:
        return [recursive(point.source, *section) for section in self.sections(point.x)]

    def mgen(self, point: Point, sequences: list[Block]) -> tuple[list[int], list[list[int]]]:
        """The gradient (7.9), and the rows of the lower triangle of the matrix (7.10)."""
        columns = [delayed(g, delay) for g in sequences for delay in (1, 2)]
        if self.setup.weights:
            columns = [weigh(column, self.weights) for column in columns]
        gradient = [dot(point.error, column) for column in columns]
        table = np.array([column.mantissas for column in columns])
        units = [lsb(column.exponent) for column in columns]
        matrix = [
            [widen(row[k], units[j] + units[k]) for k in range(j + 1)]
            for j, row in enumerate((table @ table.T).tolist())
        ]
        for j, (pull, spring) in enumerate(zip(point.pulls, self.springs, strict=True)):
            for p in range(2 if spring[1] else 1):
                gradient[j + p] = blksum((gradient[j + p], spring[p] * pull))
                for q in range(p + 1):
                    row = matrix[j + p]
                    row[j + q] = blksum((row[j + q], spring[p] * spring[q]))
        return gradient, matrix

    def secdr(self, point: Point, sequences: list[Block], matrix: list[list[int]]) -> None:
        """Add (7.12) to the matrix: each gradient sequence is filtered once more."""
        on_cepstrum = bool(self.setup.weights)
        error = weigh(point.error, self.weights) if on_cepstrum else point.error
        for j, g in enumerate(sequences):
            for k, (a, b, sign) in enumerate(self.sections(point.x)[: j + 1]):
                # The cepstrum is a sum over the sections, so it has no cross terms.
                gain = (0 if on_cepstrum else -sign) - (j == k)
                if not gain:
                    continue
                second = recursive(g, a, b, gain)
                sums = [dot(error, delayed(second, delay)) for delay in (2, 3, 4)]
                for p, q in ((0, 0), (1, 0), (1, 1), (0, 1))[: 3 + (j != k)]:
                    row = matrix[2 * j + p]
                    row[2 * k + q] = blksum((row[2 * k + q], sums[p + q]))

"""Solving (A + beta I) p = -g in floating-point words (7.5.3 e and f)."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import mul

from polezero._gasp.fixed.arithmetic import (
    WIDE,
    WORD,
    blksum,
    exponent_of,
    fit,
    lsb,
    mantissa,
    to_word,
)

LEAST_PIVOT = 1 << WORD - 11  # the least word of exponent 13
# The diagonal is raised by this factor, or rounding alone would often make a matrix indefinite.
MARGIN = (1 << WORD) + (1 << WORD - 13)


@dataclass(frozen=True)
class Factors:
    """L D L', kept as -L and -1/D, so that every later step is a plain sum of products."""

    rows: list[list[int]]
    reciprocals: list[int]


def recip(word: int) -> int:
    """-1 / word, by Newton's method from a guess that the top 5 bits choose."""
    place = WORD + lsb(exponent_of((word,), -WORD))
    digits = word >> place
    guess = -round(2**18 / ((digits >> 10) + 0.5))  # about -2^28 / digits
    while True:
        error = mantissa((1 << 28) + digits * guess, -13)
        guess = fit(guess + mantissa(guess * error, -15), 16)
        if abs(error) < 128:
            return to_word(guess << WIDE - place)


def negsum(first: Sequence[int], x: Sequence[int], y: Sequence[int]) -> int:
    """The words of `first` plus the products of x and y, one of which holds negated values."""
    return to_word(blksum([*(word << WORD for word in first), *map(mul, x, y)]))


def gchol(matrix: list[list[int]], beta: int, held: Sequence[bool]) -> Factors | None:
    """None if A + beta I is not positive definite.

    A held coefficient gets a reciprocal of zero, which takes it out of the equations.
    """
    factors = Factors([], [])
    for elements, is_held in zip(matrix, held, strict=True):
        scaled: list[int] = []  # this row of L D
        for element, earlier in zip(elements, factors.rows, strict=False):
            scaled.append(negsum([element], scaled, earlier))
        row = [to_word(product) for product in map(mul, scaled, factors.reciprocals)]
        pivot = negsum([to_word(elements[-1] * MARGIN), beta], scaled, row)
        if pivot < LEAST_PIVOT and not is_held:
            return None
        factors.rows.append(row)
        factors.reciprocals.append(0 if is_held else recip(pivot))
    return factors


def backsb(factors: Factors, gradient: Sequence[int]) -> list[int]:
    forward: list[int] = []
    for element, row in zip(gradient, factors.rows, strict=True):
        forward.append(negsum([element], forward, row))
    step: list[int] = []  # from the last coefficient back
    for j in reversed(range(len(gradient))):
        column = [row[j] for row in factors.rows[j + 1 :]]
        step.insert(0, negsum([to_word(forward[j] * factors.reciprocals[j])], step, column))
    return step

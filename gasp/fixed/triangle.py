"""Keeping each section inside its triangle of stability (4.164), and its real roots well paired."""

import math
from collections.abc import Sequence
from itertools import combinations

from polezero._gasp.fixed.arithmetic import combine, mantissa
from polezero._gasp.job import ONE, Section, Setup

EDGE = 2  # LSB; a section this near a side is on it


def stable(x: Sequence[int], setup: Setup) -> list[int]:
    """The stability test (note g). Instead of being refused, a section is moved to its edge."""
    x = confine(x, setup.sections)
    # Springs belong to their sections, so they rule out trading roots.
    return x if setup.springs else confine(pair(x, setup), setup.sections)


def confine(x: Sequence[int], sections: Sequence[Section]) -> list[int]:
    result = []
    for a, b, limits in zip(x[::2], x[1::2], sections, strict=True):
        b = min(max(b, -limits.top), limits.top)
        a = max(a, -0x7FFF)
        excess = abs(a) - widest(b, limits)
        if excess > 0:
            # Half in b and half in a is the shortest way back.
            if not limits.first_order:
                b = min(b + excess // 2, limits.top)
            a = min(max(a, -widest(b, limits)), widest(b, limits))
        result += [a, b]
    return result


def widest(b: int, limits: Section) -> int:
    return max(limits.reach + (limits.slope * b >> 14), 0)


def pair(x: Sequence[int], setup: Setup) -> list[int]:
    """Put the closest real roots in one section, where they can turn complex (4.9.2)."""
    x = list(x)
    roots = {}  # by place: those of section k are at 2k and 2k + 1
    for k, (a, b) in enumerate(zip(x[::2], x[1::2], strict=True)):
        square = (a * a >> 2) - b * ONE
        if square >= 0 and not setup.sections[k].first_order:
            centre, spread = -a >> 1, math.isqrt(square)
            roots[2 * k], roots[2 * k + 1] = centre - spread, centre + spread

    border = 2 * setup.numerators
    while roots:
        alike = [(i, j) for i, j in combinations(roots, 2) if (i < border) == (j < border)]
        _, i, j = min((abs(roots[i] - roots[j]), i, j) for i, j in alike)
        if i // 2 != j // 2:
            roots[i ^ 1], roots[j] = roots[j], roots[i ^ 1]
            for first in (i & ~1, j & ~1):
                x[first] = -(roots[first] + roots[first + 1])
                x[first + 1] = mantissa(roots[first] * roots[first + 1], -14)
        del roots[i], roots[i ^ 1]
    return x


def hold(
    x: Sequence[int], gradient: list[int], matrix: list[list[int]], sections: Sequence[Section]
) -> tuple[list[bool], list[int]]:
    """Make the search slide along the edges that the gradient presses against.

    Return which coefficients leave the equations, and each section's tie: on a side, a moves by
    tie times the step in b, and the gradient and matrix are changed to suit.
    """
    held, ties = [], []
    for k, limits in enumerate(sections):
        (a, b), (by_a, by_b) = x[2 * k : 2 * k + 2], gradient[2 * k : 2 * k + 2]
        side = -1 if a < 0 else 1
        on_side = abs(a) >= widest(b, limits) - EDGE
        hold_b = limits.first_order or (b >= limits.top if by_b < 0 else b <= -limits.top)
        hold_a = on_side and combine(0 if hold_b else by_b, by_a, -side) > 0
        held += [hold_a, hold_b]
        ties.append(side if hold_a and not hold_b else 0)
        if ties[-1]:
            gradient[2 * k + 1] = combine(by_b, by_a, side)
            _fold(matrix, 2 * k, side)
    return held, ties


def _fold(matrix: list[list[int]], a: int, side: int) -> None:
    """Add `side` times row and column a to row and column a + 1."""
    b = a + 1
    for j in (b, *(j for j in range(len(matrix)) if j != b), b):
        row = matrix[max(b, j)]
        row[min(b, j)] = combine(row[min(b, j)], matrix[max(a, j)][min(a, j)], side)

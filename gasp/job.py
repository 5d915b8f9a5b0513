"""What the host asks of the firmware or of its model, and what comes back, all in words.

The functions here are the converters at the machine's edge: they change formats, and no more.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from polezero._gasp import words

ONE = 1 << 14  # as a coefficient
# The room in the firmware's arrays and tables; firmware/memory.inc has the same.
MOST_SECTIONS, MOST_LENGTH, MOST_TERMS, MOST_FRAME, HEAP = 24, 1024, 128, 512, 18_000
STATUSES = ("converged", "limit", "overflow")
_SCALES = 4.0 ** np.arange(-1, words.LAST_EXPONENT)  # from a value to its mantissa, by exponent


@dataclass(frozen=True, eq=False)
class Block:
    """A sequence in block floating point: 16-bit mantissas that share one exponent."""

    mantissas: np.ndarray
    exponent: int


@dataclass(frozen=True)
class Section:
    """What bounds 1 + a/z + b/z^2: |b| <= top, and |a| <= reach + slope * b. See (4.164)."""

    top: int
    reach: int
    slope: int
    first_order: bool  # b is held at its start


@dataclass(frozen=True)
class Spring:
    """Adds (own * u + cross * v)^2 to the cost.

    u is a coefficient less its anchor, and v is the next coefficient less that one's anchor.
    """

    own: int  # all three are words
    cross: int
    anchor: int


@dataclass(frozen=True)
class Setup:
    sections: tuple[Section, ...]
    numerators: int  # these sections come first
    length: int  # of the target, from term 0
    weights: tuple[int, ...] = ()  # words, of the cepstral residuals; none for the impulse error
    springs: tuple[Spring, ...] = ()  # one for each coefficient, or none
    hessian: bool = False
    max_iterations: int = 50
    step_tolerance: int = 4  # LSB
    cost_bits: int = 12  # a change below cost / 2^cost_bits is no change
    terms: int = 48  # that DCONV keeps of the cepstrum
    preemphasis: bool = False


@dataclass(frozen=True, eq=False)
class Frame:
    """What the machine makes its own target from."""

    samples: np.ndarray | None  # 16-bit integers; None for those of the last frame


@dataclass(frozen=True, eq=False)
class Job:
    setup: Setup
    start: tuple[int, ...]  # coefficients a, b, a, b, ...
    source: Block | Frame  # a block is the target: an impulse response, or the terms n * c[n] (7.6)


@dataclass(frozen=True)
class Outcome:
    coefficients: tuple[int, ...]
    cost: float  # NaN after an overflow
    iterations: int
    status: str


class Processor(Protocol):
    """`fixed`, `gasp` or `gasp2`."""

    seconds: float  # of machine time for the last job; NaN for the model

    def solve(self, job: Job) -> Outcome: ...


def section_within(radius: float, first_order: bool = False) -> Section:
    """Bounds that keep both roots inside `radius`, and strictly inside the unit circle."""
    reach = min(max(int(min(radius, 1) * ONE), ONE // 2 + 1), ONE - 4)
    return Section(reach * reach // ONE, reach - 1, ONE * ONE // reach, first_order)


def to_coefficients(values: np.ndarray) -> tuple[int, ...]:
    return tuple(
        np.clip(np.rint(np.ravel(values) * ONE), -2 * ONE, 2 * ONE - 1).astype(int).tolist()
    )


def to_words(values: np.ndarray) -> tuple[int, ...]:
    """As `words.from_value` for each, but one that is too large becomes the largest."""
    largest = words.value(0x7FFF)
    digits = np.rint(np.outer(np.clip(values, -largest, largest), _SCALES)).astype(np.int64)
    exponents = np.count_nonzero(digits == digits.astype(np.int16), axis=1) - 1
    kept = digits[np.arange(len(digits)), exponents]
    return tuple((exponents << 16 | kept * (np.abs(kept) >= 0x2000) & 0xFFFF).tolist())


def to_block(values: np.ndarray) -> Block:
    """The finest block that holds the values. OverflowError if none does."""
    peak = float(np.abs(values).max())
    for exponent in range(words.LAST_EXPONENT, -1, -1):
        if math.ldexp(peak, 2 * exponent - 2) < 0x7FFF:
            return Block(np.rint(np.ldexp(values, 2 * exponent - 2)).astype(np.int64), exponent)
    raise OverflowError


def digitise(frame: np.ndarray) -> np.ndarray:
    """A 16-bit converter whose gain, a power of two, suits the frame."""
    _, bits = math.frexp(float(np.abs(frame).max()))
    return np.minimum(np.rint(np.ldexp(frame, 15 - bits)), 0x7FFF).astype(np.int64)


def spread(sections: np.ndarray) -> np.ndarray:
    """An order for a cascade that keeps neighbours in frequency apart.

    Every partial product then has a fairly flat response, and so needs few bits.
    """
    ranks = np.argsort(sections[:, 0], kind="stable")
    return ranks[np.argsort((np.arange(len(ranks)) * 0.618 + 0.5) % 1, kind="stable")]

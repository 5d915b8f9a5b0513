"""The three kinds of number, and where each loses bits.

A *word* is an integer in units of 2^-28, with at most 16 significant bits.
A *wide* number is an integer in units of 2^-56, so the product of two words is one exactly.
A `Block` is an array of 16-bit mantissas, in units of 2^(2 - 2 * exponent).

Whatever would set the machine's overflow flag raises OverflowError.
"""

from collections.abc import Sequence

import numpy as np

from polezero._gasp import words
from polezero._gasp.job import Block

WORD, WIDE = 28, 56
LARGEST = 0x7FFF
NO_EXPONENT = 63  # that of zero


def lsb(exponent: int) -> int:
    """The power of two of a mantissa's last bit."""
    return 2 - 2 * exponent


def shifted(value: int, places: int) -> int:
    """value * 2^places, rounded down."""
    return value << places if places >= 0 else value >> -places


def fit(value: int, bits: int) -> int:
    if not -1 << bits - 1 <= value < 1 << bits - 1:
        raise OverflowError
    return value


def mantissa(value: int, places: int) -> int:
    """value * 2^places, to the nearest 16-bit integer. Rounding alone never overflows."""
    return min(fit(shifted(value, places + 1), 17) + 1 >> 1, LARGEST)


def exponent_of(values: Sequence[int], unit: int = -WIDE) -> int:
    """The exponent that normalises the largest of `values`, which count in 2^unit."""
    most, least = max(values), min(values)
    if most == least == 0:
        return NO_EXPONENT
    return (17 - unit - max(most, ~least).bit_length()) // 2


def from_machine(word: int) -> int:
    return words.mantissa(word) << WORD + lsb(words.exponent(word))


def to_word(wide: int, offset: int = 0) -> int:
    """The word nearest wide / 4^offset. One too small to normalise is zero."""
    exponent = exponent_of((wide,))
    if not wide or exponent + offset > 15:
        return 0
    if exponent + offset < 0:
        raise OverflowError
    return mantissa(wide, -WIDE - lsb(exponent)) << WORD + lsb(exponent + offset)


def constant(value: float) -> int:
    return from_machine(words.from_value(value))


def last_bit(terms: Sequence[int]) -> int:
    """Where wide numbers are cut to be added in 32 bits, with 6 guard bits above the largest."""
    return max(WIDE + lsb(exponent_of(terms) - 3) - 16, 0)


def blksum(terms: Sequence[int]) -> int:
    cut = last_bit(terms)
    return sum([term >> cut for term in terms]) << cut


def combine(x: int, y: int, sign: int) -> int:
    """x + y or x - y."""
    cut = last_bit((x, y))
    return (x >> cut) + sign * (y >> cut) << cut


def pack(values: np.ndarray, unit: int) -> Block:
    """The finest block that holds `values`, which count in 2^unit."""
    exponent = min(exponent_of((int(values.max()), int(values.min())), unit), 15)
    if exponent < 0:
        raise OverflowError
    places = unit - lsb(exponent)
    if places >= 0:
        return Block(values << places, exponent)
    return Block(np.minimum((values >> -places - 1) + 1 >> 1, LARGEST), exponent)


def widen(total: int, unit: int) -> int:
    """A sum of products, in 2^unit, as a wide number. One beyond 32 bits loses its last 10."""
    if not -1 << 31 <= total < 1 << 31:
        total = total >> 10 << 10
    return total << WIDE + unit


def dot(x: Block, y: Block) -> int:
    return widen(int(x.mantissas @ y.mantissas), lsb(x.exponent) + lsb(y.exponent))


def weigh(x: Block, factors: np.ndarray) -> Block:
    """Multiply term by term by words."""
    return pack(x.mantissas * factors, lsb(x.exponent) - WORD)

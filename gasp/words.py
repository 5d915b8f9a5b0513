"""The 20-bit word: a 4-bit exponent e above a 16-bit two's complement mantissa m.

Its value is (m / 4096) * 4^(7 - e), so a larger exponent means a smaller number (7.5.3). With an
exponent of 8 the LSB is 2^-14, which is the format of a coefficient.
"""

import math

COEFFICIENT_EXPONENT = 8
LAST_EXPONENT = 15


def join(mantissa: int, exponent: int = 0) -> int:
    if not -0x8000 <= mantissa <= 0xFFFF:
        raise ValueError(f"{mantissa} does not fit in 16 bits")
    if not 0 <= exponent <= LAST_EXPONENT:
        raise ValueError(f"an exponent runs from 0 to {LAST_EXPONENT}, not {exponent}")
    return exponent << 16 | mantissa & 0xFFFF


def mantissa(word: int) -> int:
    return (word & 0xFFFF ^ 0x8000) - 0x8000


def exponent(word: int) -> int:
    return word >> 16


def value(word: int) -> float:
    return math.ldexp(mantissa(word), 2 - 2 * exponent(word))


def from_value(number: float) -> int:
    """The nearest normalised word. What is too small for one becomes zero."""
    for place in range(LAST_EXPONENT, -1, -1):
        digits = round(math.ldexp(number, 2 * place - 2))
        if -0x8000 <= digits <= 0x7FFF:
            return join(digits if abs(digits) >= 0x2000 else 0, place)
    raise ValueError(f"{number:g} is too large for a word")


def double_value(high: int, low: int) -> float:
    """A double has a 32-bit mantissa, and an 8-bit exponent whose upper half is the low word's."""
    place = ((exponent(low) << 4 | exponent(high)) ^ 0x80) - 0x80
    return math.ldexp(mantissa(high) << 16 | low & 0xFFFF, -14 - 2 * place)


def spell(word: int) -> str:
    """As the assembler reads it."""
    return f"word({mantissa(word)}, {exponent(word)})" if exponent(word) else str(mantissa(word))


def describe(word: int) -> str:
    return (
        f"{word:05X}  mantissa {mantissa(word):6}  exponent {exponent(word):2}  {value(word):.6g}"
    )

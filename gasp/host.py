"""Words as a user writes them for the source HOST, and reads them from the destination HOST."""

import re
from collections.abc import Callable

from polezero._errors import InputError
from polezero._gasp import words
from polezero._gasp.expressions import Number, as_word, evaluate

_ITEM = re.compile(r"(?:[^\s,(]|\([^)]*\)?)+")
FORMATS: dict[str, Callable[[int], str]] = {
    "integer": lambda word: str(words.mantissa(word)),
    "value": lambda word: repr(words.value(word)),
    "word": words.spell,
}


def constant(text: str) -> Number:
    """An expression that has no symbols."""

    def undefined(name: str) -> Number:
        raise ValueError(f"{name} is not a number")

    return evaluate(text, undefined)


def parse_words(text: str, name: object) -> list[int]:
    """Constants between spaces, commas or line ends. A semicolon starts a comment."""
    found, lines = [], text.splitlines()
    for number, line in enumerate(lines, 1):
        items, semicolon, comment = line.partition(";")
        try:
            if semicolon and items[-1:].isdigit() and re.match(r"-?\d", comment):
                raise ValueError("a semicolon starts a comment; separate words by spaces or commas")
            found += [as_word(constant(item)) for item in _ITEM.findall(items)]
        except ValueError as error:
            raise InputError(f"{name}{f':{number}' * (len(lines) > 1)}: {error}") from None
    return found

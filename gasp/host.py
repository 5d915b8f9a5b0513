"""Words as a user writes them for the source HOST, and reads them from the destination HOST."""

import re
from collections.abc import Callable
from pathlib import Path

from polezero._errors import InputError
from polezero._gasp import words
from polezero._gasp.expressions import Number, as_word, evaluate
from polezero._gasp.source import MOST_COLUMNS, read_text

_ITEM = re.compile(r"(?:[^\s,(]|\([^)]*\)?)+")
_INTEGER = re.compile(r"-?[1-9][0-9]{0,4}|0")  # the usual word, which needs no parser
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


def _word(item: str) -> int:
    if len(item) > MOST_COLUMNS:
        raise ValueError(f"a word is longer than {MOST_COLUMNS} characters")
    return words.join(int(item)) if _INTEGER.fullmatch(item) else as_word(constant(item))


def read_words(path: Path) -> list[int]:
    """From a file, or from standard input if `path` is -."""
    return parse_words(read_text(path, standard_input=path == Path("-")), path)


def parse_words(text: str, name: object) -> list[int]:
    """Constants between spaces, commas or line ends. A semicolon starts a comment."""
    found: list[int] = []
    lines = text.splitlines()
    for number, line in enumerate(lines, 1):
        items, semicolon, comment = line.partition(";")
        try:
            if semicolon and items[-1:].isdigit() and re.match(r"-?\d", comment):
                raise ValueError("a semicolon starts a comment; separate words by spaces or commas")
            found += map(_word, _ITEM.findall(items))
        except ValueError as error:
            raise InputError(f"{name}{f':{number}' * (len(lines) > 1)}: {error}") from None
    return found

"""Text files, however an editor or a spreadsheet saved them."""

import codecs
import io
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from polezero._errors import InputError

LONGEST_LINE = 1_000_000
LARGEST_JSON = 10_000_000  # bytes; a filter of the highest order takes under 100,000
_SNIFFED = 200  # bytes


def lines_of(file: TextIO, first: int = 1) -> Iterator[str]:
    """The remaining lines, numbered from `first`. One that is too long is refused unread."""
    for number, line in enumerate(iter(lambda: file.readline(LONGEST_LINE + 1), ""), first):
        if len(line) > LONGEST_LINE:
            raise InputError(f"line {number} is longer than {LONGEST_LINE:,} characters")
        yield line


def read_json(path: str | os.PathLike[str]) -> Any:
    """A stored filter or system, which is read whole."""
    try:
        with open(path, "rb") as file:
            content = file.read(LARGEST_JSON + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(content) > LARGEST_JSON:
        raise InputError(f"{path}: a filter or a system may have up to {LARGEST_JSON // 10**6} MB")
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: it is not JSON ({error})") from None


def open_text(path: Path, errors: str = "replace") -> TextIO:
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        missing = isinstance(error, FileNotFoundError)
        raise InputError(
            "no such file" if missing else f"cannot read it: {error.strerror}"
        ) from None
    return io.TextIOWrapper(file, detect_encoding(file.peek(_SNIFFED)), errors)


def detect_encoding(start: bytes) -> str:
    """The Unicode encoding of a text that begins so: by its mark, or by where its zeros lie."""
    if start[:4] in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        return "utf-32"
    if start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return "utf-16"
    for first, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        high = start[first:_SNIFFED:2]
        if high.count(0) > 0.7 * len(high):
            return encoding
    return "utf-8-sig"

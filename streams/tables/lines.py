"""From bytes to numbered lines, all at once or as they arrive."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from io import BufferedIOBase
from itertools import count

from polezero._errors import InputError
from polezero._streams.storage.decoding import detect_encoding

MAX_BYTES = 200_000_000  # of a table that is read whole
MAX_LINES = 2_000_000
MAX_LINE_LENGTH = 100_000  # characters
_BLOCK = 1 << 18  # bytes
_SNIFFED = 4096  # bytes that tell text from audio
_SIGNS = str.maketrans("\u2212\u2013\u2019", "--'", "\ufeff\u200b\x1a")

Lines = dict[int, str]  # by line number, without the blank ones


def is_text(start: bytes) -> bool:
    """Whether the first bytes of a file could be those of a table."""
    text = start[:_SNIFFED].decode(detect_encoding(start), errors="ignore")
    return not re.search(r"[\x00-\x08\x0e-\x19]", text)


def split_lines(data: bytes) -> Lines:
    """The lines of a whole table, which must be within the limits."""
    if len(data) > MAX_BYTES:
        raise InputError(f"it is larger than the {MAX_BYTES // 10**6} MB that a table may have")
    encoding = _text_encoding(data)
    # Digits and signs are the same in every code page, so other bytes need not be understood.
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252" if encoding.startswith("utf-8") else encoding, "replace")
    if max(text.count("\n"), text.count("\r")) > MAX_LINES:
        raise InputError(f"it has more than the {MAX_LINES:,} lines that a table may have")
    return _numbered(text.replace("\r\n", "\n").replace("\r", "\n"), count(1))


def arriving_lines(file: BufferedIOBase) -> Iterator[Lines]:
    """The whole lines that have come, without waiting for more. There may be any number."""
    data = file.read1(_BLOCK)
    while 0 < len(data) < 4 and (more := file.read1(_BLOCK)):  # a byte-order mark has up to 4
        data += more
    decoder = codecs.getincrementaldecoder(_text_encoding(data))("replace")
    numbers, rest, after_return = count(1), "", False
    while data:
        if text := decoder.decode(data):
            text, after_return = text.removeprefix("\n" * after_return), text.endswith("\r")
            text = rest + text.replace("\r\n", "\n").replace("\r", "\n")
            whole, ending, rest = text.rpartition("\n")
            if ending:
                yield _numbered(whole, numbers)
            if len(rest) > MAX_LINE_LENGTH:
                break
        data = file.read1(_BLOCK)
    yield _numbered(rest, numbers)


def _text_encoding(data: bytes) -> str:
    if not is_text(data):
        raise InputError("it is not a text table; save it as CSV")
    return detect_encoding(data)


def _numbered(text: str, numbers: Iterator[int]) -> Lines:
    lines = unicodedata.normalize("NFKC", text).translate(_SIGNS).split("\n")
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        raise InputError(
            f"it has a line of over {MAX_LINE_LENGTH:,} characters; put each sample in its own row"
        )
    pairs = zip(lines, numbers, strict=False)
    return {n: line for line, n in pairs if line.strip() and not line.startswith("```")}

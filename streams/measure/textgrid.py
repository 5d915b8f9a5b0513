"""Praat's TextGrid, saved as long, short or chronological text, or as a binary file.

Long and short text differ only in what Praat takes for comment: all but free-standing numbers,
<flags> and quoted strings. A binary file holds the same values in the same order.
"""

import codecs
import io
import math
import os
import re
import struct
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from polezero._errors import InputError
from polezero._streams.audio import naming
from polezero._streams.audio.source import warn
from polezero._streams.storage.decoding import detect_encoding

# An aligner's words and phones for ten hours are about 500,000 intervals, and 110 MB in UTF-16.
MOST_BYTES = 256_000_000
MOST_INTERVALS = 1_000_000
MOST_TIERS = 1000

_BINARY = b"ooBinaryFile"
_TOKEN = re.compile(
    r"""(?:[\s=]++|![^\n]*+|\[(?:[^]\n]{0,20}\])?|(?![-+.\d]|<\w+>)[^\s"!=\[]++)*+  # comment
    (?:(?P<string>"(?:[^"]++|"")*+")|(?P<open>")|(?P<flag><\w+>)|(?P<number>[^\s"!]+)|\Z)""",
    re.VERBOSE,
)


class Interval(NamedTuple):
    """Seconds, and a label. The mark on a point tier is an interval of no duration."""

    start: float
    end: float
    label: str


@dataclass(frozen=True)
class Tier:
    name: str
    of_points: bool
    intervals: list[Interval]


@dataclass(frozen=True)
class TextGrid:
    start: float
    end: float
    tiers: list[Tier]


def read_textgrid(path: Path, encoding: str | None = None) -> TextGrid:
    """`encoding` is that of text which does not show itself to be UTF-16 or have a UTF-8 mark."""
    with naming(str(path)):
        content = _read(path)
        if content.startswith(_BINARY):
            return _parse_binary(content)
        return parse_textgrid(_decode(content, encoding, str(path)))


def _read(path: Path) -> bytearray:
    content = bytearray()
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe
            while size <= MOST_BYTES and (run := file.read(1 << 20)):
                content += run
                size = len(content)
    except FileNotFoundError:
        raise InputError("no such file") from None
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if size > MOST_BYTES:
        raise InputError(f"a TextGrid may have up to {MOST_BYTES // 10**6} MB; split it")
    return content


def _decode(content: bytearray, named: str | None, name: str) -> str:
    def read(encoding: str, errors: str = "strict") -> str:
        return io.TextIOWrapper(io.BytesIO(content), encoding, errors).read()

    unicode = detect_encoding(bytes(content[:200]))
    try:
        text = read(unicode)
    except UnicodeError:
        if unicode != "utf-8-sig":
            raise InputError("its UTF-16 text is truncated or damaged") from None
        text = None
    marked = unicode != "utf-8-sig" or content.startswith(codecs.BOM_UTF8)
    if text is not None and (marked or named is None):
        return text
    content = content.removeprefix(codecs.BOM_UTF8)
    if named is None:
        if b"\0" not in content:
            cure = "if labels look wrong, name its --textgrid-encoding"
            warn(name, f"it is not UTF-8 or UTF-16; read as Windows-1252; {cure}")
        return read("cp1252", "replace")
    with suppress(UnicodeError):
        as_named = read(named)
        if text not in (None, as_named):
            warn(name, f"read as {named}, though it looks like UTF-8")
        return as_named
    if text is None:
        raise InputError(f"its text is not in the encoding {named}")
    return text


def parse_textgrid(text: str) -> TextGrid:
    if not text or text.isspace():
        raise InputError("it is empty")
    values = _Text(text)
    if '"Praat chronological TextGrid text file"' in text[:1000]:
        values.string("the file type")
        return _chronological(values)
    if not re.search(r'"ooTextFile[^"]*"[^"]*"TextGrid"', text[:1000]):
        raise InputError("it is not a Praat TextGrid")
    values.string("the file type")
    values.string("the object class")
    return _tier_by_tier(values)


def _parse_binary(content: bytearray) -> TextGrid:
    values = _Binary(content)
    if (kind := values.class_name("the object class")) != "TextGrid":
        raise InputError(f"it is not a Praat TextGrid, but a {kind[:30]!r}")
    return _tier_by_tier(values)


def _tier_by_tier(values: "_Values") -> TextGrid:
    start, end = values.span("the TextGrid")
    tiers, room = [], MOST_INTERVALS
    for _ in range(_tier_count(values) if values.exists() else 0):
        tiers.append(tier := _empty_tier(values))
        count = values.count("intervals")
        if (room := room - count) < 0:
            raise _too_many(values)
        tier.intervals.extend(_interval(values, tier) for _ in range(count))
    if not values.ended():
        raise values.fault("there are more intervals or tiers than the sizes above say")
    return TextGrid(start, end, tiers)


def _chronological(values: "_Values") -> TextGrid:
    start, end = values.span("the TextGrid")
    tiers, room = [_empty_tier(values) for _ in range(_tier_count(values))], MOST_INTERVALS
    while not values.ended():
        number = values.number("the number of a tier")
        if number != int(number) or not 1 <= number <= len(tiers):
            raise values.fault(f"there is no tier {number:g}")
        if (room := room - 1) < 0:
            raise _too_many(values)
        tier = tiers[int(number) - 1]
        tier.intervals.append(_interval(values, tier))
    return TextGrid(start, end, tiers)


def _tier_count(values: "_Values") -> int:
    if (count := values.count("tiers")) > MOST_TIERS:
        raise values.fault(f"a TextGrid may have up to {MOST_TIERS:,} tiers, not {count:,}")
    return count


def _too_many(values: "_Values") -> InputError:
    return values.fault(f"a TextGrid may have up to {MOST_INTERVALS:,} intervals in all; split it")


def _empty_tier(values: "_Values") -> Tier:
    kind = values.class_name("a tier's class")
    if kind not in ("IntervalTier", "TextTier"):
        raise values.fault(f"expected IntervalTier or TextTier, not {kind[:30]!r}")
    name = values.string("a tier's name")
    values.span("a tier")
    return Tier(name, kind == "TextTier", [])


def _interval(values: "_Values", tier: Tier) -> Interval:
    if tier.of_points:
        start = end = values.number("the time of a point")
    else:
        start, end = values.span("an interval")
    return Interval(start, end, values.string("a label"))


class _Values:
    """The values of a file, taken in turn. `what` names the one expected, for a message."""

    def fault(self, text: str) -> InputError:
        raise NotImplementedError

    def ended(self) -> bool:
        raise NotImplementedError

    def exists(self) -> bool:
        raise NotImplementedError

    def string(self, what: str) -> str:
        raise NotImplementedError

    def number(self, what: str) -> float:
        raise NotImplementedError

    def count(self, what: str) -> int:
        raise NotImplementedError

    def class_name(self, what: str) -> str:
        return self.string(what)

    def span(self, what: str) -> tuple[float, float]:
        start, end = self.number(f"the start of {what}"), self.number(f"the end of {what}")
        if end < start:
            raise self.fault(f"{what} ends at {end:g} s, before its start at {start:g} s")
        return start, end


class _Text(_Values):
    def __init__(self, text: str) -> None:
        self._text = text
        self._matches = _TOKEN.finditer(text)
        self._next = self._last = next(self._matches)

    def fault(self, text: str) -> InputError:
        line = self._text.count("\n", 0, self._last.start(self._last.lastgroup or 0)) + 1
        return InputError(f"line {line}: {text}")

    def ended(self) -> bool:
        self._last = self._next
        return self._next.lastgroup is None

    def exists(self) -> bool:
        return self._take("flag", "<exists>") == "<exists>"

    def string(self, what: str) -> str:
        return self._take("string", f"{what} in quotation marks")[1:-1].replace('""', '"')

    def number(self, what: str) -> float:
        word = self._take("number", what)
        try:
            value = float(word.replace(",", "."))  # some tools follow the locale
        except ValueError:
            value = math.nan
        if not abs(value) < 1e15:
            raise self.fault(f"expected {what}, not {word[:30]!r}")
        return value

    def count(self, what: str) -> int:
        value = self.number(f"the number of {what}")
        if value < 0 or value != int(value):
            raise self.fault(f"the number of {what} cannot be {value:g}")
        return int(value)

    def _take(self, kind: str, what: str) -> str:
        self._last = match = self._next
        found = match.lastgroup
        if found is None:
            raise InputError(f"it is truncated: it ends before {what}")
        if found == "open":
            raise self.fault("a quotation mark is never closed")
        if found != kind:
            raise self.fault(f"expected {what}, not {match[found][:30]!r}")
        self._next = next(self._matches)
        return match[kind]


class _Binary(_Values):
    """Numbers are big-endian, and text follows its length."""

    def __init__(self, content: bytearray) -> None:
        self._content = content
        self._at = len(_BINARY)

    def fault(self, text: str) -> InputError:
        return InputError(f"byte {self._at}: {text}")

    def ended(self) -> bool:
        return self._at == len(self._content)

    def exists(self) -> bool:
        return self._take(">?", "its tiers")

    def class_name(self, what: str) -> str:
        return self._take(f">{self._take('>B', what)}s", what).decode("latin-1")

    def string(self, what: str) -> str:
        length = self._take(">H", what)
        if length != 0xFFFF:  # which announces UTF-16, with its length in characters
            return self._take(f">{length}s", what).decode("latin-1")
        length = self._take(">H", what)
        run = self._content[self._at : self._at + 4 * length]
        size = len(run.decode("utf-16-be", "replace")[:length].encode("utf-16-be"))
        return self._take(f">{size}s", what).decode("utf-16-be", "replace")

    def number(self, what: str) -> float:
        if not abs(value := self._take(">d", what)) < 1e15:
            raise self.fault(f"expected {what}, not {value:g}")
        return value

    def count(self, what: str) -> int:
        return self._take(">I", f"the number of {what}")

    def _take(self, layout: str, what: str) -> Any:
        try:
            (value,) = struct.unpack_from(layout, self._content, self._at)
        except struct.error:
            raise InputError(f"it is truncated: it ends before {what}") from None
        self._at += struct.calcsize(layout)
        return value

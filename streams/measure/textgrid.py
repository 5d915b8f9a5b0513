"""Praat's TextGrid, saved as long or short text.

The two differ only in what Praat takes for comment: all but free-standing numbers, <flags> and
quoted strings.
"""

import math
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from polezero._errors import InputError
from polezero._streams.audio import naming
from polezero._streams.storage.decoding import read_text

_TOKEN = re.compile(
    r"""(?P<string>"(?:[^"]|"")*+")|(?P<open>")|![^\n]*|\[[^]\n]{0,20}\]
    |(?P<flag><\w+>)|(?P<number>[-+.\d][^\s"!]*)|[^\s"!=\[]+""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Interval:
    """Seconds, and a label. The mark on a point tier is an interval of no duration."""

    start: float
    end: float
    label: str


@dataclass(frozen=True)
class Tier:
    name: str
    intervals: list[Interval]


def read_tier(path: Path, wanted: str | None) -> Tier:
    """The tier with a name, or a number counted from 1 as in Praat, or else the only one."""
    with naming(str(path)):
        return _pick(parse_textgrid(read_text(path)), wanted)


def parse_textgrid(text: str) -> list[Tier]:
    if not text.strip():
        raise InputError("it is empty")
    if text.startswith("ooBinaryFile") or "chronological TextGrid" in text[:60]:
        kind = "binary" if text.startswith("oo") else "chronological"
        raise InputError(f'it is a {kind} Praat file; in Praat, use "Save as text file"')
    if not re.search(r'"ooTextFile[^"]*"[^"]*"TextGrid"', text[:1000]):
        raise InputError("it is not a Praat TextGrid")
    tokens = _Tokens(text)
    tokens.string("the file type")
    tokens.string("the object class")
    tokens.span("the TextGrid")
    present = tokens.take("flag", "<exists>") == "<exists>"
    tiers = [_tier(tokens) for _ in range(tokens.count("tiers") if present else 0)]
    tokens.expect_end()
    return tiers


class _Tokens:
    def __init__(self, text: str) -> None:
        self._text = text
        self._matches = (match for match in _TOKEN.finditer(text) if match.lastgroup)
        self._at = 0

    def fault(self, text: str) -> InputError:
        line = self._text.count("\n", 0, self._at) + 1
        return InputError(f"line {line}: {text}")

    def take(self, kind: str, what: str) -> str:
        match = next(self._matches, None)
        if match is None:
            raise InputError(f"it is truncated: it ends before {what}")
        self._at = match.start()
        if match.lastgroup == "open":
            raise self.fault("a quotation mark is never closed")
        if match.lastgroup != kind:
            raise self.fault(f"expected {what}, not {match[0][:30]!r}")
        return match[0]

    def expect_end(self) -> None:
        if match := next(self._matches, None):
            self._at = match.start()
            raise self.fault("there are more intervals or tiers than the sizes above say")

    def string(self, what: str) -> str:
        return self.take("string", f"{what} in quotation marks")[1:-1].replace('""', '"')

    def number(self, what: str) -> float:
        word = self.take("number", what)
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

    def span(self, what: str) -> tuple[float, float]:
        start, end = self.number(f"the start of {what}"), self.number(f"the end of {what}")
        if end < start:
            raise self.fault(f"{what} ends at {end:g} s, before its start at {start:g} s")
        return start, end


def _tier(tokens: _Tokens) -> Tier:
    kind = tokens.string("a tier's class")
    if kind not in ("IntervalTier", "TextTier"):
        raise tokens.fault(f"expected IntervalTier or TextTier, not {kind[:30]!r}")
    name = tokens.string("a tier's name")
    tokens.span("a tier")
    intervals = []
    for _ in range(tokens.count("intervals")):
        if kind == "TextTier":
            start = end = tokens.number("the time of a point")
        else:
            start, end = tokens.span("an interval")
        intervals.append(Interval(start, end, tokens.string("a label")))
    return Tier(name, intervals)


def _pick(tiers: list[Tier], wanted: str | None) -> Tier:
    if not tiers:
        raise InputError("it has no tiers")
    listed = ", ".join(f"{number} {tier.name!r}" for number, tier in enumerate(tiers, 1))
    if wanted is None:
        if len(tiers) > 1:
            raise InputError(f"choose a tier with --tier: {listed}")
        return tiers[0]
    named = [tier for tier in tiers if _plain(tier.name) == _plain(wanted)]
    if len(named) > 1:
        raise InputError(f"several tiers are named {wanted!r}; give --tier a number: {listed}")
    numbered = [tier for number, tier in enumerate(tiers, 1) if str(number) == wanted]
    if not named + numbered:
        raise InputError(f"it has no tier {wanted!r}; its tiers are {listed}")
    return (named + numbered)[0]


def _plain(name: str) -> str:
    return unicodedata.normalize("NFC", name.strip())

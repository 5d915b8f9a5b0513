"""Tables of numbers as people save them: any delimiter, decimal mark and Unicode encoding."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from polezero._errors import InputError

UNITS = {
    "hz", "khz", "db", "dbfs", "dbspl", "rad", "radians", "deg", "degrees", "s", "ms", "us", "μs",
    "samples", "linear",
}  # fmt: skip
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = "\t;| ,"  # a comma comes last, as it may be a decimal mark
_COMMENT = "#*%"
_SIGNS = str.maketrans("\u2212\u2013\u2019", "--'", "\ufeff\u200b\x1a")
_EXPONENT = r"(?:e[-+]?\d+)?"
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)", re.I)


def _number(point: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{point}]\d*)?|[{point}]\d+){_EXPONENT}", re.I | re.A)


_NUMBERS = {"point": _number(".", ","), "comma": _number(",", ".")}


@dataclass(frozen=True)
class Table:
    header: list[str] | None
    rows: dict[int, list[str]]  # by line number; all of one length
    delimiter: str

    @property
    def width(self) -> int:
        return len(next(iter(self.rows.values())))

    def columns(self, wanted: list[int], decimal: str | None) -> np.ndarray:
        """(wanted, rows), with NaN for an empty cell. `decimal` is "point", "comma" or unknown."""
        cells = [(line, row[k]) for k in wanted for line, row in self.rows.items()]
        decimal = decimal or self._decimal_mark(cells)
        values = [_parse(line, cell, decimal) if cell else np.nan for line, cell in cells]
        return np.reshape(values, (len(wanted), -1))

    def _decimal_mark(self, cells: list[tuple[int, str]]) -> str:
        """Decide by the numbers that can be read in only one way."""
        evidence: dict[str, str] = {}
        doubt = None
        for line, cell in cells:
            fits = [name for name, pattern in _NUMBERS.items() if pattern.fullmatch(cell)]
            if len(fits) == 1:
                evidence.setdefault(fits[0], f"line {line} has {cell}")
            elif fits and ("," in cell or ("." in cell and self.delimiter == ";")):
                doubt = doubt or f"line {line} has {cell}"
        if len(evidence) == 2:
            raise InputError(
                f"it mixes decimal points and commas: {evidence['point']}, {evidence['comma']}"
            )
        if doubt and not evidence:
            raise InputError(
                f"{doubt}, which may be a fraction or thousands; give --decimal point or comma"
            )
        return next(iter(evidence), "point")


def is_text(start: bytes) -> bool:
    """Whether the first bytes of a file could be those of a table."""
    text = start.decode(_encoding(start), errors="ignore")
    return not re.search(r"[\x00-\x08\x0e-\x19]", text)


def read_table(data: bytes, is_name: Callable[[str], bool]) -> Table:
    """`is_name` knows the names of columns, and so tells the header from a title above it."""
    if not is_text(data[:4096]):
        raise InputError("it is not a text table; save it as CSV")
    # Digits and signs are the same in every code page, so other bytes need not be understood.
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252" if _encoding(data) == "utf-8" else _encoding(data), "replace")
    text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    lines = dict(enumerate(re.split(r"\r\n?|\n", text), 1))
    lines = {n: line for n, line in lines.items() if line.strip() and not line.startswith("```")}
    delimiter = _choose_delimiter([line for line in lines.values() if not _is_comment(line)])
    header, rows = _split(lines, delimiter, is_name)
    if delimiter == "," and header and len(header) == 1:  # one column, with decimal commas
        delimiter, lines = "\t", {n: line.rstrip(", ") or " " for n, line in lines.items()}
        header, rows = _split(lines, delimiter, is_name)
    if header and rows and _is_units(rows[min(rows)], header):
        units = [cell.strip("()[]-") for cell in rows.pop(min(rows))]
        pairs = zip_longest(header, units)
        header = [f"{name} ({unit})" if unit else name for name, unit in pairs]
    if not rows:
        raise InputError("it has no rows of numbers")

    width = len(header) if header else max(map(len, rows.values()))
    for line, row in rows.items():
        if len(row) > width:
            hint = "; with decimal commas, put semicolons between the columns"
            raise InputError(
                f"line {line} has {len(row)} cells but the header has {width}"
                + hint * (delimiter == ",")
            )
        row += [""] * (width - len(row))
    for line in range(min(rows), max(rows)) if width == 1 else ():
        if lines.get(line) == '""':  # how a lone empty cell is told from a blank row
            raise InputError(f"line {line} has no value")
    used = [k for k in range(width) if (header and header[k]) or any(r[k] for r in rows.values())]
    rows = {line: [row[k] for k in used] for line, row in rows.items()}
    return Table(header and [header[k] for k in used], rows, delimiter)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    for first, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        high = data[first:200:2]
        if high.count(0) > 0.7 * len(high):
            return encoding
    return "utf-8"


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(tuple(_COMMENT)) and not re.match(
        r"\s*#[A-Z/0]{3,}[!?]?([,;\t]|$)", line
    )


def _is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in (*_NUMBERS.values(), _NOT_FINITE))


def _is_units(row: list[str], header: list[str]) -> bool:
    """Whether the row under a header gives its units, as instruments write them."""
    words = [cell.strip("()[]-").lower() for cell in row]
    known = any(word in UNITS for word in words)
    return known and len(row) <= len(header) and not any(map(_is_number, row))


def _cells(line: str, delimiter: str) -> list[str]:
    if _is_comment(line):
        line = line.lstrip(_COMMENT + " ")
    if delimiter == " ":  # a unit in brackets belongs to the name before it
        cells = re.findall(r'"[^"]*"|\S+(?: [(\[]\S*)?', line)
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _choose_delimiter(lines: list[str]) -> str:
    """The first that cuts about as many lines into numbers as any other does."""
    counts = {}
    for delimiter in _DELIMITERS:
        rows = [_cells(line, delimiter) for line in lines[:200]]
        if delimiter == " ":
            rows = [row for row in rows if not any("," in (c[:1], c[-1:]) for c in row)]
        counts[delimiter] = sum(len(row) > 1 and sum(map(_is_number, row)) > 1 for row in rows)
    most = max(counts.values())
    if 4 * most > len(lines[:200]):
        return next(delimiter for delimiter, count in counts.items() if 2 * count > most)
    return next((d for d in "\t;|," if lines and d in lines[-1]), "\t")


def _split(
    lines: dict[int, str], delimiter: str, is_name: Callable[[str], bool]
) -> tuple[list[str] | None, dict[int, list[str]]]:
    """The header, if there is one, and the rows under it. A title or comment is left out."""
    cells = {n: row for n, line in lines.items() if (row := _cells(line, delimiter))}
    plain = {n: row for n, row in cells.items() if not _is_comment(lines[n])}
    numeric = [
        n for n, row in plain.items() if 2 * sum(map(_is_number, row)) >= sum(map(bool, row))
    ]
    if not numeric:
        return None, {}
    # A title can look like a row, so look for names down to the middle of the numbers.
    middle = numeric[len(numeric) // 2]
    names = {n: sum(map(is_name, row)) for n, row in cells.items() if n < middle}
    names = {
        n: count
        for n, count in names.items()
        if count
        and not any(map(_is_number, cells[n]))
        and (n in plain or len(cells[n]) == len(plain[middle]))
    }
    if names:
        top = max(names, key=lambda n: (names[n], n < numeric[0], n if n < numeric[0] else -n))
    else:
        top = max((n for n in plain if n < numeric[0]), default=0)
        if not top or len(plain[top]) < len(plain[middle]):
            return None, {n: row for n, row in plain.items() if n > top}
    return cells[top], {n: row for n, row in plain.items() if n > top and row != cells[top]}


def _parse(line: int, cell: str, decimal: str) -> float:
    if _NUMBERS[decimal].fullmatch(cell):
        digits = re.sub("[, ']" if decimal == "point" else "[. ']", "", cell)
        if np.isfinite(value := float(digits.replace(",", "."))):
            return value
    what = "a finite number" if _is_number(cell) else "a number"
    if _is_number(cell) and not _NUMBERS[decimal].fullmatch(cell) and not _NOT_FINITE.match(cell):
        what = f"a number with a decimal {decimal}"
    raise InputError(f"line {line}: {cell[:40]!r} is not {what}")

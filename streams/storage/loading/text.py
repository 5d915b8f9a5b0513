"""Tracks from JSON Lines, and from CSV, also after a spreadsheet has saved it."""

import csv
import math
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import Any, TextIO

import msgspec
import numpy as np

from polezero._errors import InputError, InputWarning
from polezero._streams.schema import FIELDS, STATUSES
from polezero._streams.storage.about import KEY, ROW_MARK, About, from_words
from polezero._streams.storage.decoding import lines_of, open_text
from polezero._streams.storage.loading.fields import ROWS, Fields, expected, from_columns
from polezero._streams.storage.records import field_of

_Rows = Iterator[tuple[int, list[str]]]  # each with the number of its line
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2},\d{3}")
_MISSING = ("", "na", "n/a", "#n/a", "null")
_ESSENTIAL = {"time", "f0", "voiced", "f1", "b1", "z1", "zb1", "status"}


def about_jsonl(path: Path) -> About | None:
    about = None
    with open_text(path) as file:
        for record in _records(file, quiet=True):
            if KEY in record or "v" not in record:
                return record.get(KEY)
            about = {"format": record["v"]}
    return about


def read_jsonl(path: Path) -> Fields:
    pieces: dict[str, list[np.ndarray]] = {}
    with open_text(path) as file:
        records = _records(file)
        while batch := list(islice(records, ROWS)):
            pieces = pieces or {name: [] for name in expected(batch[0])}
            for name, arrays in pieces.items():
                values, kind = [record[name] for record in batch], FIELDS[name].kind
                if kind is complex:
                    pairs = [[root or (None, None) for root in row] for row in values]
                    arrays.append(np.array(pairs, float).reshape(len(batch), -1).view(complex))
                else:
                    arrays.append(np.array(values, kind))
    return {name: np.concatenate(arrays) for name, arrays in pieces.items()}


def _records(file: TextIO, quiet: bool = False) -> Iterator[dict[str, Any]]:
    for number, line in enumerate(lines_of(file), 1):
        try:
            if line.strip():
                yield msgspec.json.decode(line, type=dict)
        except msgspec.DecodeError:
            if line.endswith("\n") or number == 1:
                raise InputError(f"line {number} is not a JSON object") from None
            if not quiet:
                _warn_cut(file)


def about_csv(path: Path) -> About | None:
    """From any row, since the rows may have been sorted. Failing that, what their marks tell."""
    about = None
    with open_text(path) as file:
        header, rows, _ = _table(file)
        if KEY not in header:
            return None
        column = header.index(KEY)
        for cell in (row[column] for _, row in rows if len(row) > column):
            if "=" in cell:
                return from_words(cell)
            if re.fullmatch(r"v\d+", cell):
                about = {"format": cell[1:]}
    return about


def read_csv(path: Path) -> Fields:
    with open_text(path) as file:
        header, rows, delimiter = _table(file)
        known = {name: index for index, name in enumerate(header) if field_of(name)}
        if twice := [
            name for name, count in Counter(header).items() if count > 1 and name in known
        ]:
            raise InputError(f"it has two columns named {twice[0]}")
        if lacking := sorted(_ESSENTIAL - known.keys()):
            raise KeyError(lacking[0])
        pieces: dict[str, list[np.ndarray]] = {name: [] for name in known}
        whole = _whole_rows(file, header, rows, delimiter == ",")
        while batch := list(islice(whole, ROWS)):
            for name, index in known.items():
                pieces[name].append(_column(name, index, batch))
        if not pieces["time"]:
            raise InputError("it has no frames")
        fields = from_columns({name: np.concatenate(arrays) for name, arrays in pieces.items()})
    if lost := [name for name in expected(()) if FIELDS[name].tabular and name not in fields]:
        warnings.warn(f"{path}: it has no column for {', '.join(lost)}", InputWarning, 2)
    return fields


def _table(file: TextIO) -> tuple[list[str], _Rows, str]:
    """The header, which may follow a title; the rows that are not blank; and the delimiter."""
    for skipped in range(1, 20):
        line = file.readline(1 << 16)
        lines, delimiter = lines_of(file, skipped + 1), max(",;\t|", key=line.count)
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        header = [name.strip().lower() for name in next(csv.reader([line], rows.dialect), [])]
        if (KEY in header and {"time", "label"} & set(header)) or _ESSENTIAL.issubset(header):
            filled = ((skipped + rows.line_num, row) for row in rows if "".join(row).strip())
            return header, filled, delimiter
    raise InputError(f"it is not a track that polezero saved: it has no `{KEY}` column")


def _whole_rows(file: TextIO, header: list[str], rows: _Rows, commas: bool) -> _Rows:
    """Empty cells may be left off the end of a row, and a recording may be cut in its last row."""
    status, marked = header.index("status"), False
    for (number, row), (following, _) in pairwise(chain(rows, [(0, [])])):
        short = len(row) <= status or (len(row) == status + 1 and row[-1].strip() not in STATUSES)
        if not following and (short or (marked and len(row) < len(header))):
            _warn_cut(file)
            return
        if commas and "," in "".join(row) and (cell := next(filter(_AMBIGUOUS.fullmatch, row), "")):
            raise InputError(f"line {number}: the comma in {cell!r} may mark thousands or decimals")
        if short or "".join(row[len(header) :]).strip():
            raise InputError(f"line {number} has {len(row)} cells, not {len(header)}")
        marked = row[-1] == ROW_MARK or (row[-1].startswith("format=") and "intensity" in header)
        yield number, row + [""] * (len(header) - len(row))


def _column(name: str, index: int, batch: list[tuple[int, list[str]]]) -> np.ndarray:
    if FIELDS[field_of(name) or name].kind is float:
        with suppress(ValueError):  # plain numbers are the rule, and this is three times as fast
            return np.array([float(row[index] or "nan") for _, row in batch])
    return np.array([_cell(name, row[index].strip(), number) for number, row in batch])


def _cell(name: str, text: str, line: int) -> float | str:
    text = text.lower().replace("\N{MINUS SIGN}", "-")  # as Nordic spreadsheets write it
    if name == "status":
        return text
    if name == "voiced" and text in ("true", "false"):
        return text == "true"
    try:
        value = math.nan if text in _MISSING else float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"line {line}: {name} is {text[:30]!r}, not a number") from None
    if name in ("voiced", "iterations") and not abs(value) < 1e15:
        raise InputError(f"line {line}: {name} is missing")
    return value


def _warn_cut(file: TextIO) -> None:
    warnings.warn(f"{file.name}: its last line is cut short, and is left out", InputWarning, 2)

"""Tracks from JSON Lines, and from CSV, also after a spreadsheet has saved it."""

import csv
import math
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import msgspec
import numpy as np

from polezero._errors import InputError, InputWarning
from polezero._streams.schema import FIELDS, STATUSES
from polezero._streams.storage.about import KEY, About, from_words
from polezero._streams.storage.decoding import open_text
from polezero._streams.storage.loading.fields import ROWS, Fields, expected, from_columns
from polezero._streams.storage.records import field_of

_Rows = Iterator[tuple[int, list[str]]]  # each with the number of its line
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2},\d{3}")
_MISSING = ("", "na", "n/a", "#n/a", "null")


def about_jsonl(path: Path) -> About | None:
    with open_text(path) as file:
        return next(filter(None, (record.get(KEY) for record in _records(file))), None)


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


def _records(file: TextIO) -> Iterator[dict[str, Any]]:
    for number, line in enumerate(file, 1):
        try:
            if line.strip():
                yield msgspec.json.decode(line, type=dict)
        except msgspec.DecodeError:
            if line.endswith("\n") or number == 1:
                raise InputError(f"line {number} is not a JSON object") from None
            _warn_cut(file)


def about_csv(path: Path) -> About | None:
    with open_text(path) as file:
        header, rows, _ = _table(file)
        column = header.index(KEY)
        cells = (row[column] for _, row in rows if len(row) > column)
        return from_words(next((cell for cell in cells if "=" in cell), ""))


def read_csv(path: Path) -> Fields:
    with open_text(path) as file:
        header, rows, delimiter = _table(file)
        known = {name: index for index, name in enumerate(header) if field_of(name)}
        if twice := [name for name in known if header.count(name) > 1]:
            raise InputError(f"it has two columns named {twice[0]}")
        pieces: dict[str, list[np.ndarray]] = {name: [] for name in known}
        whole = _whole_rows(file, header, rows, known["status"], delimiter == ",")
        while batch := list(islice(whole, ROWS)):
            for name, index in known.items():
                cells = [_cell(name, row[index].strip(), number) for number, row in batch]
                pieces[name].append(np.array(cells))
    return from_columns({name: np.concatenate(arrays) for name, arrays in pieces.items()})


def _table(file: TextIO) -> tuple[list[str], _Rows, str]:
    """The header, which may follow a title; the rows that are not blank; and the delimiter."""
    for skipped in range(1, 20):
        line = file.readline(1 << 16)
        rows = csv.reader(file, delimiter=max(",;\t|", key=line.count), skipinitialspace=True)
        header = [name.strip().lower() for name in next(csv.reader([line], rows.dialect), [])]
        if KEY in header and {"time", "label"} & set(header):
            filled = ((skipped + rows.line_num, row) for row in rows if "".join(row).strip())
            return header, filled, rows.dialect.delimiter
    raise InputError(f"it is not a track that polezero saved: it has no `{KEY}` column")


def _whole_rows(file: TextIO, header: list[str], rows: _Rows, status: int, commas: bool) -> _Rows:
    """Empty cells may be left off the end of a row, and a recording may be cut in its last row."""
    for number, row in rows:
        cut = len(row) <= status or (len(row) == status + 1 and row[status].strip() not in STATUSES)
        if cut and next(rows, None) is None:
            _warn_cut(file)
            return
        if commas and (cell := next(filter(_AMBIGUOUS.fullmatch, row), None)):
            raise InputError(f"line {number}: the comma in {cell!r} may mark thousands or decimals")
        if cut or "".join(row[len(header) :]).strip():
            raise InputError(f"line {number} has {len(row)} cells, not {len(header)}")
        yield number, row + [""] * (len(header) - len(row))


def _cell(name: str, text: str, line: int) -> float | str:
    text = text.lower()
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

"""A table's columns of numbers, by their roles: read whole, or as the lines arrive."""

import os
import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from io import BufferedIOBase
from itertools import chain
from pathlib import Path

import numpy as np

from polezero._errors import InputError, InputWarning
from polezero._streams.tables import times
from polezero._streams.tables.cells import decimal_mark, parse_column
from polezero._streams.tables.lines import MAX_BYTES, Lines, arriving_lines, is_text, split_lines
from polezero._streams.tables.roles import Chosen, Schema, assign_roles, is_called, split_heading
from polezero._streams.tables.table import HEAD_LINES, Table, find_table

_ROWS_TO_BEGIN = 3  # of a pipe: fewer numbers could be a title
_STEPS = 16  # of time, against which those of the next block are judged
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Column:
    values: np.ndarray
    name: str
    unit: str
    heading: str = ""  # as written, or its number


Columns = dict[str, Column]  # by role


def is_table(path: Path) -> bool:
    """Whether to read it as a table rather than as audio. A pipe is not looked into: it is one."""
    if str(path) == "-" or not path.is_file():
        return True
    with path.open("rb") as file:
        start = file.read(4096)
    return is_text(start) or start.startswith(_WORKBOOKS)


def table_bytes(path: Path) -> bytes:
    """All of a file or of standard input ("-"), or else just enough to be over the limit."""
    if str(path) == "-":
        if sys.stdin is None:
            raise InputError("nothing is piped to it")
        return sys.stdin.buffer.read(MAX_BYTES + 1)
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        return file.read(min(size or MAX_BYTES, MAX_BYTES) + 1)


def read_columns(
    data: bytes, schema: Schema, decimal: str | None = None, chosen: Chosen | None = None
) -> Columns:
    """The columns of a whole table. Only delays may have gaps, as NaN; an empty weight is 1.

    `decimal` is "point", "comma" or unknown.
    """
    return next(_parsed(iter([split_lines(data)]), schema, decimal, chosen or {}))


def stream_columns(
    file: BufferedIOBase, schema: Schema, decimal: str | None = None, chosen: Chosen | None = None
) -> Iterator[Columns]:
    """The same in blocks, of a table of any length. After the third, no row waits for the next."""
    return _parsed(arriving_lines(file), schema, decimal, chosen or {})


def sample_rate(columns: Columns) -> float | None:
    """In Hz, if there is a column of times."""
    time = columns.get("time")
    return times.sample_rate(time.values, time.name, time.unit) if time else None


def _parsed(
    blocks: Iterator[Lines], schema: Schema, decimal: str | None, chosen: Chosen
) -> Iterator[Columns]:
    if decimal not in (None, "point", "comma"):
        raise InputError(f"--decimal must be point or comma, not {decimal!r}")
    table, head = _begin(blocks, schema, chosen)
    places = assign_roles(table, schema, chosen)
    headings = {
        r: split_heading(table.header[p] if table.header else "") for r, p in places.items()
    }
    recent: Lines | None = {}  # the last cells of time, until they prove uneven
    for block in chain([head], blocks):
        lines, in_order = table.cells(block, list(places.values()))
        if not lines:
            continue
        cells = dict(zip(places, in_order, strict=True))
        clock = cells.pop("time", None)
        decimal = decimal or decimal_mark(lines, list(cells.values()), table.delimiter)
        columns = {}
        for role, column in cells.items():
            values = parse_column(lines, column, decimal or "point")
            if not (role == "delay" and "target" in places):
                values = _complete(role, lines, values)
            columns[role] = Column(values, *headings[role], table.heading(places[role]))
        if clock and recent is not None:
            recent |= zip(lines, clock, strict=True)
            time = _time([*recent], [*recent.values()], headings["time"], decimal, table)
            if time and block is head:
                columns["time"] = time
            recent = dict([*recent.items()][-_STEPS:]) if time and _is_even(time) else None
        if block is head:
            _check_order(columns, chosen)
        yield columns


def _begin(blocks: Iterator[Lines], schema: Schema, chosen: Chosen) -> tuple[Table, Lines]:
    """Read until the form of the table is clear."""
    names = [choice for choice in chosen.values() if isinstance(choice, str)]

    def is_name(heading: str) -> bool:
        return schema.role(heading) is not None or any(is_called(heading, name) for name in names)

    head: Lines = {}
    for block in blocks:
        head = head | block if head else block
        if table := find_table(head, is_name, _ROWS_TO_BEGIN):
            return table, head
        if len(head) > 10 * HEAD_LINES:
            break
    if table := find_table(head, is_name):
        return table, head
    raise InputError("it has no rows of numbers")


def _complete(role: str, lines: list[int], values: np.ndarray) -> np.ndarray:
    empty = np.isnan(values)
    if "weight" in role:
        values = np.where(empty, 1, values)
        if values.min() < 0:
            raise InputError(f"line {lines[values.argmin()]} has a negative {role}")
    elif empty.any():
        raise InputError(f"line {lines[empty.argmax()]} has no {role}")
    return values


def _time(
    lines: list[int], cells: list[str], heading: tuple[str, str], decimal: str | None, table: Table
) -> Column | None:
    """None for times that cannot be read, as a fit does not need them."""
    if any(map(str.isdigit, cells[0])) and not any(map(str.isdigit, cells[-1])):
        message = f"line {lines[-1]} has no time, but counts as a sample; is it a total?"
        warnings.warn(message, InputWarning, stacklevel=2)
    try:
        decimal = decimal or decimal_mark(lines, [cells], table.delimiter)
        return Column(parse_column(lines, cells, decimal or "point"), *heading)
    except InputError:
        seconds = times.clock_seconds(cells)
        return None if seconds is None else Column(seconds, "time", "s")


def _is_even(time: Column) -> bool:
    """With a warning if not."""
    if len(time.values) < 2 or times.is_even(time.values):
        return True
    message = "the times do not rise evenly, but the rows are taken as consecutive samples"
    warnings.warn(message, InputWarning, stacklevel=2)
    return False


def _check_order(columns: Columns, chosen: Chosen) -> None:
    time, driving = columns.get("time"), columns.get("input")
    if time and not time.unit and len(time.values) > 1 and times.may_be_dates(time.values):
        message = "the times are taken as seconds; if they are dates, head them 'time (days)'"
        warnings.warn(message, InputWarning, stacklevel=2)
    if (
        driving
        and driving.name == "x"
        and not chosen.get("input")
        and times.is_even(driving.values)
    ):
        raise InputError("its column x rises evenly; name it time or input to say which it is")

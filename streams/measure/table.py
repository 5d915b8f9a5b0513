"""Tables of intervals as named arrays, and as CSV, JSON Lines and Parquet."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from polezero._streams.storage.about import FORMAT_VERSION, KEY, ROW_MARK, About, to_words
from polezero._streams.storage.writers import open_output
from polezero._streams.storage.writers.parquet import import_arrow

Table = dict[str, np.ndarray]  # of floats with NaN for what is missing, truths, or str objects

_ROWS = 2000  # turned into Python objects, or into a row group, at a time
_EXACT = ("start", "end", "duration", "time")  # other numbers get seven digits in text
_COUNTS = ("stress", "channel")
# What a spreadsheet would run as a formula, or rewrite as a number, a date, a time or a truth.
_UNSAFE = re.compile(
    r"\s*[-=+@＝＋－＠]|['\t\r\n]|(?i:true|false)\Z|(?!(?:0|[1-9]\d{0,10})\Z)\.?\d[-\d.,:/%eE+ ]*\Z"
)


def text_column(texts: Sequence[str]) -> np.ndarray:
    return np.fromiter(texts, object, len(texts))


def length(table: Table) -> int:
    return len(next(iter(table.values())))


def take(table: Table, rows: slice | np.ndarray) -> Table:
    return {name: values[rows] for name, values in table.items()}


def join(tables: Sequence[Table]) -> Table:
    if len(tables) == 1:
        return tables[0]
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def is_ascii(table: Table) -> bool:
    return all("".join(values).isascii() for values in table.values() if values.dtype == object)


def write_table(
    path: Path | None, form: str, tables: Iterable[Table], about: About, plain: bool, ascii: bool
) -> None:
    """Write one or more tables with the same columns as one. No path is standard output.

    `plain` leaves text in a CSV as it is, and `ascii` says that none of it is beyond ASCII.
    """
    batches = _batches(tables)
    with open_output(path) as file:
        if form == "parquet":
            _write_parquet(file, batches, about)
            return
        for number, batch in enumerate(batches):
            opening = None if number else about
            if form == "jsonl":
                text = _json_lines(batch, opening)
            else:
                rows = csv_rows(batch, plain)
                if opening:
                    rows[:1] = [row.removesuffix(ROW_MARK) + to_words(about) for row in rows[:1]]
                    rows.insert(0, csv_header(batch, marked=bool(path) and not (plain or ascii)))
                text = "\n".join(rows) + "\n"
            file.write(text.encode(errors="replace"))


def csv_header(table: Table, marked: bool) -> str:
    """Without a byte-order mark, Excel reads phonetic letters in a legacy code page."""
    return "\ufeff" * marked + ",".join([*table, KEY])


def csv_rows(table: Table, plain: bool) -> list[str]:
    columns = []
    for name, values in table.items():
        if values.dtype == object:
            columns.append([_cell(text, plain) for text in values])
        elif values.dtype == bool:
            columns.append(np.where(values, "1", "0").tolist())
        else:
            columns.append(["" if v is None else repr(v) for v in _numbers(name, values)])
    return [",".join([*row, ROW_MARK]) for row in zip(*columns, strict=True)]


def _batches(tables: Iterable[Table]) -> Iterator[Table]:
    """At least one, which is empty only if they all are."""
    held: list[Table] = []
    count, begun = 0, False
    for table in tables:
        for start in range(0, max(length(table), not held), _ROWS):
            held.append(take(table, slice(start, start + _ROWS)))
            if (count := count + length(held[-1])) >= _ROWS:
                yield join(held)
                held, count, begun = [], 0, True
    if count or not begun:
        yield join(held)


def _numbers(name: str, values: np.ndarray) -> list[float | None]:
    if name in _EXACT:
        return [v if math.isfinite(v) else None for v in values.tolist()]
    kind = int if name in _COUNTS else float
    return [kind(f"{v:.7g}") if math.isfinite(v) else None for v in values.tolist()]


@lru_cache(4096)
def _cell(text: str, plain: bool) -> str:
    if not plain and _UNSAFE.match(text):
        text = f"'{text}"
    # A spreadsheet may split at a semicolon or a tab too, which the csv module would not quote.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\s]', text) else text


def _json_lines(table: Table, about: About | None) -> str:
    columns: list[list[Any]] = []
    for name, values in table.items():
        if name.startswith("status"):
            columns.append([word or None for word in values])
        else:
            columns.append(_numbers(name, values) if values.dtype == float else values.tolist())
    rows = zip(*columns, strict=True)
    records = [{"v": FORMAT_VERSION, **dict(zip(table, row, strict=True))} for row in rows]
    if records and about:
        records[0][KEY] = about
    return "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in records)


def _write_parquet(file: BinaryIO, batches: Iterator[Table], about: About) -> None:
    arrow = import_arrow()

    def converted(table: Table) -> Any:
        arrays = [
            arrow.array(v, arrow.string() if v.dtype == object else None) for v in table.values()
        ]
        return arrow.Table.from_arrays(arrays, list(table), metadata={KEY: json.dumps(about)})

    first = converted(next(batches))
    with arrow.parquet.ParquetWriter(file, first.schema) as writer:
        writer.write_table(first)
        for batch in batches:
            writer.write_table(converted(batch))

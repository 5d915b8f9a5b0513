"""Parquet: the columns of a CSV at full precision, with the roots and sections as lists."""

import json
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np

from polezero._errors import InputError
from polezero._streams.rows import Rows
from polezero._streams.schema import FIELDS
from polezero._streams.storage.about import KEY, About
from polezero._streams.storage.records import split_columns
from polezero._streams.storage.writers.base import Writer

_GROUP = 8192  # frames in a row group


def import_arrow() -> Any:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError("Parquet needs pyarrow: pip install pyarrow") from None
    return pyarrow


class ParquetWriter(Writer):
    def __init__(self, files: list[BinaryIO], about: About) -> None:
        super().__init__(files, about)
        self._arrow = import_arrow()
        self._writer: Any = None
        self._held: list[Rows] = []
        self._frames = 0

    def write(self, track: Rows) -> None:
        if len(track) or not self._held:
            self._held.append(track)
        self._frames += len(track)
        if self._frames >= _GROUP:
            self._write_group()

    def finish(self) -> None:
        if self._frames or (self._held and not self._writer):
            self._write_group()
        if self._writer:
            self._writer.close()

    def close(self) -> None:
        if self._writer:
            with suppress(OSError):
                self._writer.close()
            self._writer.is_open = False

    def _write_group(self) -> None:
        track = Rows.concatenate(self._held)
        self._held, self._frames = [], 0
        arrow = self._arrow
        fixed, added = split_columns(track)
        columns = {name: self._column(values) for name, values in fixed.items()}
        for name in (name for name, field in FIELDS.items() if not field.tabular):
            values = np.ascontiguousarray(getattr(track, name))
            flat = values.reshape(-1).view(values.real.dtype)
            offsets = np.arange(len(track) + 1, dtype=np.int32) * (flat.size // max(len(track), 1))
            columns[name] = arrow.ListArray.from_arrays(self._column(offsets), self._column(flat))
        columns |= {name: self._column(values) for name, values in added.items()}
        table = arrow.Table.from_arrays(
            list(columns.values()), list(columns), metadata={KEY: json.dumps(self.about)}
        )
        if not self._writer:
            self._writer = arrow.parquet.ParquetWriter(
                self.files[0], table.schema, use_dictionary=["status"], write_statistics=["time"]
            )
        self._writer.write_table(table)

    def _column(self, values: np.ndarray) -> Any:
        """From buffers, because `pyarrow.array` imports pandas, which takes 50 MB."""
        arrow = self._arrow
        buffers: list[np.ndarray]
        if values.dtype.kind == "b":
            kind, buffers = arrow.bool_(), [np.packbits(values, bitorder="little")]
        elif values.dtype.kind in "fiu":
            kind, buffers = arrow.from_numpy_dtype(values.dtype), [np.ascontiguousarray(values)]
        else:
            words = [word.encode() for word in values.tolist()]
            ends = np.cumsum([0, *map(len, words)], dtype=np.int32)
            kind, buffers = arrow.string(), [ends, np.frombuffer(b"".join(words), np.uint8)]
        return arrow.Array.from_buffers(kind, len(values), [None, *map(arrow.py_buffer, buffers)])

"""Tracks from .npz and Parquet files."""

import json
from pathlib import Path

import numpy as np

from polezero._streams.schema import FIELDS, SECTION
from polezero._streams.storage.about import KEY, About
from polezero._streams.storage.loading.fields import Fields, expected, from_columns
from polezero._streams.storage.writers.parquet import import_arrow


def about_npz(path: Path) -> About | None:
    with open(path, "rb") as file, np.load(file) as archive:
        return json.loads(str(archive[KEY])) if KEY in archive else None


def read_npz(path: Path) -> Fields:
    with open(path, "rb") as file, np.load(file) as archive:
        return {name: archive[name] for name in expected(archive.files)}


def about_parquet(path: Path) -> About | None:
    with open(path, "rb") as file:
        metadata = import_arrow().parquet.read_schema(file).metadata or {}
    return json.loads(metadata.get(KEY.encode(), "null"))


def read_parquet(path: Path) -> Fields:
    with open(path, "rb") as file:
        table = import_arrow().parquet.ParquetFile(file).read(use_threads=False)
    nested = [name for name in expected(table.column_names) if not FIELDS[name].tabular]
    flat = {name: table[name].to_numpy() for name in table.column_names if name not in nested}
    fields = from_columns(flat)
    for name in nested if len(table) else ():
        values = np.array(table[name].combine_chunks().flatten(), float).reshape(len(table), -1)
        values = values.view(FIELDS[name].kind)
        fields[name] = values.reshape(len(table), -1, SECTION) if FIELDS[name].rank == 2 else values
    return {name: np.array(values) for name, values in fields.items()}  # Arrow's are read-only

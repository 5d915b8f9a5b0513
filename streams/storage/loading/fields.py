"""The arrays of a track, from what a format holds."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from polezero._errors import InputError
from polezero._streams.schema import FIELDS, SECTION, STATUSES, unequal_pair
from polezero._streams.settings import Settings
from polezero._streams.storage.records import columns_of

Fields = dict[str, Any]
ROWS = 4096  # of text, held as Python objects at a time


def expected(stored: Collection[str]) -> list[str]:
    """The fields to read from a format that holds them all. An older file lacks the later ones."""
    return [name for name, field in FIELDS.items() if name in stored or not field.optional]


def completed(fields: Fields, settings: Settings) -> Fields:
    """Checked and typed, with NaN for what the format does not hold."""
    frames = len(fields["time"])
    poles, zeros = settings.poles or 0, settings.zeros or 0
    shapes = {"poles": (poles,), "zeros": (zeros,), "sos": ((max(poles, zeros) + 1) // 2, SECTION)}
    arrays: Fields = {}
    for name in expected(fields):
        field = FIELDS[name]
        if name in fields:
            values: np.ndarray = np.asarray(fields[name], dtype=field.kind)
        else:
            blank = 0 if field.kind in (bool, int) else np.nan
            values = np.full((frames, *shapes.get(name, ())), blank, field.kind)
        if values.ndim != 1 + field.rank or len(values) != frames:
            raise InputError(f"it is damaged: `{name}` has the shape {values.shape}")
        arrays[name] = values
    if pair := unequal_pair(arrays):
        raise InputError("it is damaged: `{}` and `{}` differ in number".format(*pair))
    for name, good in [
        ("time", np.isfinite(arrays["time"])),
        ("status", np.isin(arrays["status"], STATUSES)),
    ]:
        if not good.all():
            row = good.argmin()
            raise InputError(f"frame {row + 1} has the {name} {str(arrays[name][row])[:30]!r}")
    return arrays


def from_columns(columns: Mapping[str, np.ndarray]) -> Fields:
    """The fields that have columns. Lists are as wide as the columns say."""
    fields = {}
    for name, field in FIELDS.items():
        if field.rank == 0 and name in columns:
            fields[name] = columns[name]
        elif field.prefix and (f"{field.prefix}1" in columns or not field.optional):
            fields[name] = np.column_stack([columns[each] for each in columns_of(name, columns)])
    return fields

"""The arrays of a track, from what a format holds."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from polezero._errors import InputError
from polezero._streams.settings import Settings
from polezero._streams.storage.records import LEADING, PAIRS, TRAILING
from polezero._streams.track import FRAME_FIELDS

Fields = dict[str, Any]
KINDS = {"voiced": bool, "iterations": int, "status": str, "poles": complex, "zeros": complex}
_DIMENSIONS = dict.fromkeys(LEADING + TRAILING, 1) | {"sos": 3}  # the rest have 2
STATUSES = ("ok", "doubtful", "overflow", "silent", "invalid")
ROWS = 4096  # of text, held as Python objects at a time


def completed(fields: Fields, settings: Settings) -> Fields:
    """Checked and typed, with NaN for what the format does not hold."""
    frames = len(fields["time"])
    sections = (max(settings.poles, settings.zeros) + 1) // 2
    shapes = {"poles": (settings.poles,), "zeros": (settings.zeros,), "sos": (sections, 6)}
    arrays = {}
    for name in FRAME_FIELDS:
        kind: type = KINDS.get(name, float)
        if name in fields:
            values: np.ndarray = np.asarray(fields[name], dtype=kind)
        else:
            blank = {"voiced": False, "iterations": 0}.get(name, np.nan)
            values = np.broadcast_to(np.array(blank, kind), (frames, *shapes.get(name, ()))).copy()
        if values.ndim != _DIMENSIONS.get(name, 2) or len(values) != frames:
            raise InputError(f"it is damaged: `{name}` has the shape {values.shape}")
        arrays[name] = values
    for name, good in [
        ("time", np.isfinite(arrays["time"])),
        ("status", np.isin(arrays["status"], STATUSES)),
    ]:
        if not good.all():
            row = good.argmin()
            raise InputError(f"frame {row + 1} has the {name} {str(arrays[name][row])[:30]!r}")
    return arrays


def from_columns(columns: Mapping[str, np.ndarray]) -> Fields:
    fields = {name: columns[name] for name in LEADING + TRAILING}
    for pair in PAIRS:
        width = 1
        while any(f"{prefix}{width + 1}" in columns for prefix in pair.values()):
            width += 1
        for name, prefix in pair.items():
            fields[name] = np.column_stack([columns[f"{prefix}{n + 1}"] for n in range(width)])
    return fields

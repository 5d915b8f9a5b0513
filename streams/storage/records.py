"""A track as plain Python values or flat columns, for files and tables."""

from typing import Any

import numpy as np

from polezero._streams.track import FRAME_FIELDS, Track

# Column prefixes, as in f1, b1, f2, b2, ... z1, zb1, ...
PAIRS = (
    {"formants": "f", "bandwidths": "b"},
    {"antiformants": "z", "antibandwidths": "zb"},
)
LEADING = ("time", "f0", "voiced")
TRAILING = ("gain", "model_rate", "error", "iterations", "status", "machine_time")


def frame_records(track: Track) -> list[dict[str, Any]]:
    """One dict per frame, fit for JSON: a root is [re, im], and a missing number or root None."""
    values = [_plain(getattr(track, name)) for name in FRAME_FIELDS]
    return [dict(zip(FRAME_FIELDS, row, strict=True)) for row in zip(*values, strict=True)]


def flat_columns(track: Track) -> dict[str, np.ndarray]:
    """Every field but the roots and sections, as one-dimensional columns in the order of a CSV."""
    columns = {name: getattr(track, name) for name in LEADING}
    for pair in PAIRS:
        for index in range(getattr(track, next(iter(pair))).shape[1]):
            for name, prefix in pair.items():
                columns[f"{prefix}{index + 1}"] = getattr(track, name)[:, index]
    return columns | {name: getattr(track, name) for name in TRAILING}


def _plain(values: np.ndarray) -> list[Any]:
    if values.dtype.kind not in "fc":
        return values.tolist()
    present = np.isfinite(values)
    if values.dtype.kind == "c":
        return [
            [[root.real, root.imag] if there else None for root, there in zip(*row, strict=True)]
            for row in zip(values.tolist(), present.tolist(), strict=True)
        ]
    if present.all():
        return values.tolist()
    objects = values.astype(object)
    objects[~present] = None
    return objects.tolist()

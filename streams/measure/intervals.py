"""The table of a TextGrid's tier: a row for each labelled interval, measured at set points."""

import json
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from polezero._streams.audio.source import warn
from polezero._streams.corpus.request import Intervals
from polezero._streams.measure.textgrid import read_tier
from polezero._streams.storage.about import FORMAT_VERSION, KEY, About, to_words
from polezero._streams.storage.records import TRAILING, flat_columns
from polezero._streams.storage.writers import open_output
from polezero._streams.track import Track

_EDGE = 0.05  # seconds; no frame is centred at the very start or end of a recording
# What a spreadsheet would run as a formula, or rewrite as a number, a date, a time or a truth.
_UNSAFE = re.compile(
    r"\s*[-=+@＝＋－＠]|['\t\r\n]|(?i:true|false)\Z|(?!(?:0|[1-9]\d{0,10})\Z)\.?\d[-\d.,:/%eE+ ]*\Z"
)


class IntervalTable:
    """Keeps the nearest frame to each point as the pieces of a track go by."""

    def __init__(self, name: str, asked: Intervals) -> None:
        self._name = name
        self._asked = asked
        self._tier = read_tier(asked.textgrid, asked.tier)
        self._rows = [interval for interval in self._tier.intervals if interval.label.strip()]
        spans = np.array([(row.start, row.end) for row in self._rows]).reshape(-1, 2)
        self._times = spans[:, :1] + np.diff(spans) * np.array(asked.points) / 100
        self._distances = np.full(self._times.shape, np.inf)
        self._values: dict[str, np.ndarray] = {}

    def write(self, track: Track) -> None:
        reach = max(track.settings.hop, track.settings.window or 0, _EDGE)
        near = (self._times >= track.time[0] - reach) & (self._times <= track.time[-1] + reach)
        where = np.argwhere(near)
        frames = np.searchsorted((track.time[1:] + track.time[:-1]) / 2, self._times[near])
        distances = np.abs(track.time[frames] - self._times[near])
        better = distances < self._distances[near]
        places = tuple(where[better].T)
        self._distances[places] = distances[better]
        for name, values in flat_columns(track).items():
            if name == "status" or name not in ("time", "voiced", *TRAILING):
                if name not in self._values:
                    kind = object if name == "status" else float
                    self._values[name] = np.full(self._times.shape, np.nan, kind)
                self._values[name][places] = values[frames[better]]

    def save(self, path: Path | None, form: str, about: About, duration: float) -> None:
        grid = str(self._asked.textgrid)
        outside = (self._times < 0) | (self._times > duration)
        for values in self._values.values():
            values[outside] = np.nan
        if count := outside.any(axis=1).sum():
            warn(grid, f"{count} of its labels lie beyond the {duration:.2f} s of {self._name}")
        if not self._rows:
            warn(grid, f"the tier {self._tier.name!r} has no labels")
        columns = self._columns()
        with open_output(path) as file:
            if form == "jsonl":
                file.write(_json_lines(columns, about))
            else:
                text = _csv(columns, about)
                # Without the mark, Excel reads phonetic letters in a legacy code page.
                marked = path is not None and not text.isascii()
                file.write(text.encode("utf-8-sig" if marked else "utf-8", "replace"))

    def _columns(self) -> dict[str, list[Any]]:
        rows = self._rows
        columns: dict[str, list[Any]] = {
            "file": [Path(self._name).name] * len(rows),
            "tier": [self._tier.name] * len(rows),
            "label": [row.label for row in rows],
            "start": [row.start for row in rows],
            "end": [row.end for row in rows],
            "duration": [round(row.end - row.start, 9) for row in rows],
        }
        for index, point in enumerate(self._asked.points):
            for name, values in self._values.items():
                cells = values[:, index].tolist()
                columns[f"{name}_{point:g}"] = list(map(_measure, cells))
        return columns


def _measure(value: float | str) -> float | str | None:
    if isinstance(value, str):
        return value
    return None if math.isnan(value) else float(f"{value:.7g}")


def _csv(columns: dict[str, list[Any]], about: About) -> str:
    lines = [[*columns, KEY]]
    for number, row in enumerate(zip(*columns.values(), strict=True)):
        lines.append([*map(_cell, row), "" if number else to_words(about)])
    return "".join(",".join(line) + "\n" for line in lines)


def _cell(value: float | str | None) -> str:
    if not isinstance(value, str):
        return "" if value is None else repr(value)
    if _UNSAFE.match(value):
        value = f"'{value}"
    # A spreadsheet may split at a semicolon or a tab too, which the csv module would not quote.
    return '"' + value.replace('"', '""') + '"' if re.search(r'[",;\s]', value) else value


def _json_lines(columns: dict[str, list[Any]], about: About) -> bytes:
    rows = zip(*columns.values(), strict=True)
    records = [{"v": FORMAT_VERSION, **dict(zip(columns, row, strict=True))} for row in rows]
    if records:
        records[0][KEY] = about
    lines = (json.dumps(record, ensure_ascii=False) + "\n" for record in records)
    return "".join(lines).encode(errors="replace")

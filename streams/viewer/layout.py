"""Tells the page how to write a track's CSV, so that it needs no list of columns of its own."""

from typing import Any

from polezero._streams.schema import FIELDS
from polezero._streams.storage.about import KEY, ROW_MARK, describe, to_words
from polezero._streams.storage.records import field_of, flat_columns
from polezero._streams.track import Track


def csv_layout(track: Track) -> dict[str, Any]:
    """Each column is [its name, its field, its index in that field or None]."""
    columns = []
    for name in flat_columns(track[:1]):
        field = field_of(name) or name
        index = int(name.removeprefix(FIELDS[field].prefix)) - 1 if FIELDS[field].rank else None
        columns.append([name, field, index])
    about = to_words(describe(track.settings, track.sample_rate))
    return {"columns": columns, "key": KEY, "about": about, "mark": ROW_MARK}

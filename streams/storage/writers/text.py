"""CSV and JSON Lines. Both can be read while they grow."""

import numpy as np

from polezero._streams.rows import Rows
from polezero._streams.storage.about import FORMAT_VERSION, KEY, ROW_MARK, to_words
from polezero._streams.storage.records import flat_columns, frame_records
from polezero._streams.storage.writers.base import Writer

_ROWS = 1000  # turned into Python objects at a time


class _Lines(Writer):
    _begun = False

    def write(self, track: Rows) -> None:
        for start in range(0, len(track), _ROWS):
            piece = track[start : start + _ROWS] if len(track) > _ROWS else track
            self.files[0].write(self._encode(piece))
            self._begun = True
        self.files[0].flush()

    def _encode(self, track: Rows) -> bytes:
        raise NotImplementedError


class CsvWriter(_Lines):
    """The last column describes the track in its first row, and has a mark in the others."""

    def _encode(self, track: Rows) -> bytes:
        columns = flat_columns(track)
        row = (
            ",".join(cell_format(name, values) for name, values in columns.items())
            + f",{ROW_MARK}\n"
        )
        rows = zip(*(values.tolist() for values in columns.values()), strict=True)
        text = "".join([row % values for values in rows]).replace(",nan", ",")
        if not self._begun:
            header = ",".join([*columns, KEY])
            text = header + "\n" + text.replace(f"{ROW_MARK}\n", to_words(self.about) + "\n", 1)
        return text.encode()


class JsonLinesWriter(_Lines):
    """Every line is a frame, and the first also describes the track."""

    def _encode(self, track: Rows) -> bytes:
        import msgspec

        records = [{"v": FORMAT_VERSION, **record} for record in frame_records(track)]
        if not self._begun:
            records[0][KEY] = self.about
        return msgspec.json.Encoder().encode_lines(records)


def cell_format(name: str, values: np.ndarray) -> str:
    if name == "time":
        return "%.12g"
    return {"f": "%.7g", "U": "%s", "O": "%s", "T": "%s"}.get(values.dtype.kind, "%d")

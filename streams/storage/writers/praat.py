"""Praat's Formant object as a short text file, and a second one for the antiformants."""

import math
from typing import BinaryIO

import numpy as np

from polezero._errors import InputError
from polezero._streams.rows import Rows
from polezero._streams.storage.about import KEY, About, to_words
from polezero._streams.storage.writers.base import Writer

UNDEFINED = "--undefined--"  # Praat cannot read "nan"
_EMPTY_FRAME = "0 0\n"


class FormantWriter(Writer):
    """A frame is a line: its intensity, a count, and so many frequencies with their bandwidths."""

    def __init__(self, files: list[BinaryIO], about: About) -> None:
        super().__init__(files, about)
        if not all(file.seekable() for file in files):
            raise InputError("a .Formant file cannot be written to a pipe")
        self._first = 0.0
        self._frames = 0
        self._widths = [1, 1]
        self._write_headers()

    def write(self, track: Rows) -> None:
        if not len(track):
            return
        if not self._frames:
            self._first = float(track.time[0])
        # Praat's frames are evenly spaced, so audio that was lost becomes empty frames.
        places = np.rint((track.time - self._first) / self.about["hop"]).astype(int)
        gaps = (np.diff(places, prepend=self._frames - 1) - 1).tolist()
        self._frames = int(places[-1]) + 1
        intensities = np.nan_to_num(track.gain**2).tolist()
        both = [(track.formants, track.bandwidths), (track.antiformants, track.antibandwidths)]
        self._widths = [frequencies.shape[1] for frequencies, _ in both]
        for file, pair in zip(self.files, both, strict=True):
            rows = np.stack(pair, axis=2).reshape(len(track), -1).tolist()
            lines = map(_frame, gaps, intensities, rows)
            file.write("".join(lines).replace("nan", UNDEFINED).encode())

    def finish(self) -> None:
        if not self._frames:  # Praat refuses an object with no frames
            self._frames = 1
            for file in self.files:
                file.write(_EMPTY_FRAME.encode())
        self._write_headers()

    def _write_headers(self) -> None:
        """The numbers have a fixed width, so that the true ones can replace the first."""
        hop = self.about["hop"]
        end = max(self.duration, self._first + (self._frames - 1) * hop) or hop
        for file, width in zip(self.files, self._widths, strict=True):
            numbers = [0, end, self._frames, hop, self._first, width]
            lines = ['File type = "ooTextFile"', 'Object class = "Formant 2"']
            lines += [f"! {KEY} {to_words(self.about)}", *(f"{n!r:24}" for n in numbers), ""]
            file.seek(0)
            file.write("\n".join(lines).encode())


def _frame(gap: int, intensity: float, values: list[float]) -> str:
    while values and math.isnan(values[-2]):
        del values[-2:]
    words = map(repr, [intensity, len(values) // 2, *values])
    return _EMPTY_FRAME * gap + " ".join(words) + "\n"

"""Saves received frames, as `polezero track` saves its own."""

from contextlib import ExitStack
from dataclasses import fields
from pathlib import Path
from typing import Any, Self

import numpy as np

from polezero._errors import InputError
from polezero._streams.schema import FIELDS
from polezero._streams.settings import Settings, make_settings
from polezero._streams.storage.formats import format_of
from polezero._streams.storage.writers import check_output, open_writer
from polezero._streams.track import Track
from polezero._streams.wire.messages import Frame

_LONGEST_HOLE = 10_000_000  # empty frames with which a Praat file may fill a loss


class Saver:
    """Opens its output at the first frame, which tells the settings and so the columns."""

    def __init__(self, path: Path | None) -> None:
        check_output(path)
        self._path = path
        self._stack = ExitStack()
        self._layout: object = None
        self._settings: Settings | None = None
        self._evenly_spaced = format_of(path, None) in ("Formant", "Pitch")
        self._time = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: Any) -> None:
        self._stack.__exit__(*details)

    def write(self, frame: Frame) -> None:
        track = as_track(frame, self._settings)
        shapes = [getattr(track, name).shape for name in FIELDS]
        layout = (frame.settings, str(frame.sample_rate), shapes)
        if self._layout is None:
            self._layout, self._settings = layout, track.settings
            writer = open_writer(self._path, track.settings, frame.sample_rate, incremental=True)
            self._writer = self._stack.enter_context(writer)
        elif layout != self._layout:
            raise InputError("the publisher's settings changed, and one output cannot hold both")
        elif (
            self._evenly_spaced
            and not 0 < frame.time - self._time < _LONGEST_HOLE * track.settings.hop
        ):
            raise InputError("the stream's time broke off, and a Praat file cannot follow that")
        self._time = frame.time
        self._writer.write(track)


def as_track(frame: Frame, settings: Settings | None = None) -> Track:
    """A track of one frame. Giving its `settings` saves reading them again."""
    rows: dict[str, Any] = {name: np.array([getattr(frame, name)]) for name in FIELDS}
    return Track(**rows, sample_rate=frame.sample_rate, settings=settings or _known_settings(frame))


def _known_settings(frame: Frame) -> Settings:
    """A later release may send settings that this one has never heard of."""
    names = {field.name for field in fields(Settings)} & frame.settings.keys()
    try:
        return make_settings(**{name: frame.settings[name] for name in names})
    except InputError as error:
        raise InputError(f"cannot save frames with the publisher's settings: {error}") from None

"""The result of tracking: arrays with one row per frame."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from polezero._streams.settings import Settings

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False, repr=False)
class Track:
    """Frames of analysis, one row each. What is missing is NaN, never 0.

    The number of columns depends on the settings alone.

    time
        Centre of the frame, in seconds from the first sample.
    formants, bandwidths
        (frames, at least 4), in Hz, F1 first.
    antiformants, antibandwidths
        (frames, at least 1), in Hz: the zeros that the signal supports.
    poles, zeros
        (frames, roots), complex. A column follows one root through time.
    sos, gain, model_rate
        The fitted filter, (frames, sections, 6) with leading coefficients of 1; its level; and
        the rate in Hz at which it is defined. White noise of unit variance at `model_rate`,
        filtered by `sos` and multiplied by `gain`, has the spectrum and power of the frame.
    f0, voiced
        Pitch in Hz (NaN where unvoiced), and the voicing decision.
    error, iterations
        The cost that the fit reached, and the iterations that it took.
    status
        "ok"; "doubtful" (fitted, but not to be relied on); "overflow" (fixed-point arithmetic
        overflowed); "silent" or "invalid" (near a NaN or infinite sample), which have no model.
    machine_time
        Seconds of GASP time for the frame; NaN unless the engine is "gasp".
    sample_rate, settings
        The rate of the audio in Hz, and the settings that made the track.
    format_version
        That of the file from which `polezero.load` read the track; otherwise None.
    """

    time: np.ndarray
    f0: np.ndarray
    voiced: np.ndarray
    formants: np.ndarray
    bandwidths: np.ndarray
    antiformants: np.ndarray
    antibandwidths: np.ndarray
    poles: np.ndarray
    zeros: np.ndarray
    sos: np.ndarray
    gain: np.ndarray
    model_rate: np.ndarray
    error: np.ndarray
    iterations: np.ndarray
    status: np.ndarray
    machine_time: np.ndarray
    sample_rate: float
    settings: Settings
    format_version: int | None = None

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        return f"<Track of {len(self)} frames, preset {self.settings.preset!r}>"

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each frame, with the columns of the CSV: time, f0, voiced, f1, b1, ..."""
        from polezero._streams.storage.records import flat_columns

        try:
            import pandas
        except ImportError:
            raise ImportError("to_pandas needs pandas: pip install pandas") from None
        return pandas.DataFrame(flat_columns(self))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .csv, .jsonl, .npz, .parquet or .Formant file, which `polezero.load` reads."""
        from polezero._streams.storage.writers import open_writer

        with open_writer(path, self.settings, self.sample_rate) as writer:
            writer.write(self)


FRAME_FIELDS = tuple(field.name for field in fields(Track) if field.type is np.ndarray)


def concatenate(tracks: Sequence[Track]) -> Track:
    """The frames of one or more pieces of a track, in order."""
    if len(tracks) == 1:
        return tracks[0]
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(track, name) for track in tracks]) for name in FRAME_FIELDS
    }
    return replace(tracks[0], **joined)


def select(track: Track, rows: slice | np.ndarray) -> Track:
    return replace(track, **{name: getattr(track, name)[rows] for name in FRAME_FIELDS})

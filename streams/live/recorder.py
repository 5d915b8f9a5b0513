"""Records captured audio, so that tracking the file gives the frames that were sent."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

import numpy as np
import soundfile

from polezero._errors import InputError

# Each holds every sample of a 24-bit converter exactly.
_FORMATS = {".wav": ("WAV", "FLOAT"), ".flac": ("FLAC", "PCM_24"), ".rf64": ("RF64", "FLOAT")}
_WAV_BYTES = 2**32 - 2**20
_HOLD = 0.2  # seconds gathered for each write, which costs as much for few samples as for many


def check_recording(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a recording must end in one of {', '.join(_FORMATS)}")
    if path.exists() and path.stat().st_size:
        raise InputError(f"{path} exists, and a recording is never overwritten")


class Recorder:
    def __init__(self, path: Path, sample_rate: float, channels: int) -> None:
        check_recording(path)
        kind, subtype = _FORMATS[path.suffix.lower()]
        self._path = path
        self._room = _WAV_BYTES if kind == "WAV" else np.inf
        self._held: list[np.ndarray] = []
        path.touch()  # libsndfile calls a missing folder a "system error"
        with self._naming_faults():
            self._file = soundfile.SoundFile(
                path, "w", round(sample_rate), channels, subtype, format=kind
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._naming_faults(), self._file:
            self._flush()
            empty = self._file.frames == 0
        if empty:
            with suppress(OSError):
                self._path.unlink()

    def write(self, samples: np.ndarray) -> None:
        self._room -= samples.nbytes
        if self._room < 0:
            raise InputError(f"{self._path} is full: WAV holds 4 GB, .flac and .rf64 hold more")
        self._held.append(samples)
        if sum(map(len, self._held)) >= _HOLD * self._file.samplerate:
            with self._naming_faults():
                self._flush()

    def write_silence(self, length: int) -> None:
        """Stand in for lost audio, so that the file keeps the stream's times."""
        second = np.zeros((self._file.samplerate, self._file.channels), np.float32)
        for start in range(0, length, len(second)):
            self.write(second[: length - start])

    def _flush(self) -> None:
        held, self._held = self._held, []
        if held:
            self._file.write(np.concatenate(held))

    @contextmanager
    def _naming_faults(self) -> Iterator[None]:
        try:
            yield
        except soundfile.SoundFileError as error:
            raise InputError(f"cannot record to {self._path}: {error}") from None
        except AssertionError:  # how soundfile reports a short write
            raise InputError(f"cannot record to {self._path}: the disk is full") from None

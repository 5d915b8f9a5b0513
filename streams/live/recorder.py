"""Records captured audio, so that tracking the file gives the frames that were sent.

After each write the file is whole, header included, so a killed process loses only what was held.
"""

import io
import math
import os
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import numpy as np
import soundfile

from polezero._errors import InputError, InputWarning
from polezero._streams.faults import write_fault, writing

# Each holds every sample of a 24-bit converter exactly.
_FORMATS = {".wav": ("WAV", "FLOAT"), ".flac": ("FLAC", "PCM_24"), ".rf64": ("RF64", "FLOAT")}
_WAV_BYTES = 2**32 - 2**20
_HOLD = 0.4  # seconds gathered for each write, which costs as much for few samples as for many
_LONGEST_SILENCE = 60  # seconds; a night's sleep would fill gigabytes
_UPDATE_HEADER_NOW = 0x1060  # a command of libsndfile, which soundfile does not wrap


def check_recording(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a recording must end in one of {', '.join(_FORMATS)}")
    if path.exists() and path.stat().st_size:
        raise InputError(f"{path} exists, and a recording is never overwritten")


class Recorder:
    def __init__(self, path: Path, sample_rate: float, channels: int) -> None:
        self._path = path
        self._rate, self._channels = round(sample_rate), channels
        self._take = _Take(path, self._rate, channels)
        self._held: list[np.ndarray] = []
        self._position = self._written = 0  # samples of the stream

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._flush()
        finally:
            self._take.close()

    def write(self, samples: np.ndarray) -> None:
        self._held.append(samples)
        self._position += len(samples)
        if self._position - self._written >= _HOLD * self._rate:
            self._flush()

    def skip(self, length: int) -> None:
        """Keep the stream's times over lost audio: with silence, or else with a new file."""
        if length <= _LONGEST_SILENCE * self._rate:
            second = np.zeros((self._rate, self._channels), np.float32)
            for start in range(0, length, len(second)):
                self.write(second[: length - start])
            return
        self._flush()
        self._take.close()
        self._position = self._written = self._position + length
        path = self._path.with_stem(f"{self._path.stem}-from-{self._position / self._rate:.3f}s")
        self._take = _Take(path, self._rate, self._channels)
        warnings.warn(f"after the long gap, the recording goes on in {path}", InputWarning, 1)

    def _flush(self) -> None:
        held, self._held, self._written = self._held, [], self._position
        if held:
            self._take.write(np.concatenate(held))


class _Take:
    """One audio file. If a write fails, the file is left as the write before had it."""

    def __init__(self, path: Path, rate: int, channels: int) -> None:
        check_recording(path)
        self._path = path
        kind, subtype = _FORMATS[path.suffix.lower()]
        self._room = _WAV_BYTES if kind == "WAV" else math.inf
        self._whole = 0  # bytes
        with writing(path):
            self._disk = _Disk(path, "w+")
        try:
            self._file = soundfile.SoundFile(self._disk, "w", rate, channels, subtype, format=kind)
        except soundfile.SoundFileError:
            self._release()
            cause = f"{kind} cannot hold {channels} channels at {rate} Hz"
            raise write_fault(path, cause) from None

    def write(self, samples: np.ndarray) -> None:
        self._room -= samples.nbytes
        if self._room < 0:
            raise write_fault(self._path, "WAV holds 4 GB; .flac and .rf64 hold more")
        self._file.write(samples)
        if self._file.format == "FLAC":
            self._count_flac_samples()
        else:
            soundfile._snd.sf_command(self._file._file, _UPDATE_HEADER_NOW, soundfile._ffi.NULL, 0)
        self._check()

    def close(self) -> None:
        if self._file.closed:
            return
        sound = self._disk.fault is None and self._file.frames > 0
        try:
            self._file.close()
            if sound:
                self._check()
        finally:
            self._release()

    def _check(self) -> None:
        if self._disk.fault:
            raise write_fault(self._path, self._disk.fault)
        self._whole = os.fstat(self._disk.fileno()).st_size

    def _release(self) -> None:
        with suppress(OSError):
            with self._disk:
                self._disk.truncate(self._whole)
            if not self._whole:
                self._path.unlink()

    def _count_flac_samples(self) -> None:
        """libsndfile leaves STREAMINFO's count at 0 until the end (RFC 9639, section 8.2)."""
        if self._disk.fault:
            return
        end = self._disk.tell()
        self._disk.seek(0)
        header = self._disk.read(26)
        block = int.from_bytes(header[10:12])
        # The encoder writes a block once it has a sample of the next.
        count = (self._file.frames - 1) // block * block
        self._disk.seek(18)
        self._disk.write((int.from_bytes(header[18:]) >> 36 << 36 | count).to_bytes(8))
        self._disk.seek(end)


class _Disk(io.FileIO):
    """Keeps the cause of a failed write, which libsndfile would lose, and then writes no more."""

    fault: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data)
        try:
            while rest and not self.fault:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.fault = error
        return len(data)

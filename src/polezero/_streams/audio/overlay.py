"""A file read with a mended header, and left as it is on the disk."""

import io
from typing import Any


def overlaid(file: io.BufferedIOBase, start: bytes) -> Any:
    return io.BufferedReader(_Overlaid(file, start))


class _Overlaid(io.RawIOBase):
    """A file whose first bytes read as `start`."""

    def __init__(self, file: io.BufferedIOBase, start: bytes) -> None:
        self._file = file
        self._start = start

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        at = self._file.tell()
        count = self._file.readinto(buffer)
        overlay = self._start[at : at + count]
        buffer[: len(overlay)] = overlay
        return count

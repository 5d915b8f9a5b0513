"""What the writers of every format share."""

from typing import BinaryIO

from polezero._streams.rows import Rows
from polezero._streams.storage.about import About


class Writer:
    """Puts the successive pieces of a track into open files, holding few of them in memory."""

    def __init__(self, files: list[BinaryIO], about: About) -> None:
        self.files = files
        self.about = about
        self.duration = 0.0  # of the audio in seconds, for whoever knows it to set

    def write(self, track: Rows) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        """Complete the files after the last piece."""

    def close(self) -> None:
        """Release what is held, whether or not the files were completed."""

"""Outputs of a running stream, which cannot be made again.

An earlier file of the same name is set aside. The text formats are whole after each write. npz and
Parquet cannot be, so until they are, a journal in JSON Lines holds the same frames.
"""

import os
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from polezero._errors import InputWarning
from polezero._streams.faults import Fault, write_fault, writing
from polezero._streams.rows import Rows
from polezero._streams.storage.about import About
from polezero._streams.storage.formats import paths_for
from polezero._streams.storage.writers.base import Writer
from polezero._streams.storage.writers.text import JsonLinesWriter

WHOLE_AT_THE_END = ("npz", "parquet")


def journal_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.jsonl")


def set_aside(path: Path, form: str) -> None:
    """Rename what an earlier run left: take.csv becomes take.1.csv, or take.2.csv, and so on."""

    def files_of(path: Path) -> list[Path]:
        return [path, journal_of(path)] if form in WHOLE_AT_THE_END else paths_for(path, form)

    if not any(file.is_file() and file.stat().st_size for file in files_of(path)):
        return
    names = (files_of(path.with_stem(f"{path.stem}.{number}")) for number in count(1))
    free = next(files for files in names if not any(map(os.path.lexists, files)))
    for old, new in zip(files_of(path), free, strict=True):
        if old.is_file():
            with writing(path):
                old.rename(new)
            warnings.warn(f"{old} was there already, and is kept as {new}", InputWarning, 1)


class Growing(Writer):
    """Writes straight to its files. If a write fails, they are left as the last one had them."""

    def __init__(self, name: Path, paths: list[Path], kind: type[Writer], about: About) -> None:
        super().__init__([], about)
        self._name = name
        self._sizes = [0] * len(paths)
        self._failed = False
        with self._undoing():
            for path in paths:
                self.files.append(open(path, "wb"))  # noqa: SIM115
            self._writer = kind(self.files, about)

    def write(self, track: Rows) -> None:
        with self._undoing():
            self._writer.write(track)
            if len(track):
                self._complete()

    def close(self) -> None:
        if not self._failed:
            with self._undoing():
                self._writer.duration = self.duration
                self._complete()
                for file in self.files:
                    file.close()

    def _complete(self) -> None:
        for file in self.files:  # no header may count frames that did not fit
            file.flush()
        self._writer.finish()
        if all(file.seekable() for file in self.files):
            self._sizes = [file.seek(0, os.SEEK_END) for file in self.files]

    @contextmanager
    def _undoing(self) -> Iterator[None]:
        try:
            with writing(self._name):
                yield
        except Exception:
            self._failed = True
            for file, size in zip(self.files, self._sizes, strict=False):
                with suppress(OSError):
                    file.close()
                with suppress(OSError):  # a pipe or a device
                    os.truncate(file.name, size)
            raise


class Journalled(Writer):
    """Feeds an output that is whole only at the end, and a journal that goes once it is."""

    def __init__(self, path: Path, output: AbstractContextManager[Writer], about: About) -> None:
        super().__init__([], about)
        self._path, self._stack = path, ExitStack()
        self._frames = 0
        with writing(path):
            self._writer: Writer | None = self._stack.enter_context(output)
        try:
            self._journal = Growing(path, [journal_of(path)], JsonLinesWriter, about)
        except BaseException as error:
            self._stack.__exit__(type(error), error, None)
            raise

    def write(self, track: Rows) -> None:
        assert self._writer
        self._journal.write(track)
        self._frames += len(track)
        try:
            self._writer.write(track)
        except OSError as error:
            self._writer = None
            with suppress(OSError):
                self._stack.__exit__(type(error), error, None)  # removes what is half written
            raise self._fault(error) from None

    def close(self) -> None:
        with suppress(Fault):
            self._journal.close()
        if self._writer:
            try:
                self._stack.close()
            except OSError as error:
                raise self._fault(error) from None
            journal_of(self._path).unlink(missing_ok=True)

    def _fault(self, error: OSError) -> Fault:
        advice = f"; its {self._frames} frames are in {journal_of(self._path)}"
        return write_fault(self._path, error, advice if self._frames else "")


@contextmanager
def closed_after(writer: Writer) -> Iterator[Writer]:
    """A fault in closing must not hide the one that ended the stream, nor be hidden by it."""
    try:
        yield writer
    except BaseException:
        try:
            writer.close()
        except Fault as fault:
            warnings.warn(str(fault), InputWarning, 1)
        raise
    writer.close()

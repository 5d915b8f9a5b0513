"""Tracks -> files. The suffix picks the format."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from polezero._streams.settings import Settings
from polezero._streams.storage.about import describe
from polezero._streams.storage.atomic import atomic_path, check_writable
from polezero._streams.storage.formats import format_of, paths_for
from polezero._streams.storage.writers.base import Writer
from polezero._streams.storage.writers.praat import FormantWriter
from polezero._streams.storage.writers.text import CsvWriter, JsonLinesWriter


@contextmanager
def open_writer(
    path: str | os.PathLike[str] | None,
    settings: Settings,
    sample_rate: float,
    *,
    incremental: bool = False,
    form: str | None = None,
    **notes: Any,
) -> Iterator[Writer]:
    """Yield a writer, whose `.write` takes each piece of a track. No path means standard output.

    A file appears whole, and only if the block ends without an error. If `incremental`, the frames
    are kept after an error too, and those of CSV and JSON Lines reach the disk as they come.
    `form` overrides the suffix, and `notes` are stored beside the settings.
    """
    path = None if path is None else Path(path)
    form = format_of(path, form)
    failure = None
    with ExitStack() as stack:
        direct = incremental and form in ("csv", "jsonl")
        paths = paths_for(path, form) if path else [None]
        files = [stack.enter_context(open_output(each, direct)) for each in paths]
        writer = _writer_class(form)(files, describe(settings, sample_rate, **notes))
        stack.callback(writer.close)
        try:
            yield writer
        except BaseException as error:
            if direct or not incremental:
                raise
            failure = error
        writer.finish()
        for file in files:  # a full disk must show before the first of two files is in place
            file.flush()
    if failure:
        raise failure


def check_output(path: Path | None, form: str | None = None) -> None:
    """Raise now what `open_writer` would raise for this name."""
    form = format_of(path, form)
    _writer_class(form)
    for each in paths_for(path, form) if path else []:
        check_writable(each)


@contextmanager
def open_output(path: Path | None, direct: bool = False) -> Iterator[BinaryIO]:
    """A file that appears when it is whole, unless `direct`; or standard output."""
    if path is None:
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif direct:
        check_writable(path)
        with open(path, "wb") as file:
            yield file
    else:
        with atomic_path(path) as part, open(part, "wb") as file:
            yield file


def _writer_class(form: str) -> type[Writer]:
    if form == "npz":
        from polezero._streams.storage.writers.npz import NpzWriter

        return NpzWriter
    if form == "parquet":
        from polezero._streams.storage.writers.parquet import ParquetWriter, import_arrow

        import_arrow()
        return ParquetWriter
    return {"csv": CsvWriter, "jsonl": JsonLinesWriter, "Formant": FormantWriter}[form]

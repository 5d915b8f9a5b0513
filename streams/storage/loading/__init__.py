"""Stored tracks, read back."""

import csv
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec

from polezero._errors import InputError
from polezero._streams.audio import naming
from polezero._streams.settings import Settings
from polezero._streams.storage.about import FORMAT_VERSION, KEY, About
from polezero._streams.storage.decoding import open_text
from polezero._streams.storage.loading import binary, praat, text
from polezero._streams.storage.loading.fields import completed
from polezero._streams.track import Track

# format: (what the file says of itself, its frames)
_READERS = {
    "csv": (text.about_csv, text.read_csv),
    "jsonl": (text.about_jsonl, text.read_jsonl),
    "npz": (binary.about_npz, binary.read_npz),
    "parquet": (binary.about_parquet, binary.read_parquet),
    "Formant": (praat.about_formant, praat.read_formant),
}


def load(path: str | os.PathLike[str]) -> Track:
    """Read a track that polezero saved, with its `settings` and `format_version`.

    .npz, Parquet and JSON Lines hold every field exactly. CSV holds seven digits, and no roots or
    sections. A .Formant file holds the frequencies, bandwidths and gain. What a format does not
    hold is NaN. Raises InputError if the file is damaged, foreign, or of a later format.
    """
    path = Path(path)
    with naming(str(path)), _reading():
        form = _stored_format(path)
        about = read_about(path, form)
        if "table" in about:
            raise InputError("it is a table of intervals, not a track; pandas reads it")
        settings = msgspec.convert(about, Settings, strict=False)
        fields = completed(_READERS[form][1](path), settings)
        rate, version = float(about["sample_rate"]), int(about["format"])
        return Track(**fields, sample_rate=rate, settings=settings, format_version=version)


def _stored_format(path: Path) -> str:
    with open_text(path) as file:
        start = file.read(200).lstrip()
    if not start:
        raise InputError("it is empty")
    marks = {"PK": "npz", "PAR1": "parquet", "{": "jsonl", "File type": "Formant"}
    return next((form for mark, form in marks.items() if start.startswith(mark)), "csv")


def read_about(path: Path, form: str) -> About:
    """What a file says of itself, without reading its frames."""
    with _reading():
        about = _READERS[form][0](path)
        if not about or "format" not in about:
            raise InputError(f"it is not a track that polezero saved: it has no `{KEY}` record")
        if int(about["format"]) > FORMAT_VERSION:
            raise InputError(
                f"its format is version {about['format']}, and this release reads up to "
                f"{FORMAT_VERSION}; upgrade polezero"
            )
        return dict(about)


@contextmanager
def _reading() -> Iterator[None]:
    """Libraries have many ways to say that a file is not what it should be."""
    try:
        yield
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"it is damaged: {error} is missing") from None
    except (
        *(ValueError, TypeError, IndexError, AttributeError, EOFError, OSError, OverflowError),
        *(RuntimeError, MemoryError, SyntaxError, csv.Error, zipfile.BadZipFile, zlib.error),
    ) as error:
        raise InputError(f"it is damaged: {' '.join(str(error).split())[:200]}") from None

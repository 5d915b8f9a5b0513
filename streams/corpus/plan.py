"""Which recordings a corpus has, and where the output of each goes."""

import os
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from polezero._errors import InputError
from polezero._streams.storage.formats import paths_for
from polezero._streams.storage.signatures import AUDIO_SUFFIXES, looks_like_audio

_RAW_SUFFIXES = (".raw", ".pcm")


@dataclass
class Corpus:
    """Each recording with its place in the mirrored tree, and the folders that cannot be read."""

    places: dict[Path, Path] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)


def find_recordings(inputs: Sequence[Path], raw: bool) -> Corpus:
    """The tree is mirrored from the deepest folder that holds all the inputs."""
    corpus = Corpus()
    absolute = {Path(os.path.abspath(path)): path for path in inputs}
    root = os.path.commonpath([path if path.is_dir() else path.parent for path in absolute])
    taken = set()
    for whole, given in absolute.items():
        for path in _walk(given, raw, corpus.faults, ()) if given.is_dir() else [given]:
            place = (whole / path.relative_to(given)).relative_to(root)
            if place not in taken:
                taken.add(place)
                corpus.places[path] = place
    return corpus


def _walk(folder: Path, raw: bool, faults: list[str], above: tuple[object, ...]) -> Iterator[Path]:
    """Links are followed, except round a loop. Hidden files and folders are left out."""
    try:
        identity, paths = _identity(folder), sorted(folder.iterdir())
    except OSError as error:
        faults.append(f"{folder}: cannot read it: {error.strerror}")
        return
    if identity in above:
        return
    for path in paths:
        if path.name.startswith("."):
            continue
        suffix = path.suffix.lower()
        if os.path.isdir(path):
            yield from _walk(path, raw, faults, (*above, identity))
        elif os.path.exists(path) and not os.path.isfile(path):
            continue  # reading a pipe or a device could wait for ever
        elif suffix in _RAW_SUFFIXES if raw else suffix in AUDIO_SUFFIXES or looks_like_audio(path):
            yield path


def name_outputs(places: Iterable[Path], form: str) -> dict[Path, Path]:
    """a.wav gives a.csv. If another input would too, it gives a.wav.csv, and then a.wav.2.csv.

    Names that differ only in case or in the coding of an accent count as one, as on a Mac.
    """
    places = sorted(places)

    def keys(output: Path) -> list[str]:
        return [_folded(path) for path in paths_for(output, form)]

    short = {place: place.with_suffix(f".{form}") for place in places}
    taken = {_folded(folder) for place in places for folder in place.parents}
    claims = Counter(key for output in short.values() for key in keys(output)) + Counter(taken)
    outputs = {p: short[p] for p in places if all(claims[key] == 1 for key in keys(short[p]))}
    taken.update(key for output in outputs.values() for key in keys(output))
    for place in places:
        number = 1
        while place not in outputs:
            output = place.with_name(f"{place.name}{f'.{number}' if number > 1 else ''}.{form}")
            if taken.isdisjoint(keys(output)):
                outputs[place] = output
                taken.update(keys(output))
            number += 1
    return outputs


def find_textgrid(folder: Path, place: Path) -> Path:
    """The TextGrid at the recording's place in a tree, whether or not there is one."""
    suffixes = (".TextGrid", ".textgrid", ".Textgrid", ".TEXTGRID")
    paths = [(folder / place).with_suffix(suffix) for suffix in suffixes]
    return next(filter(os.path.exists, paths), paths[0])


def protect_inputs(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    """Refuse to write over an input, under any of its names."""
    existing = {_identity(path): path for path in outputs if os.path.isfile(path)}
    for path in inputs if existing else ():
        if os.path.isfile(path) and (output := existing.get(_identity(path))):
            raise InputError(f"cannot write {output}: that would overwrite the input {path}")


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino


def _folded(path: Path) -> str:
    return unicodedata.normalize("NFC", str(path)).casefold()

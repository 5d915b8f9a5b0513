"""The formats in which a track is stored, and the names of their files."""

from pathlib import Path

from polezero._errors import InputError

FORMATS = ("csv", "jsonl", "npz", "parquet", "Formant")
WRITTEN = (*FORMATS, "Pitch")  # Praat's Pitch holds too little of a track to load
_BY_WORD = {form.lower(): form for form in WRITTEN} | {"ndjson": "jsonl"}


def named_format(word: str) -> str | None:
    """The format that a word or a suffix names, in any case."""
    return _BY_WORD.get(word.lower().removeprefix("."))


def check_format(word: str) -> str:
    form = named_format(word)
    if form is None:
        raise InputError(f"the format must be one of {', '.join(WRITTEN)}, not {word!r}")
    return form


def format_of(path: Path | None, asked: str | None = None) -> str:
    """The format of an output: the one asked for, or its suffix's. No path is standard output."""
    by_suffix = named_format(path.suffix) if path else None
    if asked is None:
        if by_suffix:
            return by_suffix
        if path is None or path.is_char_device() or path.is_fifo():
            return "csv"
        suffixes = ", ".join(f".{form}" for form in WRITTEN)
        raise InputError(f"cannot tell a format from the name {path}: end it in one of {suffixes}")
    form = check_format(asked)
    if by_suffix not in (None, form):
        raise InputError(f"the format {form} does not match the name {path}")
    if path is None and form not in ("csv", "jsonl"):
        raise InputError(f"{form} cannot go to standard output; name a file with -o")
    return form


def paths_for(path: Path, form: str) -> list[Path]:
    """The files of one output. The first is put in place last, so it vouches for the rest."""
    return [path, path.with_suffix(f".anti{path.suffix}")] if form == "Formant" else [path]

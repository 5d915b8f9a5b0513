"""Recordings, recognised by their content and read block by block."""

import io
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from polezero._errors import InputError
from polezero._streams.audio import wav
from polezero._streams.audio.pcm import Layout, PcmReader, check_channels
from polezero._streams.audio.source import Source, Unreadable
from polezero._streams.storage.signatures import kind_of

STDIN = "-"

_FOR_FFMPEG = re.compile(rb"fLaC|ID3|\xff[\xe0-\xff]")


def read_audio(path: str | os.PathLike[str]) -> tuple[np.ndarray, float]:
    """All the samples, as (samples,) or (samples, channels), and their rate in Hz."""
    with open_audio(path) as source:
        blocks = list(source.blocks)
    if not any(map(len, blocks)):
        raise InputError(f"{source.name}: it holds no audio")
    samples = np.concatenate(blocks)
    return samples[:, 0] if source.channels == 1 else samples, source.sample_rate


@contextmanager
def open_audio(path: str | os.PathLike[str], raw: Layout | None = None) -> Iterator[Source]:
    """Open a file, or standard input for the string "-". `raw` describes one with no header."""
    name = "standard input" if path == STDIN else os.fsdecode(path)
    with ExitStack() as stack:
        with naming(name):
            source = _open(name, _open_file(path, stack), raw, stack)
            check_channels(source.channels)
        yield replace(source, blocks=_named(name, source.blocks))


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Put a file's name before the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _named(name: str, blocks: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    with naming(name):
        yield from blocks


def _open_file(path: str | os.PathLike[str], stack: ExitStack) -> Any:
    if path == STDIN:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped to it")
        return sys.stdin.buffer
    try:
        return stack.enter_context(open(path, "rb"))
    except FileNotFoundError:
        raise InputError("no such file") from None
    except IsADirectoryError:
        raise InputError("it is a folder, not an audio file") from None
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None


def _open(name: str, file: io.BufferedIOBase, raw: Layout | None, stack: ExitStack) -> Source:
    status = os.fstat(file.fileno())
    size = status.st_size if stat.S_ISREG(status.st_mode) and file.tell() == 0 else None
    start = file.read(12)
    if not start:
        raise InputError("it is empty")
    kind = kind_of(start)
    if raw:
        if kind:
            raise InputError(f"it is {kind}, not raw samples, so it needs no rate or encoding")
        length = size and size // raw.stride
        return Source(name, raw.sample_rate, raw.channels, length, _raw_blocks(file, raw, start))
    header = wav.read_header(file, start) if kind == "WAV" else None
    if header and header.layout:
        return wav.open_pcm(name, file, header, size)
    from polezero._streams.audio.mending import mended, spooled

    if size is None:  # the other decoders need to seek
        file = spooled(header.text if header else start, file, stack)
    handle = mended(name, file, header, stack)
    cause = ""
    if not _FOR_FFMPEG.match(start):
        from polezero._streams.audio.sndfile import open_sndfile

        try:
            return open_sndfile(name, handle, stack)
        except Unreadable as error:
            cause = str(error)
    from polezero._streams.audio.ffmpeg import open_ffmpeg

    try:
        return open_ffmpeg(name, handle, stack)
    except Unreadable as error:
        raise InputError(_why_not(kind, cause or str(error))) from None


def _raw_blocks(file: io.BufferedIOBase, layout: Layout, start: bytes) -> Iterator[np.ndarray]:
    reader = PcmReader(file, layout)
    yield reader.decode(start)
    yield from reader.read()


def _why_not(kind: str | None, cause: str) -> str:
    if cause:
        return f"cannot read it as {kind or 'audio'}: {cause}"
    if kind == "MP4":
        return "this MP4 file is truncated or damaged: the index of its audio is missing"
    if kind:
        return f"this {kind} file is truncated or damaged"
    return "it is not audio in a known format (if it is raw PCM, give --rate)"

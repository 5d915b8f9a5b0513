"""Kay's NSP, from the Computerized Speech Lab: 16-bit samples in chunks much like a WAV's."""

import io
import struct
from collections.abc import Iterator

import numpy as np

from polezero._errors import InputError
from polezero._streams.audio.pcm import PcmFormat, PcmReader, skip
from polezero._streams.audio.source import Source, warn_truncated

_HEADERS = (b"HEDR", b"HDR8")
_FIELDS = struct.Struct("<20xI")  # the date, then the sample rate
_CHANNELS = {b"SDA_": 1, b"SD_B": 1, b"SDAB": 2}  # the chunks of channel A, of B, and of both
_MOST_CHUNKS = 100


def open_nsp(name: str, file: io.BufferedIOBase) -> Source:
    """`file` stands after the first 12 bytes. The first chunk of samples is the recording."""
    rate = 0
    for _ in range(_MOST_CHUNKS):
        label, size = struct.unpack("<4sI", _take(file, 8))
        if label in _CHANNELS and rate:
            return _samples(name, file, PcmFormat(rate, _CHANNELS[label], "i", 2, "<"), size)
        rest = size + size % 2
        if label in _HEADERS and size >= _FIELDS.size:
            (rate,) = _FIELDS.unpack(_take(file, _FIELDS.size))
            rest -= _FIELDS.size
        skip(file, rest)
    raise InputError("its NSP header is damaged: it gives no sample rate or no audio")


def _take(file: io.BufferedIOBase, count: int) -> bytes:
    run = file.read(count)
    if len(run) < count:
        raise InputError("the file ends inside its NSP header, or that header is damaged")
    return run


def _samples(name: str, file: io.BufferedIOBase, layout: PcmFormat, size: int) -> Source:
    reader, length = PcmReader(file, layout), size // layout.stride

    def blocks() -> Iterator[np.ndarray]:
        yield from reader.read(size)
        if reader.seconds and reader.consumed < size:
            warn_truncated(name, reader.seconds, length / layout.sample_rate)

    return Source(name, layout.sample_rate, layout.channels, length, blocks())

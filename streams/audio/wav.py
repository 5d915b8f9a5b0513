"""WAV, whose header is read here because libraries believe the length that it gives.

A killed recorder leaves a length of 0 or a stale one, a writer to a pipe leaves a placeholder, and
past 4 GiB it wraps round.
"""

import io
import os
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from polezero._errors import InputError
from polezero._streams.audio.pcm import Layout, PcmReader, check_channels
from polezero._streams.audio.source import Source, warn, warn_truncated

_PCM, _FLOAT, _ALAW, _ULAW, _EXTENSIBLE = 1, 3, 6, 7, 0xFFFE
_LONGEST_HEADER = 1 << 25  # bytes; cover art can lie before the audio
_LOOK = 2048  # bytes after the stated end that decide whether more audio follows
_TAGS = (b"ID3", b"TAG", b"APETAGEX")


@dataclass(frozen=True)
class Header:
    """Everything before the first sample. `layout` is None for a compressed encoding."""

    text: bytes
    order: str
    layout: Layout | None
    size: int  # stated bytes of audio
    after: int  # stated bytes of other chunks after it

    @property
    def placeholder(self) -> bool:
        return any(0 <= top - self.size <= 1 << 16 for top in (1 << 31, 1 << 32, 1 << 64))


def read_header(file: io.BufferedIOBase, start: bytes) -> Header:
    """Read on from the 12 bytes `start` to the first sample, without seeking."""
    order = ">" if start.startswith(b"RIFX") else "<"
    text = bytearray(start)

    def take(count: int) -> bytes:
        if len(text) + count > _LONGEST_HEADER:
            raise InputError("its WAV header is damaged: a chunk before the audio is absurdly long")
        run = file.read(count)
        if len(run) < count:
            raise InputError("the file ends inside its WAV header, before any audio")
        text.extend(run)
        return run

    (total,) = struct.unpack(f"{order}I", start[4:8])
    form, long_size = b"", None
    while True:
        label = take(8)
        if label[0] == 0:  # the pad after a chunk of odd length, which some writers omit
            label = label[1:] + take(1)
        name, size = struct.unpack(f"{order}4sI", label)
        if name == b"data":
            break
        if not name.strip(b"\0"):
            raise InputError("its WAV header is damaged: it has no data chunk")
        body = take(size)
        if name == b"fmt ":
            form = body
        elif name == b"ds64" and size >= 16:
            total, long_size = struct.unpack_from("<QQ", body)
    if long_size is not None and size == 0xFFFFFFFF:
        size = long_size
    layout = _layout(form, order) if form else None
    return Header(bytes(text), order, layout, size, total + 8 - len(text) - size)


def _layout(form: bytes, order: str) -> Layout | None:
    if len(form) < 16:
        raise InputError("its WAV header is damaged: the format chunk is too short")
    tag, channels, rate, _, stride, bits = struct.unpack_from(f"{order}HHIIHH", form)
    check_channels(channels)
    if rate == 0:
        raise InputError("its WAV header is damaged: the sample rate is 0")
    width = (bits + 7) // 8
    if tag == _EXTENSIBLE and len(form) >= 28:
        (tag,) = struct.unpack_from(f"{order}I", form, 24)
        width = stride // channels
    kind = {
        _PCM: "u" if width == 1 else "i" if 2 <= width <= 8 else None,
        _FLOAT: "f" if width in (4, 8) else None,
        _ALAW: "ALAW" if width == 1 else None,
        _ULAW: "ULAW" if width == 1 else None,
    }.get(tag)
    if kind is None or stride != width * channels:
        return None
    return Layout(rate, channels, kind, width, order)


def open_pcm(name: str, file: io.BufferedIOBase, header: Header, file_size: int | None) -> Source:
    """`file` stands at the first sample. `file_size` is None for a pipe."""
    layout = header.layout
    assert layout is not None
    reader = PcmReader(file, layout)

    def blocks() -> Iterator[np.ndarray]:
        if not header.placeholder:
            yield from reader.read(header.size)
            if reader.consumed < header.size:
                if reader.seconds:
                    promised = header.size / layout.stride / layout.sample_rate
                    warn_truncated(name, reader.seconds, promised)
                return
            following = file.read(_LOOK)
            if not _is_audio(following, header):
                return
            yield reader.decode(following)
        yield from reader.read()
        unknowable = file_size is None and (header.placeholder or not header.size)
        if reader.seconds and not unknowable and reader.consumed != header.size:
            _warn_unfinished(name, header)

    length = None if file_size is None else (file_size - len(header.text)) // layout.stride
    return Source(name, layout.sample_rate, layout.channels, length, blocks())


def true_header(name: str, handle: int, header: Header) -> bytes | None:
    """For a compressed encoding: the header with the right length, or None if it has that."""
    start = len(header.text)
    there = os.fstat(handle).st_size - start
    if there < header.size and not header.placeholder:
        warn(name, f"the file is truncated; using its {there} of {header.size} bytes of audio")
    elif header.placeholder or _is_audio(os.pread(handle, _LOOK, start + header.size), header):
        _warn_unfinished(name, header)
    else:
        return None
    text = bytearray(header.text)
    struct.pack_into(f"{header.order}I", text, 4, min(start + there - 8, 0xFFFFFFFF))
    struct.pack_into(f"{header.order}I", text, start - 4, min(there, 0xFFFFFFFF))
    return bytes(text)


def _is_audio(following: bytes, header: Header) -> bool:
    """Whether the bytes after the stated end are more samples, and not chunks or a tag."""
    for rest in (following, following[header.size % 2 :]):
        if rest.startswith(_TAGS):
            return False
        if len(rest) >= 8 and re.match(rb"[\w ]{4}", rest):
            (size,) = struct.unpack_from(f"{header.order}I", rest, 4)
            # Samples can spell a name, but then they spell an absurd size too.
            if size <= max(header.after, 1 << 20) and size < 1 << 28:
                return False
    return bool(following) if header.size == 0 else len(following) == _LOOK


def _warn_unfinished(name: str, header: Header) -> None:
    stated = "no length" if header.placeholder else f"{header.size} bytes of audio, but more follow"
    warn(name, f"its header gives {stated}; reading to the end of the file")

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
from polezero._streams.audio.files import read_at
from polezero._streams.audio.pcm import PcmFormat, PcmReader, check_channels, skip
from polezero._streams.audio.source import Source, warn, warn_truncated

_PCM, _FLOAT, _ALAW, _ULAW, _EXTENSIBLE = 1, 3, 6, 7, 0xFFFE
_NEEDED = (b"fmt ", b"fact", b"ds64")  # other chunks, such as cover art, may have any size
_LONGEST_NEEDED = 1 << 17  # bytes
_MOST_CHUNKS = 10_000
_LOOK = 2048  # bytes after the stated end that decide whether more audio follows
_TAGS = (b"ID3", b"TAG", b"APETAGEX")


@dataclass(frozen=True)
class Header:
    """What precedes the first sample. `layout` is None for a compressed encoding."""

    text: bytes  # a header of only the chunks that a decoder needs
    offset: int  # of the first sample in the file
    order: str
    layout: PcmFormat | None
    size: int  # stated bytes of audio
    after: int  # stated bytes of other chunks after it

    @property
    def placeholder(self) -> bool:
        return any(0 <= top - self.size <= 1 << 16 for top in (1 << 31, 1 << 32, 1 << 64))


def read_header(file: io.BufferedIOBase, start: bytes) -> Header:
    """Read on from the 12 bytes `start` to the first sample, never going back."""
    order = ">" if start.startswith(b"RIFX") else "<"
    chunks: dict[bytes, bytes] = {}
    offset = len(start)

    def take(count: int) -> bytes:
        nonlocal offset
        run = file.read(count)
        if len(run) < count:
            raise InputError("the file ends inside its WAV header, before any audio")
        offset += count
        return run

    for _ in range(_MOST_CHUNKS):
        label = take(8)
        if label[0] == 0:  # the pad after a chunk of odd length, which some writers omit
            label = label[1:] + take(1)
        name, size = struct.unpack(f"{order}4sI", label)
        if name == b"data" or not name.strip(b"\0"):
            break
        if name not in _NEEDED:
            skip(file, size)
            offset += size
        elif size > _LONGEST_NEEDED:
            raise InputError("its WAV header is damaged: the format chunk is absurdly long")
        else:
            chunks[name] = label + take(size) + bytes(size % 2)
    if name != b"data":
        raise InputError("its WAV header is damaged: it has no data chunk")
    (total,) = struct.unpack(f"{order}I", start[4:8])
    if len(chunks.get(b"ds64", b"")) >= 24:
        total, long_size = struct.unpack_from("<QQ", chunks[b"ds64"], 8)
        size = long_size if size == 0xFFFFFFFF else size
    layout = _layout(chunks[b"fmt "][8:], order) if b"fmt " in chunks else None
    text = b"".join([start, *chunks.values(), label])
    return Header(text, offset, order, layout, size, total + 8 - offset - size)


def _layout(form: bytes, order: str) -> PcmFormat | None:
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
    return PcmFormat(rate, channels, kind, width, order)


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

    length = None if file_size is None else (file_size - header.offset) // layout.stride
    return Source(name, layout.sample_rate, layout.channels, length, blocks())


def true_header(name: str, handle: int, header: Header) -> bytes | None:
    """For a compressed encoding: the header with the right length, or None if it has that."""
    start = len(header.text)
    there = os.fstat(handle).st_size - header.offset
    if there < header.size and not header.placeholder:
        warn(name, f"the file is truncated; using its {there} of {header.size} bytes of audio")
    elif header.placeholder or _is_audio(
        read_at(handle, _LOOK, header.offset + header.size), header
    ):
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

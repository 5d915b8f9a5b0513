"""The formats that libsndfile decodes: compressed WAV, AIFF, SPHERE, Ogg and many rarer ones."""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np
import soundfile

from polezero._streams.audio.overlay import overlaid
from polezero._streams.audio.source import BLOCK, Source, Unreadable, warn, warn_truncated

# libsndfile shortens an overlong length in silence, but for a line in its log.
_SHORTENED = re.compile(r"^\s*(?:SSND|data|Data Size|riff)\s*: (\d+) \(should be (\d+)\)", re.M)
_HEADER = 8192
_OGG_PAGE = 27 + 255 + 255 * 255  # the longest, in bytes


class _Sequential(soundfile.SoundFile):
    def seekable(self) -> bool:
        return False  # or soundfile seeks after each read, which restarts a lossy decoder


class _Nameless:
    """Hides a file's suffix, which may be wrong, and the errors that a C caller cannot take."""

    def __init__(self, file: io.BufferedIOBase) -> None:
        self._file = file
        self.tell = file.tell
        self.readinto = file.readinto

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        with suppress(OSError, ValueError, OverflowError):
            self._file.seek(offset, whence)
        return self._file.tell()


def open_sndfile(name: str, file: Any, stack: ExitStack) -> Source:
    file.seek(0)
    start = file.read(_HEADER)
    file = _finished(name, file, start)
    cut = start.startswith(b"OggS") and _ogg_is_cut(file, start)
    file.seek(0)
    try:
        sound = stack.enter_context(_Sequential(_Nameless(file)))
    except soundfile.LibsndfileError as error:
        raise Unreadable(error.error_string.rstrip(".") if error.code != 1 else "") from None
    if sound.frames <= 0:
        raise Unreadable("it holds no audio")
    promised = 0
    if sound.format == "NIST" and (count := re.search(rb"sample_count -i (\d{1,18})", start)):
        promised = int(count[1])
    for stated, true in _SHORTENED.findall(sound.extra_info):
        cut |= int(stated) > int(true) + 1

    def blocks() -> Iterator[np.ndarray]:
        done = 0
        try:
            while len(block := sound.read(max(BLOCK // sound.channels, 1), always_2d=True)):
                done += len(block)
                yield block
        except soundfile.LibsndfileError:
            warn(name, f"the file is damaged; using its first {done / sound.samplerate:.2f} s")
            return
        if cut or done < promised:
            warn_truncated(name, done / sound.samplerate, promised / sound.samplerate or None)
        elif done < sound.frames < 1 << 62:
            lost = (sound.frames - done) / sound.samplerate
            warn(name, f"the file is damaged: {lost:.2f} s are missing, so later times are early")

    length = sound.frames if sound.frames < 1 << 62 else None
    return Source(name, sound.samplerate, sound.channels, length, blocks())


def _finished(name: str, file: io.BufferedIOBase, start: bytes) -> Any:
    """An AIFF or AU file as it would be had its recorder lived to write the length."""
    size, text = file.seek(0, io.SEEK_END), bytearray(start)
    empty = re.search(rb"SSND\0\0\0[\0\x08]", start) if start.startswith(b"FORM") else None
    if empty and empty.end() + 1024 < size < 1 << 32:
        struct.pack_into(">I", text, 4, size - 8)
        struct.pack_into(">I", text, empty.end() - 4, size - empty.end())
    elif start[:4] in (b".snd", b"dns.") and start[8:12] == bytes(4) and size > 1024:
        text[8:12] = b"\xff" * 4  # "unknown"
    else:
        return file
    warn(name, "its header gives 0 bytes of audio, but more follow; reading to the end of the file")
    return overlaid(file, bytes(text))


def _ogg_is_cut(file: io.BufferedIOBase, start: bytes) -> bool:
    """Whether the last page is unfinished, or lacks the mark that ends a stream."""
    file.seek(max(file.seek(0, io.SEEK_END) - _OGG_PAGE, 0))
    tail = file.read()
    page = tail[max(tail.rfind(b"OggS\0"), 0) :]
    if len(page) < 27 or not page.startswith(b"OggS"):
        return True
    if page[14:18] != start[14:18]:  # libsndfile would stop after the first
        raise Unreadable("it holds several Ogg streams")
    segments = page[27 : 27 + page[26]]
    return not page[5] & 4 or len(page) < 27 + page[26] + sum(segments)

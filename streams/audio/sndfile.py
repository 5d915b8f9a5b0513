"""The formats that libsndfile decodes: compressed WAV, AIFF, SPHERE, Ogg and many rarer ones."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np
import soundfile

from polezero._streams.audio.files import read_at
from polezero._streams.audio.source import BLOCK, Source, Unreadable, warn, warn_truncated

# libsndfile shortens an overlong length in silence, but for a line in its log.
_SHORTENED = re.compile(r"^\s*(?:SSND|data|Data Size|riff)\s*: (\d+) \(should be (\d+)\)", re.M)
_OGG_PAGE = 27 + 255 + 255 * 255  # the longest, in bytes


class _Sequential(soundfile.SoundFile):
    def seekable(self) -> bool:
        return False  # or soundfile seeks after each read, which restarts a lossy decoder


def open_sndfile(name: str, handle: int, stack: ExitStack) -> Source:
    start = read_at(handle, 1024, 0)
    cut = start.startswith(b"OggS") and _ogg_is_cut(handle, start)
    os.lseek(handle, 0, os.SEEK_SET)
    try:
        sound = stack.enter_context(_Sequential(os.dup(handle)))  # it closes even when it fails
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


def _ogg_is_cut(handle: int, start: bytes) -> bool:
    """Whether the last page is unfinished, or lacks the mark that ends a stream."""
    tail = read_at(handle, _OGG_PAGE, max(os.fstat(handle).st_size - _OGG_PAGE, 0))
    page = tail[max(tail.rfind(b"OggS\0"), 0) :]
    if len(page) < 27 or not page.startswith(b"OggS"):
        return True
    if page[14:18] != start[14:18]:  # libsndfile would stop after the first
        raise Unreadable("it holds several Ogg streams")
    segments = page[27 : 27 + page[26]]
    return not page[5] & 4 or len(page) < 27 + page[26] + sum(segments)

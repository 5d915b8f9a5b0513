"""A file that a decoding library can read for itself, with the true length in its header.

The libraries get a descriptor, never a Python file. In their callbacks a Ctrl-C is swallowed and
looks like the end of the file, so half a track would be saved as if it were whole.
"""

import io
import os
import re
import shutil
import struct
import tempfile
from contextlib import ExitStack

from polezero._streams.audio import wav
from polezero._streams.audio.files import read_at
from polezero._streams.audio.source import warn

_HEADER = 8192  # bytes


def spooled(start: bytes, rest: io.BufferedIOBase, stack: ExitStack) -> io.BufferedRandom:
    """A temporary file that holds `start` and what is left of `rest`."""
    file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    file.write(start)
    shutil.copyfileobj(rest, file)
    file.flush()
    return file


def mended(name: str, file: io.BufferedIOBase, header: wav.Header | None, stack: ExitStack) -> int:
    """The descriptor of the file, or of a copy if its recorder died before writing the length."""
    handle = file.fileno()
    start = wav.true_header(name, handle, header) if header else _true_header(name, handle)
    if start is None:
        return handle
    file.seek(header.offset if header else len(start))
    return spooled(start, file, stack).fileno()


def _true_header(name: str, handle: int) -> bytes | None:
    """For AIFF and AU."""
    size, start = os.fstat(handle).st_size, read_at(handle, _HEADER, 0)
    text = bytearray(start)
    empty = re.search(rb"SSND\0\0\0[\0\x08]", start) if start.startswith(b"FORM") else None
    if empty and empty.end() + 1024 < size < 1 << 32:
        struct.pack_into(">I", text, 4, size - 8)
        struct.pack_into(">I", text, empty.end() - 4, size - empty.end())
    elif start[:4] in (b".snd", b"dns.") and start[8:12] == bytes(4) and size > 1024:
        text[8:12] = b"\xff" * 4  # "unknown"
    else:
        return None
    warn(name, "its header gives 0 bytes of audio, but more follow; reading to the end of the file")
    return bytes(text)

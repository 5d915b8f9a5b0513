"""Samples of fixed width, read in order, so that a pipe serves as well as a file."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from io import SEEK_CUR, BufferedIOBase

import numpy as np

from polezero._errors import InputError
from polezero._streams.audio.source import BLOCK
from polezero._streams.settings import MAX_CHANNELS, check_rate

# name: (kind, bytes, byte order)
ENCODINGS = {
    "u8": ("u", 1, "<"),
    "s8": ("i", 1, "<"),
    "mulaw": ("ULAW", 1, "<"),
    "alaw": ("ALAW", 1, "<"),
} | {
    f"{letter}{8 * width}{end}": (kind, width, order)
    for letter, kind, widths in [("s", "i", (2, 3, 4)), ("f", "f", (4, 8))]
    for width in widths
    for end, order in [("le", "<"), ("be", ">")]
}


@dataclass(frozen=True)
class PcmFormat:
    """How samples lie in a run of bytes. `kind` is NumPy's u, i or f, or ULAW or ALAW."""

    sample_rate: float
    channels: int
    kind: str
    width: int
    order: str

    @property
    def stride(self) -> int:
        return self.channels * self.width


def raw_layout(encoding: str, sample_rate: float, channels: int) -> PcmFormat:
    if encoding.lower() not in ENCODINGS:
        raise InputError(f"the encoding must be one of {', '.join(ENCODINGS)}, not {encoding!r}")
    check_channels(channels)
    rate = check_rate(sample_rate, "system")  # the widest range; the Tracker checks its preset's
    return PcmFormat(rate, channels, *ENCODINGS[encoding.lower()])


def check_channels(channels: int) -> None:
    if not 1 <= channels <= MAX_CHANNELS:
        raise InputError(f"audio must have from 1 to {MAX_CHANNELS} channels, not {channels}")


def skip(file: BufferedIOBase, count: int) -> None:
    """Pass over bytes without holding them, up to or beyond the end of the file."""
    if file.seekable():
        file.seek(count, SEEK_CUR)
        return
    while count and (run := file.read(min(count, 1 << 20))):
        count -= len(run)


class PcmReader:
    """Decodes bytes in runs of any length, holding back those of an unfinished sample."""

    def __init__(self, file: BufferedIOBase, layout: PcmFormat) -> None:
        self._file = file
        self._layout = layout
        self._held = b""
        self.consumed = 0

    @property
    def seconds(self) -> float:
        return self.consumed // self._layout.stride / self._layout.sample_rate

    def read(self, limit: int = 1 << 63) -> Iterator[np.ndarray]:
        """Blocks until `limit` bytes are consumed or the file ends. A pipe gives what it has."""
        size = BLOCK * self._layout.width
        while self.consumed < limit and (run := self._file.read1(min(size, limit - self.consumed))):
            yield self.decode(run)

    def decode(self, run: bytes) -> np.ndarray:
        self.consumed += len(run)
        run = self._held + run
        whole = len(run) - len(run) % self._layout.stride
        self._held = run[whole:]
        return _decode(run[:whole], self._layout).reshape(-1, self._layout.channels)


def _decode(run: bytes, layout: PcmFormat) -> np.ndarray:
    kind, width, order = layout.kind, layout.width, layout.order
    if kind == "f":
        with np.errstate(invalid="ignore"):  # a signalling NaN
            return np.frombuffer(run, f"{order}f{width}").astype(np.float64)
    if kind == "u":
        return np.frombuffer(run, np.uint8) / 128 - 1
    if kind != "i":
        return _companded(kind)[np.frombuffer(run, np.uint8)]
    if width in (1, 2, 4, 8):
        return np.frombuffer(run, f"{order}i{width}") * 2.0 ** (1 - 8 * width)
    given = np.frombuffer(run, np.uint8).reshape(-1, width)
    wide = np.zeros((len(given), 8), np.uint8)
    wide[:, 8 - width :] = given if order == "<" else given[:, ::-1]
    return wide.view("<i8") * 2.0**-63


@cache
def _companded(kind: str) -> np.ndarray:
    """The value of each byte under G.711: a sign, a 3-bit exponent and a 4-bit mantissa."""
    codes = np.arange(256)
    bits = codes ^ (0xFF if kind == "ULAW" else 0x55)
    exponent, mantissa = bits >> 4 & 7, bits & 15
    if kind == "ULAW":
        size = (8 * mantissa + 132 << exponent) - 132
    else:
        size = np.where(exponent, 8 * mantissa + 132 << exponent, 16 * mantissa + 8)
    return np.where(codes & 128, size, -size) / 32768

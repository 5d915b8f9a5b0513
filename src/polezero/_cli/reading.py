"""The flags that describe raw samples, shared by the commands that read a recording."""

import os
import stat
import sys
from pathlib import Path
from typing import Annotated

import typer

from polezero._errors import InputError

Rate = Annotated[
    float | None, typer.Option(metavar="HZ", help="The input is raw PCM, at this sample rate.")
]
Encoding = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="Of raw PCM: s16le (default), s24le, f32le, s16be, u8, mulaw and so on.",
    ),
]
Channels = Annotated[int | None, typer.Option(metavar="N", help="Of raw PCM: 1 by default.")]


def raw_description(
    rate: float | None, encoding: str | None, channels: int | None
) -> tuple[str, float, int] | None:
    if rate is None:
        if encoding is not None or channels is not None:
            raise InputError(
                "--encoding and --channels describe raw PCM, and need --rate; "
                "to pick a channel, use --channel"
            )
        return None
    from polezero._streams.audio.pcm import raw_layout

    raw = encoding or "s16le", rate, 1 if channels is None else channels
    raw_layout(*raw)
    return raw


def input_path(source: str) -> Path:
    """A name for the file that is read, which the shell may have opened as standard input."""
    redirected = source == "-" and sys.stdin and stat.S_ISREG(os.fstat(0).st_mode)
    return Path("/dev/stdin" if redirected else source)

"""The wire format. docs/live.md describes it for other languages."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

import msgspec
import numpy as np

from polezero._streams.track import FRAME_FIELDS, Track

VERSION = 1
LARGEST = 1 << 16  # bytes; a frame of the highest order has under 6,000


class MalformedMessage(ValueError):
    """Bytes that are not a message of this version."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Envelope:
    """What every message has."""

    seq: int
    stream: str | None
    missed: int = 0


@dataclass(frozen=True, eq=False, kw_only=True)
class Frame(Envelope):
    """One row of a `Track`, under the same names. What is missing is NaN.

    captured
        The Unix time at which the sample at `time` was captured.
    sample_rate, settings
        The rate of the audio in Hz, and the analysis settings by name.
    seq, stream, missed
        As on every message: its number, counted from 0; a name for this run of the publisher;
        and how many messages just before this one did not arrive.
    """

    type: Literal["frame"] = "frame"
    time: float
    captured: float
    f0: float
    voiced: bool
    formants: np.ndarray
    bandwidths: np.ndarray
    antiformants: np.ndarray
    antibandwidths: np.ndarray
    poles: np.ndarray = field(repr=False)
    zeros: np.ndarray = field(repr=False)
    sos: np.ndarray = field(repr=False)
    gain: float
    model_rate: float
    error: float
    iterations: int
    status: str
    machine_time: float
    sample_rate: float
    settings: dict[str, Any] = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Gap(Envelope):
    """The publisher lost `duration` seconds of audio, from `time` on."""

    type: Literal["gap"] = "gap"
    time: float
    duration: float


@dataclass(frozen=True, eq=False, kw_only=True)
class End(Envelope):
    """The stream is over. `error` says why if it ended early, and is otherwise None."""

    type: Literal["end"] = "end"
    error: str | None


Message = Frame | Gap | End


def frame_fields(track: Track) -> Iterator[dict[str, Any]]:
    """Each row, for `encode`. That turns NaN into null, at far less cost than NumPy could."""
    for row in zip(*[getattr(track, name).tolist() for name in FRAME_FIELDS], strict=True):
        fields = dict(zip(FRAME_FIELDS, row, strict=True))
        for name in ("poles", "zeros"):
            fields[name] = [(z.real, z.imag) if z == z else None for z in fields[name]]
        yield fields | {"sample_rate": track.sample_rate, "settings": track.settings}


def encode(kind: str, seq: int, stream: str, fields: dict[str, Any]) -> bytes:
    return msgspec.json.encode({"v": VERSION, "type": kind, "seq": seq, "stream": stream, **fields})


def decode(body: bytes) -> Envelope:
    """The message in some JSON; a bare Envelope for a type that only a later release knows."""
    if len(body) > LARGEST:
        raise MalformedMessage(f"it has {len(body)} bytes")
    try:
        given = msgspec.json.decode(body, type=dict)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        raise MalformedMessage("it is not a JSON object") from None
    version, kind = _read(given, {"v": _COUNT, "type": _TEXT}).values()
    if version != VERSION:
        raise MalformedMessage(f"its format is version {version}, and this release reads {VERSION}")
    build, fields = _KINDS.get(kind, (Envelope, {}))
    message = build(**_read(given, _ENVELOPE | fields))
    if isinstance(message, Frame) and (
        len(message.formants) != len(message.bandwidths)
        or len(message.antiformants) != len(message.antibandwidths)
    ):
        raise MalformedMessage("its frequencies and bandwidths differ in number")
    return message


# How to read a field: its type in JSON, and the function that makes its value in Python.
_Field = tuple[Any, Callable[[Any], Any]]


def _read(given: dict[str, Any], fields: dict[str, _Field]) -> dict[str, Any]:
    values = {}
    for name, (kind, make) in fields.items():
        try:
            values[name] = make(msgspec.convert(given.get(name), kind))
        except (msgspec.ValidationError, OverflowError):
            fault = "has the wrong form" if name in given else "is missing"
            raise MalformedMessage(f"`{name}` {fault}") from None
    return values


def _same(value: Any) -> Any:
    return value


def _complex(pairs: list[Any]) -> np.ndarray:
    parts = np.array([pair or (None, None) for pair in pairs], dtype=float)
    return parts.reshape(-1).view(complex)


def _sections(rows: list[Any]) -> np.ndarray:
    return np.array([row or [None] * 6 for row in rows], dtype=float).reshape(-1, 6)


_Real = float | None
_Section = Annotated[list[_Real], msgspec.Meta(min_length=6, max_length=6)]

_COUNT: _Field = (Annotated[int, msgspec.Meta(ge=0, le=2**53)], _same)
_TEXT: _Field = (str, _same)
_NUMBER: _Field = (float, _same)
_REAL: _Field = (_Real, lambda value: math.nan if value is None else value)
_REALS: _Field = (list[_Real], lambda values: np.array(values, dtype=float))
_ROOTS: _Field = (list[tuple[_Real, _Real] | None], _complex)

_ENVELOPE: dict[str, _Field] = {"seq": _COUNT, "stream": (str | None, _same)}
_FRAME: dict[str, _Field] = {
    "time": _NUMBER,
    "captured": _NUMBER,
    "f0": _REAL,
    "voiced": (bool, _same),
    "formants": _REALS,
    "bandwidths": _REALS,
    "antiformants": _REALS,
    "antibandwidths": _REALS,
    "poles": _ROOTS,
    "zeros": _ROOTS,
    "sos": (list[_Section | None], _sections),
    "gain": _REAL,
    "model_rate": _REAL,
    "error": _REAL,
    "iterations": _COUNT,
    "status": (Annotated[str, msgspec.Meta(pattern=r"\A[a-z][a-z_-]{0,31}\Z")], _same),
    "machine_time": _REAL,
    "sample_rate": _REAL,
    "settings": (dict[str, str | bool | int | float | None] | None, lambda given: given or {}),
}
_KINDS: dict[str, tuple[Callable[..., Envelope], dict[str, _Field]]] = {
    "frame": (Frame, _FRAME),
    "gap": (Gap, {"time": _REAL, "duration": _REAL}),
    "end": (End, {"error": (str | None, _same)}),
}

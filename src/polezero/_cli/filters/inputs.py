"""From a table or a recording to the arguments of `fit` and `design`."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from polezero._errors import InputError, InputWarning
from polezero._streams.audio import naming, read_audio
from polezero._streams.tables.columns import Column, is_table, read_columns, table_bytes
from polezero._streams.tables.roles import RECORD, TARGET, Schema

_BANDS = 400  # of equal ratio, over which a recording's spectrum is averaged
_LOWEST = 20  # Hz, where the bands begin
_SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "μs": 1e-6}
_RESPONSE_OF_NAME = {
    "magnitude": "magnitude",
    "mag": "magnitude",
    "amplitude": "magnitude",
    "power": "power",
    "logmagnitude": "log-magnitude",
}


@dataclass(frozen=True)
class Target:
    frequencies: np.ndarray
    target: np.ndarray
    response: str
    sample_rate: float | None
    weights: np.ndarray | None = None
    delay: np.ndarray | None = None
    delay_weights: np.ndarray | None = None


@dataclass(frozen=True)
class Record:
    output: np.ndarray
    sample_rate: float | None
    input: np.ndarray | None = None
    weights: np.ndarray | None = None


def read_target(
    path: Path,
    response: str | None,
    sample_rate: float | None,
    channel: int | None,
    decimal: str | None,
) -> Target:
    columns = _read_table(path, TARGET, decimal)
    if columns is None:
        samples, rate = _read_channel(path, channel, "--channel")
        if sample_rate not in (None, rate):
            raise InputError(f"{path}: its sample rate is {rate:g} Hz, not {sample_rate:g}")
        return _spectrum(samples, rate, response or "log-magnitude")
    with naming(str(path)):
        values = {role: column.values for role, column in columns.items()}
        frequencies = _frequencies(columns["frequency"], sample_rate)
        weights, delay_weights = values.get("weight"), values.get("delay weight")
        if "target" not in columns:
            if response not in (None, "group-delay"):
                raise InputError(f"it has a column of delays, but none for a {response} target")
            weights = weights if delay_weights is None else delay_weights
            target = _delay(columns["delay"], sample_rate)
            return Target(frequencies, target, "group-delay", sample_rate, weights)
        delay = _delay(columns["delay"], sample_rate) if "delay" in columns else None
        response, target = _response(columns["target"], response), values["target"]
        if response == "group-delay":
            target = _delay(columns["target"], sample_rate)
        return Target(frequencies, target, response, sample_rate, weights, delay, delay_weights)


def read_record(
    path: Path,
    input_path: Path | None,
    channel: int | None,
    input_channel: int | None,
    decimal: str | None,
) -> Record:
    record = _read_signal(path, RECORD, channel, "--channel", decimal)
    if input_path is None and input_channel is None:
        return record
    if record.input is not None:
        raise InputError(f"{path}: it has a column of input, so it needs no other input")
    alone = Schema(
        {"output": f"{RECORD.names['input']} value", "time": RECORD.names["time"]},
        ("output",),
        ("output",),
    )
    source = _read_signal(input_path or path, alone, input_channel, "--input-channel", decimal)
    if source.sample_rate and record.sample_rate and source.sample_rate != record.sample_rate:
        raise InputError(
            f"the input is at {source.sample_rate:g} Hz and the output at {record.sample_rate:g} Hz"
        )
    samples, length = source.output, len(record.output)
    if len(samples) != length:
        remedy = "cut to match" if len(samples) > length else "taken as silent after its end"
        warnings.warn(
            f"the input has {len(samples)} samples and the output {length}; the input is {remedy}",
            InputWarning,
            stacklevel=2,
        )
    samples = np.pad(samples[:length], (0, max(length - len(samples), 0)))
    return replace(record, input=samples, sample_rate=record.sample_rate or source.sample_rate)


def _read_signal(
    path: Path, schema: Schema, channel: int | None, flag: str, decimal: str | None
) -> Record:
    columns = _read_table(path, schema, decimal)
    if columns is None:
        return Record(*_read_channel(path, channel, flag))
    if channel is not None:
        raise InputError(f"{path}: it is a table, and {flag} is for audio")
    values = {role: column.values for role, column in columns.items()}
    return Record(values["output"], None, values.get("input"), values.get("weight"))


def _read_table(path: Path, schema: Schema, decimal: str | None) -> dict[str, Column] | None:
    """None for a file that is not text, and so may be audio. A pipe holds a table."""
    if not is_table(path):
        return None
    with naming("standard input" if str(path) == "-" else str(path)):
        return read_columns(table_bytes(path), schema, decimal)


def _read_channel(path: Path, channel: int | None, flag: str) -> tuple[np.ndarray, float]:
    samples, rate = read_audio(path)
    samples = samples.reshape(len(samples), -1)
    count = samples.shape[1]
    if not 0 <= (channel or 0) < count or (channel is None and count > 1):
        raise InputError(f"{path}: choose one of its channels, 0 to {count - 1}, with {flag}")
    samples = samples[:, channel or 0].astype(np.float64)
    if not (np.isfinite(samples).all() and samples.any()):
        raise InputError(f"{path}: it {'holds NaN or infinity' if samples.any() else 'is silent'}")
    return samples, rate


def _frequencies(column: Column, sample_rate: float | None) -> np.ndarray:
    if column.unit in ("hz", "khz"):
        if sample_rate is None:
            raise InputError("its frequencies are in Hz, so give --sample-rate")
        return column.values * (1000 if column.unit == "khz" else 1)
    if column.unit in ("rad", "radians"):
        return column.values * (1 if sample_rate is None else sample_rate / (2 * np.pi))
    if column.unit:
        raise InputError(f"its frequencies are in {column.unit!r}; use Hz, kHz or rad (per sample)")
    return column.values


def _delay(column: Column, sample_rate: float | None) -> np.ndarray:
    if column.unit in ("", "samples"):
        return column.values
    if column.unit not in _SECONDS:
        raise InputError(f"its delays are in {column.unit!r}; use samples, s, ms or us")
    if sample_rate is None:
        raise InputError(f"its delays are in {column.unit}, so give --sample-rate")
    return column.values * _SECONDS[column.unit] * sample_rate


def _response(column: Column, asked: str | None) -> str:
    """What was asked for, or else what the heading says."""
    if column.name == "phase" or column.unit.startswith(("deg", "rad")):
        raise InputError("its target is a phase; give a magnitude, or a group delay in samples")
    if column.unit.startswith("db"):
        if asked not in (None, "log-magnitude"):
            raise InputError(
                f"its target is in dB, which needs the response log-magnitude, not {asked}"
            )
        return "log-magnitude"
    usual = "magnitude" if column.unit == "linear" else "log-magnitude"
    return asked or _RESPONSE_OF_NAME.get(column.name, usual)


def _spectrum(samples: np.ndarray, rate: float, response: str) -> Target:
    """The response of which the recording is the impulse response."""
    size = max(len(samples), 8192)
    spectrum = np.fft.rfft(samples, size)
    lowest = max(1, min(_LOWEST / rate, 0.005) * size)
    edges = np.unique(np.geomspace(lowest, len(spectrum), _BANDS + 1).round().astype(int))

    def averaged(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, edges[:-1]) / np.diff(edges)

    power = averaged(np.abs(spectrum) ** 2)
    power = np.maximum(power, 1e-14 * power.max() + 1e-300)
    ramped = np.fft.rfft(samples * np.arange(len(samples)), size)
    targets = {
        "magnitude": np.sqrt(power),
        "power": power,
        "group-delay": averaged((ramped * spectrum.conj()).real) / power,
    }
    frequencies = np.minimum(averaged(np.fft.rfftfreq(size, 1 / rate)), rate / 2)
    return Target(frequencies, targets.get(response, 10 * np.log10(power)), response, rate)

"""From a table or a recording to the arguments of `identify`, `fit` and `design`."""

import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from polezero._errors import InputError, InputWarning
from polezero._ident.design.recorded import recorded_target
from polezero._streams.audio import naming, read_audio
from polezero._streams.tables import columns as tables
from polezero._streams.tables.columns import Column, Columns
from polezero._streams.tables.rew import read_impulse
from polezero._streams.tables.roles import COMPLEX_TARGET, RECORD, TARGET, Chosen, Schema
from polezero._streams.tables.times import SECONDS

_INPUT_ALONE = Schema(
    {"output": f"{RECORD.names['input']} value", "time": RECORD.names["time"]},
    required=("output",),
    unnamed=("output",),
    advice="; or choose one with --input-column",
)
_TAKEN_AS = {
    "log-magnitude": "dB",
    "magnitude": "a linear magnitude (for dB, give --response log-magnitude)",
    "power": "a linear power (for dB, give --response log-magnitude)",
    "group-delay": "a group delay",
}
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
    origin: str | None = None  # which column it is, and in what unit


@dataclass(frozen=True)
class Record:
    output: np.ndarray
    sample_rate: float | None  # of audio
    input: np.ndarray | None = None
    weights: np.ndarray | None = None
    logged_rate: float | None = None  # from a column of times


@dataclass(frozen=True)
class Source:
    """A file, and the flags that pick a signal or a target from it."""

    path: Path
    channel: int | None = None
    decimal: str | None = None
    chosen: Chosen = field(default_factory=dict)
    channel_flag: str = "--channel"

    @property
    def name(self) -> str:
        return "standard input" if str(self.path) == "-" else str(self.path)

    def read(self, schema: Schema) -> Columns | Record:
        """The columns of a table, or a recording. A pipe holds a table."""
        if not tables.is_table(self.path):
            if any(self.chosen.values()):
                raise InputError(f"{self.path}: it is audio, which has channels and no columns")
            return Record(*_read_channel(self.path, self.channel, self.channel_flag))
        with naming(self.name):
            data = tables.table_bytes(self.path)
            if impulse := read_impulse(data, self.decimal):
                return Record(*impulse)
            return tables.read_columns(data, schema, self.decimal, self.chosen)


def read_target(source: Source, response: str | None, sample_rate: float | None) -> Target:
    schema = COMPLEX_TARGET if response == "complex" else TARGET
    if source.path.suffix.lower() == ".frd":
        schema = replace(schema, unnamed=COMPLEX_TARGET.unnamed)
    found = source.read(schema)
    if isinstance(found, Record):
        rate, response = found.sample_rate or 1, response or "log-magnitude"
        if sample_rate not in (None, rate):
            raise InputError(f"{source.name}: its sample rate is {rate:g} Hz, not {sample_rate:g}")
        return Target(*recorded_target(found.output, rate, response), response, rate)
    with naming(source.name):
        return _tabled_target(found, response, sample_rate)


def _tabled_target(columns: Columns, response: str | None, sample_rate: float | None) -> Target:
    values = {role: column.values for role, column in columns.items()}
    frequencies = _frequencies(columns["frequency"], sample_rate)
    weights, delay_weights = values.get("weight"), values.get("delay weight")
    if response == "complex":
        target, origin = _complex(columns)
        return Target(frequencies, target, response, sample_rate, weights, origin=origin)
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
    origin = f"column {columns['target'].heading} as {_TAKEN_AS.get(response)}"
    return Target(frequencies, target, response, sample_rate, weights, delay, delay_weights, origin)


def _complex(columns: Columns) -> tuple[np.ndarray, str]:
    """The target, and how it was read."""
    if "real" in columns and "imaginary" in columns:
        real, imaginary = columns["real"], columns["imaginary"]
        origin = f"columns {real.heading} and {imaginary.heading} as real and imaginary parts"
        return real.values + 1j * imaginary.values, origin
    if "target" not in columns or "phase" not in columns:
        raise InputError(
            "a complex response needs columns of level and phase, or real and imaginary; "
            "name them, or give --column and --phase-column"
        )
    level, phase = columns["target"], columns["phase"]
    scale, radians = _response(level, None), phase.unit.startswith("rad")
    if scale != "log-magnitude" and level.values.min() < 0:
        raise InputError(f"a {scale} cannot be negative; put (dB) after its name if it is in dB")
    with np.errstate(all="ignore"):
        sizes = {"magnitude": level.values, "power": level.values**0.5}
        size = sizes.get(scale, 10 ** (level.values / 20))
        target = size * np.exp(1j * (phase.values if radians else np.radians(phase.values)))
    taken = "dB" if scale == "log-magnitude" else f"a linear {scale}"
    unit = "radians" if radians else "degrees"
    return target, f"column {level.heading} as {taken}, and {phase.heading} as phase in {unit}"


def usable_band(target: Target, band: tuple[float, float] | None) -> tuple[float, float] | None:
    """Measurements often run past half the rate. If nearly all of one does, the rate is wrong."""
    low, high = band or (0, np.inf)
    nyquist = (target.sample_rate or np.inf) / 2
    inside = target.frequencies[(target.frequencies >= low) & (target.frequencies <= high)]
    above = np.count_nonzero(inside > nyquist * (1 + 1e-9))
    if not 0 < above < 0.8 * len(inside):
        return band
    message = f"points above half the sample rate ({nyquist:g} Hz) are dropped: {above}"
    warnings.warn(message, InputWarning, stacklevel=2)
    return low, nyquist * (1 + 1e-9)


def read_record(
    source: Source, input_path: Path | None, input_channel: int | None, input_column: str | None
) -> Record:
    if input_path is None:
        source = replace(source, chosen={**source.chosen, "input": input_column})
    record = _read_signal(source, RECORD)
    if input_path is None and input_channel is None:
        return record
    if record.input is not None:
        raise InputError(f"{source.name}: it has a column of input, so it needs no other input")
    chosen = {"output": input_column}
    other = Source(
        input_path or source.path, input_channel, source.decimal, chosen, "--input-channel"
    )
    driving = _read_signal(other, _INPUT_ALONE)
    if driving.sample_rate and record.sample_rate and driving.sample_rate != record.sample_rate:
        raise InputError(
            f"the input is at {driving.sample_rate:g} Hz "
            f"and the output at {record.sample_rate:g} Hz"
        )
    samples, length = driving.output, len(record.output)
    if len(samples) != length:
        remedy = "cut to match" if len(samples) > length else "taken as silent after its end"
        warnings.warn(
            f"the input has {len(samples)} samples and the output {length}; the input is {remedy}",
            InputWarning,
            stacklevel=2,
        )
    samples = np.pad(samples[:length], (0, max(length - len(samples), 0)))
    return replace(record, input=samples, sample_rate=record.sample_rate or driving.sample_rate)


def _read_signal(source: Source, schema: Schema) -> Record:
    found = source.read(schema)
    if isinstance(found, Record):
        return found
    if source.channel is not None:
        raise InputError(f"{source.name}: it is a table, and {source.channel_flag} is for audio")
    values = {role: column.values for role, column in found.items()}
    rate = tables.sample_rate(found)
    return Record(values["output"], None, values.get("input"), values.get("weight"), rate)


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
    if column.unit not in SECONDS:
        raise InputError(f"its delays are in {column.unit!r}; use samples, s, ms or us")
    if sample_rate is None:
        raise InputError(f"its delays are in {column.unit}, so give --sample-rate")
    return column.values * SECONDS[column.unit] * sample_rate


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

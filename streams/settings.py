"""The settings of an analysis, their limits, and the presets."""

import math
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any

from polezero._errors import InputError, choice

MIN_RATE, MAX_RATE = 4_000, 768_000
MAX_CHANNELS = 256


@dataclass(frozen=True)
class Settings:
    """Everything that decides a track, given the audio. None means "from the signal"."""

    preset: str = "speech"
    engine: str = "native"
    hop: float = 0.01
    window: float | None = None
    poles: int = 14
    zeros: int = 4
    ceiling: float | None = None
    channel: int | None = None
    f0_min: float = 60.0
    f0_max: float = 800.0
    error: str = "cepstrum"
    matrix: str = "gauss-newton"
    preemphasis: bool = False


PRESETS = {
    "speech": Settings(),
    "thesis": Settings(
        preset="thesis",
        hop=0.0256,
        window=0.0256,
        poles=6,
        zeros=2,
        ceiling=5000.0,
        error="impulse",
    ),
}

_CHOICES = {
    "preset": tuple(PRESETS),
    "engine": ("native", "fixed", "gasp"),
    "error": ("cepstrum", "impulse"),
    "matrix": ("gauss-newton", "hessian"),
}
# name: (type, least, most, unit)
_RANGES: dict[str, tuple[type, float, float, str]] = {
    "hop": (float, 0.0005, 10, " s"),
    "window": (float, 0.004, 0.09, " s"),
    "poles": (int, 2, 32, ""),
    "zeros": (int, 0, 16, ""),
    "ceiling": (float, 1000, 12_000, " Hz"),
    "channel": (int, 0, MAX_CHANNELS - 1, ""),
    "f0_min": (float, 30, 2000, " Hz"),
    "f0_max": (float, 30, 2000, " Hz"),
}


def make_settings(preset: str = "speech", **overrides: Any) -> Settings:
    """The preset with each override that is not None, checked."""
    names = [field.name for field in fields(Settings)]
    for name in overrides:
        if name not in names:
            raise InputError(f"there is no setting {name!r}; the settings are {', '.join(names)}")
    given = {name: _checked(name, value) for name, value in overrides.items() if value is not None}
    settings = replace(PRESETS[_checked("preset", preset)], **given)
    if settings.f0_min >= settings.f0_max:
        raise InputError(
            f"f0_min ({settings.f0_min:g} Hz) must be below f0_max ({settings.f0_max:g} Hz)"
        )
    return settings


def check_rate(sample_rate: Any) -> float:
    return float(_in_range("the sample rate", sample_rate, float, MIN_RATE, MAX_RATE, " Hz"))


def _checked(name: str, value: Any) -> Any:
    if name in _CHOICES:
        return choice(name, value, _CHOICES[name])
    if name in _RANGES:
        return _in_range(name, value, *_RANGES[name])
    if value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def _in_range(name: str, value: Any, kind: type, least: float, most: float, unit: str) -> Any:
    number = isinstance(value, Real) and not isinstance(value, bool)
    if not number or not (isinstance(value, Integral) or math.isfinite(value)):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if kind is int and value != int(value):
        raise InputError(f"{name} must be a whole number, not {value}")
    if not least <= value <= most:
        raise InputError(f"{name} must be from {least:g} to {most:g}{unit}, not {value}")
    return kind(value)

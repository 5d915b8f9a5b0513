"""The settings of an analysis, their limits, and the presets.

A setting is a row of `Settings`, which gives its check, its flag and its help, and a line of
`Overrides`, which is what type checkers and editors read.
"""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Annotated, Any, TypeAlias, TypedDict, TypeVar, get_args

from polezero._errors import InputError, choice
from polezero._streams.docstrings import listing

MIN_RATE, MAX_RATE = 4_000, 768_000
MAX_CHANNELS = 256

Seconds: TypeAlias = Annotated[float, "s"]
Hertz: TypeAlias = Annotated[float, "Hz"]
Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Setting:
    """What a setting means and may be: a number within `limits`, one of `choices`, or a switch."""

    meaning: str
    limits: tuple[float, float] | None = None
    unit: str = ""
    choices: tuple[str, ...] = ()
    kind: type = object  # taken from the row's annotation

    def checked(self, name: str, value: Any) -> Any:
        if self.choices:
            return choice(name, value, self.choices)
        if self.limits:
            return _in_range(name, value, self.kind, *self.limits, self.unit)
        if value not in (True, False):
            raise InputError(f"{name} must be True or False, not {value!r}")
        return bool(value)

    @property
    def help(self) -> str:
        if self.choices:
            return f"{self.meaning} One of {', '.join(self.choices)}."
        if self.limits:
            return f"{self.meaning} From {_span(*self.limits, self.unit)}."
        return self.meaning


@dataclass(frozen=True)
class Settings:
    """Everything that decides a track, given the audio. None means "from the signal"."""

    preset: Annotated[
        str,
        Setting(
            "The analysis, which sets the other defaults. The limits given are for speech, and "
            "system has wider ones.",
            choices=("speech", "thesis", "system"),
        ),
    ] = "speech"
    engine: Annotated[
        str,
        Setting(
            "The arithmetic that fits the frames.", choices=("native", "fixed", "gasp", "gasp2")
        ),
    ] = "native"
    hop: Annotated[float, Setting("Seconds between frames.", (0.0005, 10), "s")] = 0.01
    window: Annotated[
        float | None,
        Setting("Seconds in a frame. By default it follows the pitch.", (0.004, 0.09), "s"),
    ] = None
    poles: Annotated[int, Setting("Most poles in the model (roots, not pairs).", (2, 32))] = 14
    zeros: Annotated[int, Setting("Most zeros in the model (roots, not pairs).", (0, 16))] = 4
    ceiling: Annotated[
        float | None,
        Setting("Top of the band in Hz. By default it follows the sound.", (1000, 12_000), "Hz"),
    ] = None
    channel: Annotated[
        int | None,
        Setting("Channel to track, counted from 0. By default all, mixed.", (0, MAX_CHANNELS - 1)),
    ] = None
    f0_min: Annotated[float, Setting("Lowest pitch in Hz.", (30, 2000), "Hz")] = 60.0
    f0_max: Annotated[float, Setting("Highest pitch in Hz.", (30, 2000), "Hz")] = 1150.0
    error: Annotated[str, Setting("What the fit minimises.", choices=("cepstrum", "impulse"))] = (
        "cepstrum"
    )
    matrix: Annotated[
        str, Setting("The curvature that the fit uses.", choices=("gauss-newton", "hessian"))
    ] = "gauss-newton"
    preemphasis: Annotated[bool, Setting("Difference the signal, which lifts its highs.")] = False
    lookahead: Annotated[
        float | None,
        Setting(
            "Seconds of audio after a frame's centre that may inform it. By default at most 0.03, "
            "or what a set window or f0_min needs.",
            (0, 2),
            "s",
        ),
    ] = None
    input_channel: Annotated[
        int | None,
        Setting("Preset system: the channel that holds the system's input.", (0, MAX_CHANNELS - 1)),
    ] = None
    delay: Annotated[
        int | None,
        Setting(
            "Preset system: whole samples from the input to the output. By default it is found.",
            (0, 1_000_000),
        ),
    ] = None


class Overrides(TypedDict, total=False):
    """The settings as keywords. None leaves the preset's value."""

    hop: Seconds | None
    window: Seconds | None
    poles: int | None
    zeros: int | None
    ceiling: Hertz | None
    channel: int | None
    f0_min: Hertz | None
    f0_max: Hertz | None
    error: str | None
    matrix: str | None
    preemphasis: bool | None
    lookahead: Seconds | None
    input_channel: int | None
    delay: int | None


def _declared(annotation: Any) -> Setting:
    kind, setting = get_args(annotation)
    return replace(setting, kind=(get_args(kind) or [kind])[0])


SETTINGS = {row.name: _declared(row.type) for row in fields(Settings)}


@dataclass(frozen=True)
class Scope:
    """The settings of one preset: its defaults, and where it departs from the rows above."""

    defaults: Settings
    unused: tuple[str, ...] = ("input_channel", "delay")
    limits: dict[str, tuple[float, float]] = field(default_factory=dict)
    rates: tuple[float, float] = (MIN_RATE, MAX_RATE)


SCOPES = {
    "speech": Scope(Settings()),
    "thesis": Scope(
        Settings(
            preset="thesis",
            hop=0.0256,
            window=0.0256,
            poles=6,
            zeros=2,
            ceiling=5000.0,
            error="impulse",
        )
    ),
    "system": Scope(
        Settings(preset="system", hop=0.0, poles=16, zeros=16),  # `at_rate` fills in the hop
        unused=("engine", "f0_min", "f0_max", "error", "matrix", "preemphasis"),
        limits={
            "hop": (0, 1e9),
            "window": (1e-5, 1e9),
            "lookahead": (0, 1e9),
            "ceiling": (1e-6, MAX_RATE / 2),
            "poles": (1, 32),
            "zeros": (0, 32),
        },
        rates=(1e-6, MAX_RATE),
    ),
}


def make_settings(preset: str = "speech", **overrides: Any) -> Settings:
    """The preset with each override that is not None, checked."""
    for name in overrides:
        if name not in SETTINGS:
            raise InputError(
                f"there is no setting {name!r}; the settings are {', '.join(SETTINGS)}"
            )
    scope, given = SCOPES[SETTINGS["preset"].checked("preset", preset)], {}
    for name, value in overrides.items():
        if value is None:
            continue
        setting = SETTINGS[name]
        given[name] = replace(setting, limits=scope.limits.get(name, setting.limits)).checked(
            name, value
        )
        if name in scope.unused and given[name] != getattr(scope.defaults, name):
            users = " and ".join(other for other in SCOPES if name not in SCOPES[other].unused)
            raise InputError(f"preset {preset} has no use for {name}, which is for {users}")
    settings = replace(scope.defaults, **given)
    if settings.f0_min >= settings.f0_max:
        raise InputError(
            f"f0_min ({settings.f0_min:g} Hz) must be below f0_max ({settings.f0_max:g} Hz)"
        )
    if settings.channel is not None and settings.channel == settings.input_channel:
        raise InputError(f"channel {settings.channel} cannot be both the input and the output")
    return settings


def at_rate(settings: Settings, rate: float) -> Settings:
    """With a hop of 0 filled in: a tenth of a second, but 16 to 16,384 samples of the model."""
    if settings.hop:
        return settings
    period = decimation(rate, settings.ceiling) / rate
    return replace(settings, hop=min(max(0.1, 16 * period), 16_384 * period))


def decimation(rate: float, ceiling: float | None) -> int:
    """The whole factor by which the rate can fall, with a ceiling at most 0.4 of what is left."""
    return max(int(0.4 * rate / ceiling), 1) if ceiling else 1


def takes_settings(function: Function) -> Function:
    """Make `help()` spell out `**overrides`, in the signature and in the docstring."""
    signature = inspect.signature(function)
    own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in ((name, SETTINGS[name].kind | None) for name in Overrides.__annotations__)
        if name not in signature.parameters
    ]
    function.__signature__ = signature.replace(parameters=own + keywords)  # type: ignore[attr-defined]
    return lists_settings(function)


def lists_settings(target: Function) -> Function:
    return listing({name: setting.help for name, setting in SETTINGS.items()})(target)


def check_rate(sample_rate: Any, preset: str = "speech") -> float:
    return float(_in_range("the sample rate", sample_rate, float, *SCOPES[preset].rates, "Hz"))


def _in_range(name: str, value: Any, kind: type, least: float, most: float, unit: str) -> Any:
    number = isinstance(value, Real) and not isinstance(value, bool)
    if not number or not (isinstance(value, Integral) or math.isfinite(value)):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if kind is int and value != int(value):
        raise InputError(f"{name} must be a whole number, not {value}")
    if not least <= value <= most:
        raise InputError(f"{name} must be from {_span(least, most, unit)}, not {value}")
    return kind(value)


def _span(least: float, most: float, unit: str) -> str:
    return f"{least:.10g} to {most:.10g} {unit}".rstrip()


lists_settings(Settings)

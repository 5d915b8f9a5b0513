"""The flags that override a preset, shared by every command that tracks."""

import inspect
from typing import Annotated, Any

import typer

from polezero._cli.flags import Command, with_flags
from polezero._streams.settings import Settings, make_settings

_FLAGS: dict[str, tuple[type, str]] = {
    "preset": (str, "speech (default) or thesis."),
    "engine": (str, "native (default), fixed or gasp."),
    "hop": (float, "Seconds between frames."),
    "window": (float, "Seconds in a frame. By default it follows the pitch."),
    "poles": (int, "Most poles in the model (roots, not pairs)."),
    "zeros": (int, "Most zeros in the model (roots, not pairs)."),
    "ceiling": (float, "Top of the analysed band in Hz. By default it follows the talker."),
    "channel": (int, "Channel to track, counted from 0."),
    "f0_min": (float, "Lowest pitch in Hz."),
    "f0_max": (float, "Highest pitch in Hz."),
    "error": (str, "What the fit minimises: cepstrum or impulse."),
    "matrix": (str, "gauss-newton or hessian."),
    "preemphasis": (bool, "Difference the signal instead of removing its mean."),
}


def with_settings(command: Command) -> Command:
    """Replace a command's `settings: Settings` parameter by one flag for each setting."""
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, typer.Option(help=text, show_default=False)],
        )
        for name, (kind, text) in _FLAGS.items()
    ]

    def make(**values: Any) -> Settings:
        return make_settings(**{name: value for name, value in values.items() if value is not None})

    return with_flags(command, "settings", flags, make)

"""The flags that override a preset, shared by every command that tracks."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from polezero._streams.settings import make_settings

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


def with_settings(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `settings: Settings` parameter by one flag for each setting."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: value for name in _FLAGS if (value := arguments.pop(name)) is not None}
        command(settings=make_settings(**given), **arguments)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "settings"]
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, typer.Option(help=text, show_default=False)],
        )
        for name, (kind, text) in _FLAGS.items()
    ]
    run.__signature__ = inspect.Signature(own + flags)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in own + flags}
    return run

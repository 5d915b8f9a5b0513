"""Groups of flags that several commands share."""

import inspect
from collections.abc import Callable, Collection
from functools import wraps
from typing import Any

Command = Callable[..., None]


def with_flags(
    command: Command, name: str, flags: Collection[inspect.Parameter], make: Callable[..., Any]
) -> Command:
    """Show Typer `flags` in place of the parameter `name`, which gets `make` of their values."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        group = make(**{flag.name: arguments.pop(flag.name) for flag in flags})
        command(**{name: group}, **arguments)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != name]
    merged = [p.replace(kind=p.KEYWORD_ONLY) for p in [*own, *flags]]
    run.__signature__ = inspect.Signature(merged)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in merged}
    return run

"""The flags that override a preset, shared by every command that tracks."""

import inspect
from typing import Annotated, Any

import typer

from polezero._cli.flags import Command, with_flags
from polezero._streams.settings import SETTINGS, Settings, make_settings


def with_settings(command: Command) -> Command:
    """Replace a command's `settings: Settings` parameter by one flag for each setting."""
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                setting.kind | None, typer.Option(help=setting.help, show_default=False)
            ],
        )
        for name, setting in SETTINGS.items()
    ]

    def make(**values: Any) -> Settings:
        return make_settings(**{name: value for name, value in values.items() if value is not None})

    return with_flags(command, "settings", flags, make)

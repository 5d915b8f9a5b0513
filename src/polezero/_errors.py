"""What polezero raises and warns with when the cause lies in what it was given."""

from collections.abc import Collection
from typing import Any


class InputError(ValueError):
    """The audio, file or setting cannot be used. The message is one line that names the cause."""


class InputWarning(UserWarning):
    """The input was used, but something about it needs the user's attention."""


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value

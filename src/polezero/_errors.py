"""What polezero raises and warns with when the cause lies in what it was given."""


class InputError(ValueError):
    """The audio, file or setting cannot be used. The message is one line that names the cause."""


class InputWarning(UserWarning):
    """The input was used, but something about it needs the user's attention."""

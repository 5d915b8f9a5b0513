"""The standard streams, which a command may find closed, full, or limited to ASCII."""

import io
import os
import sys


def prepare_streams() -> None:
    """Give every command streams that exist and can take any text."""
    # Left free, these numbers would go to the next files opened, and libraries would print there.
    # A closed output is opened for reading, so that writing to it still fails.
    for number, mode in enumerate([os.O_RDONLY, os.O_RDONLY, os.O_WRONLY]):
        try:
            os.fstat(number)
        except OSError:
            _point_at_nothing(number, mode)
    sys.stdout = sys.stdout or open(1, "w", closefd=False)  # noqa: SIM115
    sys.stderr = sys.stderr or open(2, "w", closefd=False)  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if not isinstance(stream, io.TextIOWrapper):
            continue
        if stream.encoding == "ascii":  # the C locale: a name comes out as the bytes that went in
            stream.reconfigure(encoding="utf-8", errors="surrogateescape")
        elif stream.errors == "strict":
            stream.reconfigure(errors="backslashreplace")


def flush_output() -> None:
    """Raise now if the output cannot be written. Python would complain of it again at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        _point_at_nothing(sys.stdout.fileno(), os.O_WRONLY)
        raise


def _point_at_nothing(number: int, mode: int) -> None:
    handle = os.open(os.devnull, mode)
    if handle == number:
        os.set_inheritable(handle, True)
    else:
        os.dup2(handle, number)
        os.close(handle)

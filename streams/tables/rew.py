"""An impulse response that Room EQ Wizard exported as text. Its other exports are plain tables."""

import re

import numpy as np

from polezero._errors import InputError
from polezero._streams.tables.columns import read_columns
from polezero._streams.tables.roles import RECORD

_INTERVAL = re.compile(rb"^(\d[-+.,\dE]*) *// Sample interval \(seconds\)", re.M | re.I)


def read_impulse(data: bytes, decimal: str | None) -> tuple[np.ndarray, float] | None:
    """The samples and their rate in Hz, or None for any other file."""
    if not (found := _INTERVAL.search(data[:4096])):
        return None
    try:
        rate = float(f"{1 / float(found[1].replace(b',', b'.')):.9g}")
    except (ValueError, ZeroDivisionError):
        raise InputError(f"its sample interval, {found[1].decode()}, cannot be used") from None
    # The lines "value // meaning" become comments, so that the others keep their numbers.
    head = re.sub(rb"^(?=.*//)", b"* ", data[:4096], flags=re.M)
    return read_columns(head + data[4096:], RECORD, decimal)["output"].values, rate

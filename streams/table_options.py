"""What a user may say about a table of logged values."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TableOptions:
    column: str | None = None  # the output's heading, or its number from 1
    input_column: str | None = None
    decimal: str | None = None  # "point" or "comma"
    sample_rate: float | None = None  # Hz; it overrides a column of times


UNSAID = TableOptions()

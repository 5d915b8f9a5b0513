"""Which column of a table is which."""

import re
import warnings
from dataclasses import dataclass

import numpy as np

from polezero._cli.filters.table import UNITS, Table, read_table
from polezero._errors import InputError, InputWarning


@dataclass(frozen=True)
class Schema:
    names: dict[str, str]  # for each role, the names that it goes by
    required: tuple[str, ...]
    unnamed: tuple[str, ...]  # the roles of columns without known names, in order

    def role(self, heading: str) -> str | None:
        name = split_heading(heading)[0]
        return next((role for role, names in self.names.items() if name in names.split()), None)


TARGET = Schema(
    {
        "frequency": "frequency frequencies freq f omega theta ω θ hz khz rad radians",
        "target": "target magnitude logmagnitude mag gain db level spl amplitude power response",
        "weight": "weight weights weighting",
        "delay": "delay groupdelay",
        "delay weight": "delayweight delayweights",
    },
    required=("frequency", "target"),
    unnamed=("frequency", "target", "weight"),
)
RECORD = Schema(
    {
        "output": "output out y h response impulse impulseresponse target value amplitude",
        "input": "input in u x",
        "weight": "weight weights weighting",
        "time": "time t n index",
    },
    required=("output",),
    unnamed=("output",),
)


@dataclass(frozen=True)
class Column:
    values: np.ndarray
    name: str
    unit: str


def split_heading(heading: str) -> tuple[str, str]:
    """The name and the unit of "Group delay [ms]" or "freq_Hz", in lower case."""
    outside, inside = re.split(r"[(\[]|$", heading.lower(), maxsplit=1)
    words, bracketed = (re.findall(r"[^\W_]+", part) for part in (outside, inside))
    unit = next((word for word in words + bracketed if word in UNITS), " ".join(bracketed))
    return "".join(word for word in words if word not in (unit, "in")) or "".join(words), unit


def read_columns(data: bytes, schema: Schema, decimal: str | None) -> dict[str, Column]:
    """The columns by role. Only delays may have gaps, as NaN; an empty weight is 1."""
    table = read_table(data, lambda heading: schema.role(heading) is not None)
    places = _by_name(table.header, schema) if table.header else {}
    places = places or _by_place(table, schema)
    if "time" in places:
        _check_times(table, places.pop("time"), decimal)
    columns = {}
    all_values = table.columns(list(places.values()), decimal)
    for (role, place), values in zip(places.items(), all_values, strict=True):
        empty = np.isnan(values)
        if "weight" in role:
            values[empty] = 1
        elif empty.any() and not (role == "delay" and "target" in places):
            raise InputError(f"line {list(table.rows)[empty.argmax()]} has no {role}")
        if "weight" in role and values.min() < 0:
            raise InputError(f"line {list(table.rows)[values.argmin()]} has a negative {role}")
        columns[role] = Column(values, *split_heading(table.header[place] if table.header else ""))
    if "input" in columns and columns["input"].name == "x" and _is_even(columns["input"].values):
        raise InputError("its column x rises evenly; name it time or input to say which it is")
    return columns


def _is_even(values: np.ndarray) -> bool:
    """Whether they rise in equal steps, allowing for rounding but not for a missing one."""
    steps = np.diff(values)
    return steps.size > 0 and bool(np.all(np.abs(steps - steps.mean()) < 0.6 * steps.mean()))


def _check_times(table: Table, place: int, decimal: str | None) -> None:
    try:
        times = table.columns([place], decimal)[0]
    except InputError:  # dates or clock times, which the fit does not need
        return
    if len(times) > 1 and not _is_even(times):
        warnings.warn(
            "the times do not rise evenly, but the rows are taken as consecutive samples",
            InputWarning,
            stacklevel=2,
        )


def _by_name(header: list[str], schema: Schema) -> dict[str, int]:
    places: dict[str, int] = {}
    unknown = []
    for place, heading in enumerate(header):
        role = schema.role(heading)
        if role in places:
            raise InputError(f"both {header[places[role]]!r} and {heading!r} could be the {role}")
        if role:
            places[role] = place
        elif heading:  # a column with no name at all is an index
            unknown.append(place)
    if not places:
        return places
    missing = [role for role in schema.required if role not in places]
    if "delay" in places and "target" in missing:
        missing.remove("target")
    if len(missing) == len(unknown):
        return places | dict(zip(missing, unknown, strict=True))
    if missing:
        raise InputError(f"it has no column named {missing[0]}; it has {_listed(header)}")
    if unknown:
        ignored = _listed([header[place] for place in unknown])
        warnings.warn(f"columns not used: {ignored}", InputWarning, stacklevel=2)
    return places


def _by_place(table: Table, schema: Schema) -> dict[str, int]:
    # Under a header that is not understood, an optional column could be anything.
    most = len(schema.required if table.header else schema.unnamed)
    if not len(schema.required) <= table.width <= most:
        found = "one column" if table.width == 1 else f"{table.width} columns"
        raise InputError(
            f"it has {found}{f' ({_listed(table.header)})' if table.header else ''}; "
            f"name its columns in a header, from: {', '.join(schema.names)}"
        )
    return {role: place for place, role in enumerate(schema.unnamed[: table.width])}


def _listed(headings: list[str]) -> str:
    return ", ".join(repr(heading[:40]) for heading in headings[:12])

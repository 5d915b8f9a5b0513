"""Which column of a table is which."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

from polezero._errors import InputError, InputWarning
from polezero._streams.tables.table import UNITS, Table

Chosen = Mapping[str, str | int | None]  # for a role, a heading or a number counted from 1


@dataclass(frozen=True)
class Schema:
    names: dict[str, str]  # for each role, the names that it goes by
    required: tuple[str, ...]
    unnamed: tuple[str, ...]  # the roles of columns without known names, in order
    advice: str = ""  # how the user chooses columns, to end a message with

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
    advice="; or choose them with --column and --frequency-column",
)
COMPLEX_TARGET = replace(
    TARGET,
    names=TARGET.names
    | {"phase": "phase angle", "real": "real re", "imaginary": "imaginary imag im"},
    unnamed=("frequency", "target", "phase"),
)
RECORD = Schema(
    {
        "output": "output out y h response impulse impulseresponse target value amplitude",
        "input": "input in u x",
        "weight": "weight weights weighting",
        "time": "time t n index ts timestamp datetime date sec seconds minutes hours",
    },
    required=("output",),
    unnamed=("output",),
    advice="; or choose them with --column and --input-column",
)


def split_heading(heading: str) -> tuple[str, str]:
    """The name and the unit of "Group delay [ms]" or "freq_Hz", in lower case."""
    outside, inside = re.split(r"[(\[]|$", heading.lower(), maxsplit=1)
    words, bracketed = (re.findall(r"[^\W_]+", part) for part in (outside, inside))
    unit = next((word for word in words + bracketed if word in UNITS), " ".join(bracketed))
    return "".join(word for word in words if word not in (unit, "in")) or "".join(words), unit


def is_called(heading: str, name: str) -> bool:
    """Whether a user who typed `name` could mean this heading, with or without its unit."""
    name = name.strip().casefold()
    return name in (heading.casefold(), re.split(r"[(\[]", heading)[0].strip().casefold())


def assign_roles(table: Table, schema: Schema, chosen: Chosen) -> dict[str, int]:
    """For each role that has a column, its place among the used columns."""
    places: dict[str, int] = {}
    for role, choice in chosen.items():
        if choice is not None:
            place = _find(table, str(choice))
            if other := next((other for other in places if places[other] == place), None):
                raise InputError(f"its column {choice} cannot be both the {other} and the {role}")
            places[role] = place
    any_chosen = bool(places)
    unknown = _add_named(places, table, schema)
    if not places:
        return _by_place(table, schema)

    missing = [role for role in schema.required if role not in places]
    if places.keys() & {"delay", "real"} and "target" in missing:
        missing.remove("target")
    if len(missing) == len(unknown):
        return places | dict(zip(missing, unknown, strict=True))
    if missing == ["frequency"] and any_chosen and 0 in unknown:
        return places | {"frequency": 0}
    if missing:
        raise InputError(
            f"it has no column named {missing[0]}; it has {_listed(table)}. "
            f"Name its columns in a header{schema.advice}"
        )
    if unknown and not any_chosen:
        warnings.warn(f"columns not used: {_listed(table, unknown)}", InputWarning, stacklevel=2)
    return places


def _find(table: Table, choice: str) -> int:
    header = table.header or []
    exact = [place for place, heading in enumerate(header) if heading == choice]
    alike = exact or [place for place, heading in enumerate(header) if is_called(heading, choice)]
    if len(alike) > 1:
        raise InputError(f"it has {len(alike)} columns called {choice!r}; choose one by its number")
    if alike:
        return alike[0]
    if re.fullmatch(r"[0-9]{1,9}", choice):
        if int(choice) - 1 in table.used:
            return table.used.index(int(choice) - 1)
        if 1 <= int(choice) <= table.width:
            raise InputError(f"its column {choice} is empty")
        raise InputError(f"it has no column {choice}; they are numbered from 1 to {table.width}")
    raise InputError(f"it has no column called {choice!r}; it has {_listed(table)}")


def _add_named(places: dict[str, int], table: Table, schema: Schema) -> list[int]:
    """Add the roles that headings give and the user did not. Returns the columns left over."""
    chosen, unknown = dict(places), []
    for place in range(len(table.used)):
        heading = table.header[place] if table.header else None
        role = schema.role(heading) if heading else None
        if place in chosen.values() or role in chosen or heading == "":  # no name: an index
            continue
        if role is None:
            unknown.append(place)
        elif role not in places:
            places[role] = place
        elif role == "time":  # a count of rows, or a date, beside the time
            places[role] = (
                place if split_heading(heading or "")[0] in ("time", "t") else places[role]
            )
        else:
            first = (table.header or [])[places[role]]
            raise InputError(f"both {first!r} and {heading!r} could be the {role}{schema.advice}")
    return unknown


def _by_place(table: Table, schema: Schema) -> dict[str, int]:
    # Under a header that is not understood, an optional column could be anything.
    most = len(schema.required if table.header else schema.unnamed)
    if not len(schema.required) <= len(table.used) <= most:
        raise InputError(
            f"it has {_listed(table)}; "
            f"name its columns in a header, from: {', '.join(schema.names)}{schema.advice}"
        )
    return {role: place for place, role in enumerate(schema.unnamed[: len(table.used)])}


def _listed(table: Table, places: list[int] | None = None) -> str:
    if not table.header:
        return "one column" if len(table.used) == 1 else f"{len(table.used)} columns"
    headings = [table.header[place] for place in places] if places else table.header
    return ", ".join(repr(heading[:40]) for heading in headings[:12])

"""Rewrite the tables in docs/gasp.md that come from the instruction set and the debugger."""

import re
from pathlib import Path

from polezero._gasp import isa
from polezero._gasp.debugger import Debugger

MANUAL = Path(__file__).with_name("gasp.md")


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |\n" for row in lines
    )


def ports(kind, meanings, bus_a, bus_b):
    def code(bus, name):
        return str(bus.index(name)) if name in bus else ""

    rows = [
        [f"`{name}`", code(bus_a, name), code(bus_b, name), meanings[name]] for name in meanings
    ]
    return table([kind, "bus A", "bus B", "meaning"], rows)


def tables():
    forms = [[f"`{form.usage}`", f"`{form.pattern}`", form.summary] for form in isa.FORMS]
    helps = [method.__doc__ for name, method in vars(Debugger).items() if name.startswith("do_")]
    commands = [re.split(r"  +", text) for text in helps]
    return {
        "sources": ports("source", isa.SOURCES, isa.A_SOURCES, isa.B_SOURCES),
        "destinations": ports(
            "destination", isa.DESTINATIONS, isa.A_DESTINATIONS, isa.B_DESTINATIONS
        ),
        "instructions": table(["instruction", "bits", "effect"], forms),
        "commands": table(["command", "effect"], [[f"`{use}`", does] for use, does in commands]),
    }


def refreshed(text):
    for name, content in tables().items():
        before, mark, rest = text.partition(f"<!-- {name}: from make_gasp_tables.py -->\n")
        if not mark:
            raise ValueError(f"the manual has no place for the table of {name}")
        text = before + mark + content + re.sub(r"\A(\|.*\n)*", "", rest)
    return text


if __name__ == "__main__":
    MANUAL.write_text(refreshed(MANUAL.read_text()))

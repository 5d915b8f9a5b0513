"""Write api.md from the signatures and docstrings of the public names: `make docs`."""

import dataclasses
import inspect
import re
import textwrap
from pathlib import Path

import polezero
from polezero._streams.schema import FIELDS
from polezero._streams.settings import SETTINGS

PAGE = Path(__file__).with_name("api.md")
HEAD = """\
# Python reference

These are the names in `polezero.__all__`, as `help()` shows them. `make docs` writes this page
from the docstrings.
"""
# Names, then their meaning after a colon or indented on the next lines.
_ENTRY = re.compile(r"^(\w+(?:, \w+)*)(?:: |\n    )(.*\n?(?:    .*\n?)*)", re.MULTILINE)
_SHARED = {"Settings": SETTINGS, "Track": FIELDS}  # listed in full there, and linked from elsewhere
_PROTOCOLS = ("__getitem__",)


def call(name, target):
    """Names and defaults alone: the types of arrays would fill the page."""
    signature = inspect.signature(target)
    bare = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    text = f"{name}{inspect.Signature(bare)}"
    returned = signature.return_annotation
    returned = returned if isinstance(returned, str) else getattr(returned, "__name__", "")
    if returned not in ("", "_empty") and not inspect.isclass(target):
        text += f" -> {returned}"
    return (
        f"```text\n{textwrap.fill(text, 96, subsequent_indent='    ', break_on_hyphens=False)}\n```"
    )


def prose(target):
    """The docstring as Markdown: its entries become a list, and its examples blocks of code."""

    def item(entry):
        names = ", ".join(f"`{name}`" for name in entry[1].split(", "))
        text = f"- {names}: {' '.join(entry[2].split())}"
        return textwrap.fill(text, 100, subsequent_indent="  ", break_on_hyphens=False) + "\n"

    text = ""
    for part in inspect.cleandoc(target.__doc__ or "").split("\n\n"):
        names = [entry[1] for entry in _ENTRY.finditer(part)]
        home = next((home for home, shared in _SHARED.items() if names == list(shared)), None)
        if part.startswith(">>>"):
            part = f"```pycon\n{part}\n```"
        elif home and home != target.__name__:
            part = f"- The fields of [{home}](#{anchor(home)})."
        elif _ENTRY.match(part):
            part = _ENTRY.sub(item, part).rstrip()
        in_list = part.startswith("- ") and text.rpartition("\n\n")[2].startswith("- ")
        text += ("\n" if in_list else "\n\n") + part
    return text.strip()


def anchor(name):
    """`track` and `Track` would share one, so the later gets a number, as GitHub gives it."""
    return name.lower() + "-1" * (name[0].isupper() and name.lower() in polezero.__all__)


def members(cls):
    """The public methods and properties that polezero wrote, inherited ones too."""
    own = [base for base in reversed(cls.__mro__) if base.__module__.startswith("polezero")]
    for name in dict.fromkeys(name for base in own for name in vars(base)):
        member = getattr(cls, name, None)
        shown = not name.startswith("_") or name in _PROTOCOLS
        if shown and (inspect.isroutine(member) or isinstance(member, property)):
            yield name, member


def section(name):
    target = getattr(polezero, name)
    yield f"## {name}"
    if not inspect.isclass(target):
        yield from (call(f"polezero.{name}", target), prose(target))
        return
    yield prose(target)
    if dataclasses.is_dataclass(target):
        unlisted = [
            f.name
            for f in dataclasses.fields(target)
            if not re.search(rf"\b{f.name}\b", target.__doc__)
        ]
        if unlisted := [f"`{each}`" for each in unlisted if not each.startswith("_")]:
            yield textwrap.fill(f"It also has {', '.join(unlisted)}.", 100)
    elif inspect.isfunction(target.__init__) and target.__init__.__doc__:
        yield from (call(f"polezero.{name}", target), prose(target.__init__))
    for each, member in members(target):
        yield f"### `{name}.{each}`"
        if not isinstance(member, property):
            yield call(each, member)
        yield prose(member)


def page():
    names = sorted(polezero.__all__, key=lambda name: (name[0].isupper(), name))
    index = ", ".join(f"[{name}](#{anchor(name)})" for name in names)
    parts = [part for name in names for part in section(name) if part]
    return (
        "\n\n".join([HEAD.rstrip(), textwrap.fill(index, 100, break_on_hyphens=False), *parts])
        + "\n"
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")

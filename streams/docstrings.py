"""Docstrings that list what a table declares, so that `help()` cannot fall behind the table."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import TypeVar

Documented = TypeVar("Documented")
_WIDTH = 96


def listing(meanings: Mapping[str, str]) -> Callable[[Documented], Documented]:
    """A decorator that adds an entry for each name, before the docstring's example."""

    def add(target: Documented) -> Documented:
        text, mark, example = inspect.cleandoc(target.__doc__ or "").partition("\n\n>>> ")
        entries = "\n".join(
            f"{name}\n{textwrap.indent(textwrap.fill(meaning, _WIDTH - 4), '    ')}"
            for name, meaning in meanings.items()
        )
        target.__doc__ = f"{text}\n\n{entries}{mark}{example}"
        return target

    return add

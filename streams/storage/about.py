"""What every stored track says of itself: its format's version, its settings and its rate."""

from dataclasses import asdict
from typing import Any
from urllib.parse import quote, unquote

from polezero._streams.settings import Settings
from polezero._version import __version__

FORMAT_VERSION = 1
# Fills the column KEY below its first row. pandas warns of mixed types if the cells are empty.
ROW_MARK = f"v{FORMAT_VERSION}"
KEY = "polezero"  # the name of the column, field or array that holds it

About = dict[str, Any]


def describe(settings: Settings, sample_rate: float, **more: Any) -> About:
    return {
        "format": FORMAT_VERSION,
        "release": __version__,
        "sample_rate": float(sample_rate),
        **asdict(settings),
        **more,
    }


def to_words(about: About) -> str:
    """As `name=value` words, which need no quoting in a CSV. None is left out."""
    return " ".join(
        f"{name}={quote(str(value), errors='replace')}"
        for name, value in about.items()
        if value is not None
    )


def from_words(text: str) -> dict[str, str]:
    pairs = (word.partition("=") for word in text.split())
    return {name: unquote(value) for name, _, value in pairs}

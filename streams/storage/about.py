"""What every stored track says of itself: its format's version, its settings and its rate."""

from dataclasses import asdict
from typing import Any
from urllib.parse import quote, unquote

import polezero
from polezero._streams.settings import Settings

FORMAT_VERSION = 1
KEY = "polezero"  # the name of the column, field or array that holds it

About = dict[str, Any]


def describe(settings: Settings, sample_rate: float, **more: Any) -> About:
    return {
        "format": FORMAT_VERSION,
        "release": polezero.__version__,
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

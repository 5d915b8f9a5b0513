"""The flags that publish frames, shared by `track` and `live`."""

import inspect
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from polezero._cli.flags import Command, with_flags
from polezero._errors import InputError, InputWarning
from polezero._streams.wire.endpoints import DEFAULT_ENDPOINT, DEFAULT_TOPIC

if TYPE_CHECKING:
    from polezero._streams.track import Track
    from polezero._streams.wire.publisher import Publisher

Topic = Annotated[str, typer.Option(metavar="WORD", help="The word that starts each message.")]
OwnKey = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Your own .key_secret file, from `polezero keys`."),
]


@dataclass(frozen=True)
class Publishing:
    """Each field is a flag."""

    publish: Annotated[
        str | None,
        typer.Option(metavar="ENDPOINT", help=f"Publish the frames, as on {DEFAULT_ENDPOINT}."),
    ] = None
    realtime: Annotated[
        bool, typer.Option("--realtime", help="Publish the file at its own pace.")
    ] = False
    wait_for: Annotated[
        int, typer.Option(metavar="N", help="Start once this many have subscribed.")
    ] = 0
    topic: Topic = DEFAULT_TOPIC
    key: OwnKey = None
    allow: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH", help="A subscriber's .key file, or a folder of them. Repeatable."
        ),
    ] = None
    insecure: Annotated[
        bool, typer.Option("--insecure", help="Publish beyond this machine with no keys.")
    ] = False

    def __post_init__(self) -> None:
        if self.publish is None:
            for name, flag in inspect.signature(Publishing).parameters.items():
                if (getattr(self, name) or flag.default) != flag.default:
                    raise InputError(f"--{name.replace('_', '-')} needs --publish ENDPOINT")
        if self.wait_for < 0:
            raise InputError(f"--wait-for must be 0 or more, not {self.wait_for}")
        if self.key and self.insecure:
            raise InputError("give --key or --insecure, not both")
        if self.key and not self.allow:
            raise InputError("--key needs --allow, with the .key files of those who may subscribe")
        if self.allow and not self.key:
            raise InputError("--allow needs --key, with the publisher's own .key_secret file")


def with_publishing(command: Command, *, live: bool = False) -> Command:
    """Replace a command's `publishing: Publishing` parameter by one flag for each field."""
    flags = dict(inspect.signature(Publishing).parameters)
    if live:
        del flags["realtime"]
        flags["publish"] = flags["publish"].replace(
            default=DEFAULT_ENDPOINT,
            annotation=Annotated[str, typer.Option(metavar="ENDPOINT", help="Where to publish.")],
        )
    return with_flags(command, "publishing", flags.values(), Publishing)


def bind(publishing: Publishing, *, lossless: bool = False) -> "Publisher":
    from polezero._streams.wire.keys import read_allowed, read_key_pair
    from polezero._streams.wire.publisher import Publisher

    assert publishing.publish is not None
    return Publisher(
        publishing.publish,
        topic=publishing.topic,
        lossless=lossless,
        keys=read_key_pair(publishing.key) if publishing.key else None,
        allowed=read_allowed(publishing.allow or ()),
        insecure=publishing.insecure,
    )


def announce(publisher: "Publisher", wait_for: int) -> None:
    plural = "" if wait_for == 1 else "s"
    waiting = f"; waiting for {wait_for} subscriber{plural}" if wait_for else ""
    print(f"Publishing on {publisher.endpoint}{waiting}", file=sys.stderr, flush=True)


class FileSink:
    """Publishes the successive pieces of one file's track."""

    def __init__(self, publisher: "Publisher", realtime: bool) -> None:
        self._publisher = publisher
        self._realtime = realtime
        self._origin: float | None = None

    def write(self, track: "Track") -> None:
        if self._realtime and self._origin is None and len(track):
            self._origin = time.monotonic()
        self._publisher.write(track, self._origin, paced=self._realtime)


@contextmanager
def open_publisher(publishing: Publishing) -> Iterator[FileSink]:
    """Bind and wait for subscribers; on leaving, send `end`, with the error if there was one."""
    lossless = publishing.wait_for > 0 and not publishing.realtime
    with bind(publishing, lossless=lossless) as publisher:
        announce(publisher, publishing.wait_for)
        publisher.wait_for(publishing.wait_for)
        yield FileSink(publisher, publishing.realtime)
    if not publisher.was_heard:
        warnings.warn("nobody subscribed; --wait-for 1 waits for a subscriber", InputWarning, 1)

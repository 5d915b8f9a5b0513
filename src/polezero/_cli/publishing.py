"""The flags that publish frames, shared by `track` and `live`."""

import inspect
import time
import warnings
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

import typer

from polezero._cli.flags import Command, with_flags
from polezero._cli.running import say
from polezero._errors import InputError, InputWarning
from polezero._streams.wire.endpoints import DEFAULT_ENDPOINT, DEFAULT_TOPIC

if TYPE_CHECKING:
    import numpy as np

    from polezero._streams.settings import Settings
    from polezero._streams.spectrograph import Spectrograph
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
        on_wait=lambda: say("Waiting for a subscriber that is not reading; Ctrl-C gives up"),
    )


def announce(publisher: "Publisher", wait_for: int) -> None:
    plural = "" if wait_for == 1 else "s"
    waiting = f"; waiting for {wait_for} subscriber{plural}" if wait_for else ""
    say(f"Publishing on {publisher.endpoint}{waiting}")


class FileSink:
    """Publishes the successive pieces of one file's track.

    Entering binds and waits for subscribers. Leaving sends `end`, with the error if there was one.
    """

    def __init__(self, publishing: Publishing) -> None:
        self._publishing = publishing
        self._spectrograph: Spectrograph | None = None
        self._heard = 0  # samples
        self._began: float | None = None

    def __enter__(self) -> Self:
        wait_for = self._publishing.wait_for
        with ExitStack() as stack:
            lossless = wait_for > 0 and not self._publishing.realtime
            self._publisher = stack.enter_context(bind(self._publishing, lossless=lossless))
            announce(self._publisher, wait_for)
            self._publisher.wait_for(wait_for)
            stack.pop_all()
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: Any) -> None:
        self._publisher.__exit__(kind, error, trace)
        if not error and not self._publisher.audience.was_heard:
            warnings.warn("nobody subscribed; --wait-for 1 waits for a subscriber", InputWarning, 1)

    def listen(self, block: "np.ndarray", sample_rate: float, settings: "Settings") -> None:
        """Take each block of audio before its frames, in case somebody asks for spectra."""
        from polezero._streams.spectrograph import Spectrograph

        self._spectrograph = self._spectrograph or Spectrograph(sample_rate, settings)
        self._spectrograph.add(block, self._heard)
        self._heard += len(block)

    def write(self, track: "Track") -> None:
        if not self._publishing.realtime:
            self._send(track, None)
            return
        for row, due in enumerate(track.time.tolist()):
            self._began = self._began or time.monotonic()
            time.sleep(max(self._began + due - time.monotonic(), 0))
            self._send(track[row : row + 1], self._began + time.time() - time.monotonic())

    def _send(self, track: "Track", origin: float | None) -> None:
        self._publisher.write(track, origin)
        if self._spectrograph and len(track):
            if self._publisher.wants_spectra:
                self._publisher.write_spectra(self._spectrograph.take(track.time[-1]))
            else:
                self._spectrograph.drop(track.time[-1])

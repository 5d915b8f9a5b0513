"""Telling the caller how far a search has come, and letting the caller end it early.

Every loop asks `stopping()`, and leaves with the best that it has. The watcher is held in a context
variable, so it reaches the innermost loop without being an argument of all those around it.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

Progress = Callable[[float], bool | None]  # given the share done; returns True to stop

_CREEP = 0.005  # of what is left of a stage, for each iteration in it


@dataclass
class _Watch:
    callback: Progress
    share: float = 0.0
    stage_end: float = 0.0
    stopped: bool = False


_WATCH: ContextVar[_Watch | None] = ContextVar("watch", default=None)


@contextmanager
def watched(callback: Progress | None) -> Iterator[None]:
    token = _WATCH.set(None if callback is None else _Watch(callback))
    try:
        yield
    finally:
        _WATCH.reset(token)


def stage(end: float) -> None:
    """The last stage is over, and the one that begins will bring the share done to `end`."""
    if watch := _WATCH.get():
        watch.share, watch.stage_end = watch.stage_end, max(end, watch.stage_end)


def stopping() -> bool:
    """Report an iteration, and say whether the caller has asked for an end."""
    watch = _WATCH.get()
    if watch and not watch.stopped:
        watch.share += _CREEP * (watch.stage_end - watch.share)
        watch.stopped = bool(watch.callback(watch.share))
    return bool(watch and watch.stopped)


def outcome(status: str) -> str:
    watch = _WATCH.get()
    return "interrupted" if watch and watch.stopped else status

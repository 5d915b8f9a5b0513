"""What the commands that run until stopped have in common."""

import os
import signal
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from polezero._errors import InputError

_STOPS = [number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGHUP")]
_ECHO = 0.5  # seconds; `timeout` and other wrappers deliver one signal twice


@contextmanager
def until_stopped() -> Iterator[Callable[[], bool]]:
    """Turn Ctrl-C or SIGTERM into a request, so that nothing is cut off half written.

    A second one raises KeyboardInterrupt, in case a blocked write keeps the first from being met.
    """
    asked: float | None = None

    def ask(_number: int, _frame: FrameType | None) -> None:
        nonlocal asked
        if asked is None:
            asked = time.monotonic()
        elif time.monotonic() > asked + _ECHO:
            raise KeyboardInterrupt

    before = {number: signal.getsignal(number) for number in _STOPS}
    for number, handler in before.items():
        if number.name != "SIGHUP" or handler != signal.SIG_IGN:  # respect nohup
            signal.signal(number, ask)
    try:
        yield lambda: asked is not None
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def escaping_frozen_audio() -> Iterator[None]:
    """If PortAudio is stuck, end the process here, since a normal exit would wait for it."""
    from polezero._streams.live.devices import is_stuck

    try:
        yield
    except BaseException as error:
        if not is_stuck():
            raise
        if isinstance(error, InputError | OSError):
            say(f"polezero: {error}")
        elif isinstance(error, Exception):
            traceback.print_exc()
        _exit(1 if isinstance(error, Exception) else 130)
    if is_stuck():
        _exit(0)


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def show_page(url: str, browser: bool) -> None:
    """Name the viewer's page, and open it for someone who sits at a desktop."""
    import threading
    import webbrowser

    say(f"Viewer at {url}")
    desktop = sys.platform != "linux" or any(map(os.getenv, ["DISPLAY", "WAYLAND_DISPLAY"]))
    if browser and desktop and sys.stderr.isatty():
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()


def _exit(status: int) -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(status)

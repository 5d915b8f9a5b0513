"""The recent messages, shared between their one writer and any number of open pages."""

import json
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from polezero._errors import InputError
from polezero._streams.viewer.layout import csv_layout
from polezero._streams.wire.messages import Frame, MalformedMessage, decode
from polezero._streams.wire.saver import as_track

_HISTORY = 13_000  # messages, to fill a page that opens late: a minute of frames and spectra
_HEARTBEAT = 1.0  # seconds; lets each end notice that the other has gone


class Feed:
    def __init__(self, endpoint: str, state: str = "waiting", **about: Any) -> None:
        self._about = {"endpoint": endpoint, **about}
        self._state = state
        self._recent: deque[bytes] = deque(maxlen=_HISTORY)
        self._count = 0
        self._closed = False
        self._changed = threading.Condition()

    def add(self, body: bytes) -> None:
        """Never waits for a page. `body` is a message's JSON."""
        line = body.replace(b"\n", b" ").replace(b"\r", b" ")
        with self._changed:
            self._recent.append(line)
            self._count += 1
            self._changed.notify_all()

    def set_state(self, state: str) -> None:
        with self._changed:
            if state != self._state:
                self._state = state
                self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def layout(self) -> dict[str, Any] | None:
        """That of a CSV of the newest frame."""
        with self._changed:
            recent = list(self._recent)
        for body in reversed(recent):
            with suppress(MalformedMessage, InputError):
                if isinstance(message := decode(body), Frame):
                    return csv_layout(as_track(message))
        return None

    def events(self) -> Iterator[bytes]:
        """Server-sent events for one page. One that falls behind skips ahead."""
        sent, told, closed = 0, None, False
        while not closed:
            with self._changed:
                if (sent, told) == (self._count, self._state) and not self._closed:
                    self._changed.wait(_HEARTBEAT)
                fresh = list(islice(reversed(self._recent), self._count - sent))[::-1]
                sent, state, closed = self._count, self._state, self._closed
            fresh = [b"data: %b\n\n" % line for line in fresh]
            if state != told or not fresh:
                link = json.dumps({"state": state, **self._about})
                fresh.insert(0, f"event: link\ndata: {link}\n\n".encode())
                told = state
            yield b"".join(fresh)

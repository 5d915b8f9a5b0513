"""Sends frames to any number of subscribers."""

import errno
import secrets
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from types import TracebackType
from typing import Any, Self, cast

import zmq

from polezero._errors import InputError
from polezero._streams.track import Track
from polezero._streams.wire.connections import Connections, see_off
from polezero._streams.wire.endpoints import (
    DEFAULT_TOPIC,
    Endpoint,
    check_path_is_free,
    check_topic,
    parse_endpoint,
)
from polezero._streams.wire.keys import DOMAIN, KeyPair, admitting
from polezero._streams.wire.messages import encode, frame_fields

_QUEUE = 2000  # messages held for each subscriber
_KERNEL_BUFFER = 1 << 18  # bytes; left alone it grows to megabytes of stale frames
_LINGER_MS = 250  # for the last messages to leave, where nobody is waited for
_FOR_EVER = -1
_POLL_MS = 100


class Publisher:
    """A context manager that binds an endpoint, and on leaving sends the `end` message.

    It never waits for a subscriber, unless `lossless`: then it waits for the slowest.
    With `keys`, the traffic is encrypted and only the `allowed` public keys may subscribe.
    """

    def __init__(
        self,
        endpoint: str,
        *,
        topic: str = DEFAULT_TOPIC,
        lossless: bool = False,
        keys: KeyPair | None = None,
        allowed: frozenset[bytes] = frozenset(),
        insecure: bool = False,
    ) -> None:
        where = check_exposure(endpoint, protected=keys is not None or insecure)
        self._prefix = check_topic(topic)
        self._lossless = lossless
        self._stream = secrets.token_hex(4)
        self._seq = 0
        self._subscribers = 0
        self.was_heard = False
        self.tap: Callable[[bytes], None] | None = None  # gets each message's JSON too
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.XPUB)
        self._guard = ExitStack()
        self._connections = Connections(self._socket) if lossless else None
        try:
            self._configure(keys, allowed)
            self._bind(where)
        except BaseException:
            self._close(0)
            raise
        self.endpoint: str = self._socket.last_endpoint.decode()  # type: ignore[union-attr]

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        linger = _LINGER_MS
        try:
            if error is None:
                self._send("end", {"error": None})
                linger = _FOR_EVER if self._lossless else _LINGER_MS
            else:
                self._socket.xpub_nodrop = 0
                self._send("end", {"error": _describe(error)})
        finally:
            self._close(linger)

    def wait_for(self, subscribers: int, stopped: Callable[[], bool] = lambda: False) -> None:
        """Return once so many have subscribed. What is sent before then would miss them."""
        while self._count_subscribers() < subscribers and not stopped():
            self._socket.poll(_POLL_MS)

    def write(self, track: Track, origin: float | None = None, *, paced: bool = False) -> None:
        """Send each frame. `origin` is the `time.monotonic()` of sample 0; without it, frames
        are stamped as they leave. If `paced`, no frame leaves before its own time."""
        for record in frame_fields(track):
            age = 0.0 if origin is None else time.monotonic() - origin - record["time"]
            record["captured"] = time.time() - age
            if paced and age < 0:
                time.sleep(-age)
            self._send("frame", record)
        self._count_subscribers()  # unread news of them would pile up

    def write_gap(self, start: float, duration: float) -> None:
        self._send("gap", {"time": start, "duration": duration})

    def _configure(self, keys: KeyPair | None, allowed: frozenset[bytes]) -> None:
        socket = self._socket
        socket.xpub_verboser = 1  # report every arrival and departure, not just the first
        socket.xpub_nodrop = int(self._lossless)
        socket.sndhwm = _QUEUE
        socket.sndbuf = _KERNEL_BUFFER
        socket.sndtimeo = _POLL_MS
        socket.maxmsgsize = 4096  # subscribers have nothing long to say
        socket.tcp_keepalive = 1
        if keys:
            self._guard.enter_context(admitting(self._context, allowed))
            socket.curve_server = 1
            socket.curve_secretkey = keys.secret
            socket.zap_domain = DOMAIN.encode()

    def _bind(self, where: Endpoint) -> None:
        if where.path:
            check_path_is_free(where.path)
        self._socket.ipv6 = int(where.ipv6)
        try:
            self._socket.bind(where.address)
        except zmq.ZMQError as error:
            causes = {
                errno.EADDRINUSE: "the port is already in use; give --publish another",
                errno.EADDRNOTAVAIL: "that is not an address of this machine",
                errno.ENODEV: "that is not an address of this machine",
            }
            cause = causes.get(error.errno or 0, error.strerror)
            raise InputError(f"cannot publish on {where.address}: {cause}") from None

    def _count_subscribers(self) -> int:
        while cast(int, self._socket.get(zmq.EVENTS)) & zmq.POLLIN:
            news = self._socket.recv()
            if news[:1] in (b"\0", b"\1") and self._matches(news[1:]):
                self._subscribers += 1 if news[0] else -1
                self.was_heard = True
        return self._subscribers

    def _matches(self, subscription: bytes) -> bool:
        return self._prefix.startswith(subscription)

    def _send(self, kind: str, fields: dict[str, Any]) -> None:
        body = encode(kind, self._seq, self._stream, fields)
        while True:
            try:
                self._socket.send(self._prefix + body)
                break
            except zmq.Again:  # lossless, and a reader is behind
                continue
        self._seq += 1
        if self.tap:
            self.tap(body)

    def _close(self, linger: int) -> None:
        held = self._connections.hold() if self._connections else []
        self._socket.close(linger)
        self._guard.close()

        def deliver() -> None:
            self._context.term()
            for connection in held:
                if linger == _FOR_EVER:
                    see_off(connection)
                connection.close()

        closer = threading.Thread(target=deliver, daemon=True)  # so that Ctrl-C can abandon it
        closer.start()
        while closer.is_alive():
            closer.join(_POLL_MS / 1000)


def check_exposure(endpoint: str, *, protected: bool) -> Endpoint:
    where = parse_endpoint(endpoint, binding=True)
    if not where.local and not protected:
        raise InputError(
            f"{endpoint} is open to other machines: give --key and --allow "
            "(`polezero keys` makes keys), or --insecure to let anyone listen"
        )
    return where


def _describe(error: BaseException) -> str:
    """Why a stream ended early, without the paths that an OSError would tell subscribers."""
    if isinstance(error, InputError):
        return str(error)
    return "the publisher failed" if isinstance(error, Exception) else "interrupted"

"""Sends frames to any number of subscribers."""

import errno
import secrets
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from types import TracebackType
from typing import Any, Self

import zmq

from polezero._errors import InputError
from polezero._streams.faults import public_cause
from polezero._streams.spectrograph import Spectrum
from polezero._streams.track import Track
from polezero._streams.wire.audience import Audience, see_off
from polezero._streams.wire.endpoints import (
    DEFAULT_TOPIC,
    Endpoint,
    check_path_is_free,
    check_topic,
    parse_endpoint,
    spectrum_prefix,
)
from polezero._streams.wire.keys import DOMAIN, KeyPair, admitting
from polezero._streams.wire.messages import encode, encode_frames

_QUEUE = 2000  # messages held for each subscriber
_KERNEL_BUFFER = 1 << 18  # bytes; left alone it grows to megabytes of stale frames
_LINGER_MS = 250  # for the last messages to leave, where nobody is waited for
_FOR_EVER = -1
_POLL_MS = 100
_NOTICE_MS = 2000  # of waiting for a reader, after which the user is told


class Publisher:
    """A context manager that binds an endpoint, and on leaving sends the `end` message.

    It never waits for a subscriber, unless `lossless`: then it waits for the slowest, and
    calls `on_wait` if that takes long.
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
        on_wait: Callable[[], None] = lambda: None,
    ) -> None:
        where = check_exposure(endpoint, protected=keys is not None or insecure)
        self._prefix = check_topic(topic)
        self._lossless = lossless
        self._stream = secrets.token_hex(4)
        self._on_wait = on_wait
        self._next_look = 0.0  # for new subscribers, which costs as much as sending a frame
        self._seq = 0
        self._spectrum_seq = 0  # counted apart, so that other subscribers see no jumps
        self.tap: Callable[[bytes], None] | None = None  # gets each message's JSON too
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.XPUB)
        self._guard = ExitStack()
        self.audience = Audience(self._socket, self._prefix, holding=lossless)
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
                self._send("end", {"error": public_cause(error)})
        finally:
            self._close(linger)

    def wait_for(self, subscribers: int, stopped: Callable[[], bool] = lambda: False) -> None:
        """Return once so many have subscribed. What is sent before then would miss them."""
        self.audience.update()
        while self.audience.subscribers < subscribers and not stopped():
            self._socket.poll(_POLL_MS)
            self.audience.update()

    @property
    def wants_spectra(self) -> bool:
        return self.audience.spectators > 0 or self.tap is not None

    def write(self, track: Track, origin: float | None = None) -> None:
        """Send each frame. `origin` is the Unix time of sample 0; without it, frames are stamped
        as they leave."""
        if (now := time.monotonic()) >= self._next_look:
            self._next_look = now + _POLL_MS / 1000
            self.audience.update()
        # All are encoded first, so that they reach ZeroMQ's thread together and share one write.
        for body in encode_frames(track, self._seq, self._stream, origin):
            self._deliver(self._prefix, body)
            self._seq += 1

    def write_gap(self, start: float, duration: float) -> None:
        self._send("gap", {"time": start, "duration": duration})

    def write_spectra(self, spectra: Iterable[Spectrum]) -> None:
        for spectrum in spectra:
            body = encode("spectrum", self._spectrum_seq, self._stream, vars(spectrum))
            self._deliver(spectrum_prefix(self._prefix), body)
            self._spectrum_seq += 1

    def _configure(self, keys: KeyPair | None, allowed: frozenset[bytes]) -> None:
        socket = self._socket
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

    def _send(self, kind: str, fields: dict[str, Any]) -> None:
        self.audience.update()
        self._deliver(self._prefix, encode(kind, self._seq, self._stream, fields))
        self._seq += 1

    def _deliver(self, prefix: bytes, body: bytes) -> None:
        waited = 0
        while True:
            try:
                self._socket.send(prefix + body)
                break
            except zmq.Again:  # lossless, and a reader is behind
                self.audience.update()
                waited += _POLL_MS
                if waited == _NOTICE_MS:
                    self._on_wait()
        if self.tap:
            self.tap(body)

    def _close(self, linger: int) -> None:
        held = self.audience.hold()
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
        closer.join(_NOTICE_MS / 1000)
        if closer.is_alive():
            self._on_wait()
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

"""Receives a publisher's messages."""

import errno
import math
import os
import time
import warnings
import weakref
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Self

import zmq
from zmq.utils.monitor import recv_monitor_message

from polezero._errors import InputError, InputWarning
from polezero._streams.wire.endpoints import (
    DEFAULT_ENDPOINT,
    DEFAULT_TOPIC,
    check_topic,
    parse_endpoint,
    spectrum_prefix,
)
from polezero._streams.wire.keys import read_key_pair, read_public_key
from polezero._streams.wire.messages import (
    End,
    Envelope,
    MalformedMessage,
    Message,
    check_spectrum,
    decode,
)

KeyFile = str | os.PathLike[str] | None

_REFUSALS = (
    zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)
_RETRY = 1.0  # seconds from losing the publisher to starting afresh
_POLL = 0.2


def subscribe(
    endpoint: str = DEFAULT_ENDPOINT,
    *,
    timeout: float | None = None,
    follow: bool = False,
    topic: str = DEFAULT_TOPIC,
    key: KeyFile = None,
    server_key: KeyFile = None,
) -> "Subscription":
    """Connect to `polezero live` or `polezero track --publish`, and iterate over its messages.

    Each is a `Frame`, a `Gap` or an `End`. The publisher may start later, or restart. Messages
    that did not arrive are counted in the next one's `missed`, with an `InputWarning`. A
    malformed message is skipped with one.

    timeout
        Seconds to wait for each message before `TimeoutError`, after which you may go on
        iterating. None waits for ever.
    follow
        After an `End`, wait for the next run of the publisher instead of stopping.
    topic
        The publisher's `--topic`.
    key, server_key
        For a publisher with keys: your own .key_secret file, and the publisher's .key file.

    The result is also a context manager, and has `close()`.

    >>> for message in polezero.subscribe("tcp://127.0.0.1:5556", timeout=5):
    ...     if message.type == "frame" and message.voiced:
    ...         print(message.time, message.formants[:2])
    """
    check_timeout(timeout)
    receiver = Receiver(endpoint, topic=topic, key=key, server_key=server_key)
    return Subscription(receiver, timeout, follow)


def check_timeout(timeout: object) -> None:
    if timeout is not None and not (isinstance(timeout, Real) and float(timeout) >= 0):
        raise InputError(f"timeout must be 0 or more seconds, not {timeout!r}")


class Subscription:
    """The iterator over messages that `subscribe` returns. Leaving a `with` block closes it.

    >>> with polezero.subscribe(timeout=5) as messages:
    ...     first = next(messages)
    """

    def __init__(self, receiver: "Receiver", timeout: float | None, follow: bool) -> None:
        self._receiver = receiver
        self._timeout = math.inf if timeout is None else float(timeout)
        self._follow = follow

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Message:
        if self._receiver.closed:
            raise StopIteration
        received = self._receiver.receive(self._timeout)
        if received is None:
            raise TimeoutError(f"no message from {self._receiver.endpoint} in {self._timeout:g} s")
        if isinstance(received[0], End) and not self._follow:
            self.close()
        return received[0]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Disconnect. Iteration then stops.

        >>> messages = polezero.subscribe()
        >>> messages.close()
        """
        self._receiver.close()


class Receiver:
    """A SUB socket that checks and counts its messages, and knows whether it is connected.

    With `on_spectrum` it asks for spectra too, and hands the JSON of each to that function.
    """

    def __init__(
        self,
        endpoint: str,
        *,
        topic: str = DEFAULT_TOPIC,
        key: KeyFile = None,
        server_key: KeyFile = None,
        on_spectrum: Callable[[bytes], None] | None = None,
    ) -> None:
        where = parse_endpoint(endpoint, binding=False)
        self._prefix = check_topic(topic)
        if (key is None) != (server_key is None):
            raise InputError("give both your own key and the server's key, or neither")
        self.endpoint = where.address
        self.state = "waiting"  # or "connected", or "refused"
        self._last: Envelope | None = None
        self._retry_at = math.inf
        self._on_spectrum = on_spectrum

        context = zmq.Context()
        self._socket = socket = context.socket(zmq.SUB)
        self._events = context.socket(zmq.PAIR)
        self._finalizer = weakref.finalize(self, _close, context, socket, self._events)
        if key is not None and server_key is not None:
            pair = read_key_pair(key)
            socket.curve_serverkey = read_public_key(server_key)
            socket.curve_publickey, socket.curve_secretkey = pair.public, pair.secret
        socket.ipv6 = int(where.ipv6)
        # A machine that loses power closes nothing, so ask after it.
        socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl = 1, 5, 2
        if on_spectrum:
            socket.subscribe(spectrum_prefix(self._prefix))
        socket.subscribe(self._prefix)
        socket.monitor(
            "inproc://events", zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | _REFUSALS
        )
        self._events.rcvhwm = 0  # a full queue of events would block ZeroMQ's own thread
        self._events.connect("inproc://events")
        self._poller = zmq.Poller()
        for source in (socket, self._events):
            self._poller.register(source, zmq.POLLIN)
        try:
            socket.connect(self.endpoint)
        except zmq.ZMQError as error:
            raise InputError(f"cannot subscribe to {endpoint}: {error.strerror}") from None

    @property
    def closed(self) -> bool:
        return not self._finalizer.alive

    def close(self) -> None:
        self._finalizer()

    def receive(self, timeout: float) -> tuple[Message, bytes] | None:
        """The next good message with its JSON, or None if none comes in time."""
        deadline = time.monotonic() + timeout
        while True:
            wait = min(max(deadline - time.monotonic(), 0), _POLL)
            ready = dict(self._poller.poll(math.ceil(1000 * wait)))
            if self._events in ready:
                self._note_event()
            if self._socket in ready:
                topic, _, body = self._socket.recv_multipart()[0].partition(b" ")
                if topic + b" " != self._prefix:
                    self._pass_spectrum(body)
                elif message := self._check(body):
                    return message, body
            elif not ready and time.monotonic() >= self._retry_at:
                self._reconnect()
            if time.monotonic() >= deadline:
                return None

    def _pass_spectrum(self, body: bytes) -> None:
        try:
            check_spectrum(body)
        except MalformedMessage as fault:
            _warn(f"skipped a malformed message: {fault}")
        else:
            if self._on_spectrum:
                self._on_spectrum(body)

    def _check(self, body: bytes) -> Message | None:
        try:
            message = decode(body)
        except MalformedMessage as fault:
            _warn(f"skipped a malformed message: {fault}")
            return None
        last, self._last = self._last, message
        if last is None:  # what came before we joined was not missed
            missed = 0
        elif message.stream == last.stream and message.seq > last.seq:
            missed = message.seq - last.seq - 1
        else:
            missed = message.seq
            if not isinstance(last, End):
                _warn("the publisher restarted, and its times start again from 0")
        if missed:
            _warn(f"missed {missed} message{'s' * (missed > 1)}")
            message = replace(message, missed=missed)
        return message if isinstance(message, Message) else None

    def _note_event(self) -> None:
        event = recv_monitor_message(self._events)["event"]
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self.state, self._retry_at = "connected", math.inf
            return
        before = self.state
        self._retry_at = min(self._retry_at, time.monotonic() + _RETRY)
        if event & _REFUSALS:
            self.state = "refused"
            if before != "refused":
                _warn(f"{self.endpoint} refused the connection; check the keys at both ends")
        elif before == "connected":
            self.state = "waiting"

    def _reconnect(self) -> None:
        """After a refusal or a breach of its protocol, ZeroMQ never tries again by itself."""
        self._retry_at = math.inf
        try:
            self._socket.disconnect(self.endpoint)
        except zmq.ZMQError as error:
            if error.errno != errno.ENOENT:
                raise
        self._socket.connect(self.endpoint)


def _warn(text: str) -> None:
    warnings.warn(text, InputWarning, stacklevel=5)  # the loop over the subscription


def _close(context: zmq.Context, socket: zmq.Socket, events: zmq.Socket) -> None:
    socket.monitor(None, 0)
    socket.close(0)
    events.close(0)
    context.term()

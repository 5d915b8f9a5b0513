"""Who listens to a publisher, and to what.

Subscriptions are granted by hand (XPUB_MANUAL), so that one to everything gets the stream alone and
never the spectra that somebody else asked for.

ZeroMQ's LINGER only waits until the kernel has the data, and then closes. A reader that is behind
loses that data: at once over ipc://, and over TCP once the kernel gives up on it. So a lossless
publisher keeps its subscribers' connections open until they have read to the end.
"""

import socket
from collections import Counter
from contextlib import suppress
from typing import cast

import zmq
from zmq.utils.monitor import recv_monitor_message

from polezero._streams.wire.endpoints import spectrum_prefix

# As plain numbers, since arithmetic on enums is slow and these are used for every block.
_EVENTS, _POLLIN = int(zmq.EVENTS), int(zmq.POLLIN)


class Audience:
    """Make one before binding. With `holding`, it also knows each subscriber's connection."""

    def __init__(self, publisher: zmq.Socket, prefix: bytes, holding: bool) -> None:
        self.subscribers = 0
        self.spectators = 0  # those who asked for spectra
        self.was_heard = False
        self._publisher, self._prefix = publisher, prefix
        self._subscriptions: Counter[int] = Counter()  # by file descriptor
        self._departures: zmq.Socket | None = None
        publisher.xpub_manual = 1
        if holding:
            self._departures = publisher.context.socket(zmq.PAIR)
            self._departures.rcvhwm = 0  # a full queue of events would block ZeroMQ's own thread
            publisher.monitor("inproc://departures", zmq.EVENT_DISCONNECTED)
            self._departures.connect("inproc://departures")

    def update(self) -> None:
        """Take in the news. Nobody receives anything until this has seen their subscription."""
        while self._departures and self._departures.poll(0):
            del self._subscriptions[int(recv_monitor_message(self._departures)["value"])]
        while cast(int, self._publisher.get(_EVENTS)) & _POLLIN:
            news = self._publisher.recv(copy=False)
            if news.bytes[:1] in (b"\0", b"\1"):
                self._note(news)

    def hold(self) -> list[socket.socket]:
        """Stop watching, and give a second handle on each connection, which outlives ZeroMQ's."""
        if not self._departures:
            return []
        self.update()
        self._publisher.monitor(None, 0)
        self._departures.close(0)
        held = []
        for descriptor in +self._subscriptions:
            with suppress(OSError):  # it has just left
                held.append(socket.socket(fileno=socket.dup(descriptor)))
        return held

    def _note(self, news: zmq.Frame) -> None:
        change, wanted = 1 if news.bytes[0] else -1, news.bytes[1:]
        if self._prefix.startswith(wanted):
            wanted = self._prefix
            self.subscribers += change
            self.was_heard = True
        elif wanted == spectrum_prefix(self._prefix):
            self.spectators += change
        elif not wanted.startswith(self._prefix):
            return
        self._publisher.set(zmq.SUBSCRIBE if change > 0 else zmq.UNSUBSCRIBE, wanted)
        if self._departures:
            with suppress(zmq.ZMQError):  # the news of a closed connection has no descriptor
                self._subscriptions[news.get(zmq.SRCFD)] += change


def see_off(connection: socket.socket) -> None:
    """Mark the end of the data. A reader hangs up when it gets there."""
    with suppress(OSError):
        connection.setblocking(True)
        connection.shutdown(socket.SHUT_WR)
        while connection.recv(4096):
            pass

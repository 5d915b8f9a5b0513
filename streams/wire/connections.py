"""Keeps a publisher's connections open until their readers have read to the end.

ZeroMQ's LINGER only waits until the kernel has the data, and then closes. A reader that is behind
loses that data: at once over ipc://, and over TCP once the kernel gives up on it.
"""

import socket
from contextlib import suppress

import zmq
from zmq.utils.monitor import recv_monitor_message


class Connections:
    """Make one before binding."""

    def __init__(self, publisher: zmq.Socket) -> None:
        self._publisher = publisher
        self._open: set[int] = set()
        self._events = publisher.context.socket(zmq.PAIR)
        self._events.rcvhwm = 0  # a full queue of events would block ZeroMQ's own thread
        publisher.monitor("inproc://connections", zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED)
        self._events.connect("inproc://connections")

    def hold(self) -> list[socket.socket]:
        """Stop watching, and give a second handle on each, which outlives ZeroMQ's."""
        self._publisher.monitor(None, 0)
        while self._events.poll(0):
            event = recv_monitor_message(self._events)
            note = self._open.add if event["event"] == zmq.EVENT_ACCEPTED else self._open.discard
            note(int(event["value"]))
        self._events.close(0)
        held = []
        for descriptor in self._open:
            with suppress(OSError):  # it has just left
                held.append(socket.socket(fileno=socket.dup(descriptor)))
        return held


def see_off(connection: socket.socket) -> None:
    """Mark the end of the data. A reader hangs up when it gets there."""
    with suppress(OSError):
        connection.setblocking(True)
        connection.shutdown(socket.SHUT_WR)
        while connection.recv(4096):
            pass

"""Serves the page and its events on loopback."""

import errno
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from socketserver import ThreadingTCPServer
from typing import Any

from polezero._errors import InputError
from polezero._streams.viewer.feed import Feed

DEFAULT_PORT = 8556

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
# Any port, since an SSH tunnel changes it. The name is what a foreign site cannot forge.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:[0-9]{1,5})?", re.IGNORECASE)


@contextmanager
def serve(feed: Feed, port: int | None = None) -> Iterator[str]:
    """Serve in the background, and give the page's URL. With no port, prefer the usual one."""
    with _bind(feed, port) as server:
        threading.Thread(target=server.serve_forever, args=[0.1], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_address[1]}/"
        finally:
            feed.close()
            server.shutdown()


class _Server(ThreadingTCPServer):  # HTTPServer would look its own name up in the DNS
    allow_reuse_address = sys.platform != "win32"  # there it would share a port in use
    daemon_threads = True
    request_queue_size = 64

    def __init__(self, feed: Feed, port: int) -> None:
        self.feed = feed
        self.files = {
            f"/{file.name}": (_TYPES[suffix], file.read_bytes())
            for file in (files(__package__) / "page").iterdir()
            if (suffix := file.name.rpartition(".")[2]) in _TYPES
        }
        self.files["/"] = self.files.pop("/index.html")
        super().__init__(("127.0.0.1", port), _Handler)


def _bind(feed: Feed, port: int | None) -> _Server:
    if port is None:
        with suppress(OSError):
            return _Server(feed, DEFAULT_PORT)
        port = 0
    if not 0 <= port <= 65535:
        raise InputError(f"the viewer's port must be from 0 to 65535, not {port}")
    try:
        return _Server(feed, port)
    except OSError as error:
        cause = "it is already in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise InputError(f"cannot serve the viewer on port {port}: {cause}") from None


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 30
    disable_nagle_algorithm = True

    def handle(self) -> None:
        with suppress(OSError):  # the page was closed
            super().handle()

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if not self._is_from_own_page():
            self._answer(HTTPStatus.FORBIDDEN, "text/plain", b"Foreign Host or Origin.\n")
        elif path == "/events":
            self._answer(HTTPStatus.OK, "text/event-stream")
            for events in self.server.feed.events():
                self.wfile.write(events)
        elif path in self.server.files:
            self._answer(HTTPStatus.OK, *self.server.files[path])
        else:
            self._answer(HTTPStatus.NOT_FOUND, "text/plain", b"Not found.\n")

    def log_message(self, *_: Any, **__: Any) -> None:
        pass

    def _is_from_own_page(self) -> bool:
        hosts = self.headers.get_all("Host", [])
        if len(hosts) != 1 or not _OWN_HOST.fullmatch(hosts[0]):
            return False
        return all(origin == f"http://{hosts[0]}" for origin in self.headers.get_all("Origin", []))

    def _answer(self, status: HTTPStatus, kind: str, body: bytes | None = None) -> None:
        self.send_response(status)
        for name, value in {"Content-Type": f"{kind}; charset=utf-8", **_HEADERS}.items():
            self.send_header(name, value)
        if body is not None:
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body or b"")

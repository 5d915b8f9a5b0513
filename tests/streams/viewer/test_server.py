from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from polezero import InputError
from polezero._streams.viewer.feed import Feed
from polezero._streams.viewer.server import serve


@pytest.fixture(scope="module")
def port():
    with serve(Feed("nowhere"), 0) as url:
        yield urlsplit(url).port


def status_of(port, path, **headers):
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("GET", path, headers=headers)
        with connection.getresponse() as response:
            return response.status


@pytest.mark.parametrize("path", ["/", "/events"])
def test_only_its_own_host_and_origin_are_served(port, path):
    assert status_of(port, path) == 200
    assert status_of(port, path, Host=f"localhost:{port}", Origin=f"http://localhost:{port}") == 200
    for host in ("other.example", f"127.0.0.1.other.example:{port}", ""):
        assert status_of(port, path, Host=host) == 403
    for origin in ("http://other.example", "null", f"http://127.0.0.1:{port + 1}"):
        assert status_of(port, path, Origin=origin) == 403


@pytest.mark.parametrize("path", ["/../server.py", "/page/main.js", "/missing"])
def test_only_the_page_is_served(port, path):
    assert status_of(port, path) == 404


def test_a_port_in_use_is_named(port):
    with pytest.raises(InputError, match="already in use"), serve(Feed("nowhere"), port):
        pass


def test_a_page_that_falls_behind_skips_ahead():
    feed = Feed("nowhere")
    events = feed.events()
    assert b'"waiting"' in next(events)
    for number in range(5000):
        feed.add(b"[\n%d]" % number)
    lines = next(events).split(b"\n\n")[:-1]
    assert len(lines) < 5000
    assert lines[-1] == b"data: [ 4999]"

"""`polezero view`, in a real browser."""

from contextlib import contextmanager

import browser as browsers
import numpy as np
import pytest
from scipy.signal import sosfreqz
from support import need
from wiring import ANY_PORT, Sender, end, eventually, frame, free_port, start, track_of

from polezero._streams.wire.publisher import Publisher

F1, F2, ZERO = [255, 180, 84], [95, 224, 176], [255, 122, 198]

# The mean place of a colour on a canvas, as fractions of its width and height.
FIND = """
const [canvas, colour] = [document.getElementById(arguments[0]), arguments[1]];
const { width, height } = canvas;
const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
let [x, y, count] = [0, 0, 0];
for (let at = 0; at < width * height; at++) {
  if (data[4 * at + 3] > 150 && colour.every((c, i) => Math.abs(data[4 * at + i] - c) < 12)) {
    [x, y, count] = [x + (at % width), y + Math.floor(at / width), count + 1];
  }
}
return count ? [x / count / width, y / count / height] : null;
"""


@pytest.fixture(scope="module")
def chromium():
    need(browsers.available(), browsers.PACKAGES)
    with browsers.open_browser() as driver:
        yield driver


@pytest.fixture
def page(chromium):
    yield Page(chromium)
    chromium.get("about:blank")
    log = [entry["message"] for entry in chromium.get_log("browser")]
    assert [line for line in log if "/events" not in line and "willReadFreq" not in line] == []


class Page:
    def __init__(self, driver):
        self.driver = driver

    @contextmanager
    def viewing(self, endpoint, port=0, load=True):
        with start("view", endpoint, "--port", port) as view:
            url = view.expect(r"Viewer at (\S+)")
            if load:
                self.driver.get(url)
            yield
            view.terminate()
            assert view.finish() == 0

    def text(self, name):
        return self.driver.find_element("id", name).text

    def wait(self, name, text):
        eventually(lambda: self.text(name) == text)

    def find(self, canvas, colour):
        return self.driver.execute_script(FIND, canvas, colour)


def vowel(first, f1, f2):
    pole = 0.95 * np.exp(2j * np.pi * f1 / 10_000)
    model = {"formants": [f1, f2, 3000, None], "poles": [[pole.real, pole.imag]]}
    return [frame(seq, **model) for seq in range(first, first + 100)]


def test_it_shows_what_is_sung(page):
    with Sender() as sender, page.viewing(sender.endpoint):
        page.wait("state", "Waiting for audio")
        assert page.find("tracks", F1) is None

        sender.send_once_heard(*vowel(0, 300, 2300))
        page.wait("f2", "2300 Hz")
        readings = [page.text(name) for name in ("f0", "note", "f1", "f4", "z1")]
        assert readings == ["220 Hz", "A3", "300 Hz", "–", "1000 Hz"]
        heights = [page.find("tracks", colour)[1] for colour in (F2, ZERO, F1)]
        assert heights == sorted(heights)
        assert (heights[2] - heights[1]) / (heights[2] - heights[0]) == pytest.approx(
            0.35, abs=0.02
        )
        assert page.find("spectrum", F1)[0] < page.find("spectrum", F2)[0]
        assert page.find("plane", F1)[0] > 0.7
        front_close = page.find("vowels", F1)

        page.driver.find_element("id", "freeze").click()
        sender.send(b"junk", *vowel(102, 750, 1100), end(202))
        page.wait("state", "Ended")
        assert "missed 2" in page.text("detail")
        assert page.text("f2") == "2300 Hz"
        page.driver.find_element("id", "freeze").click()
        page.wait("f2", "1100 Hz")
        assert np.all(np.subtract(page.find("vowels", F1), front_close) > 0.3)


def test_it_outlives_its_publisher_and_its_server(page):
    endpoint, port = f"tcp://127.0.0.1:{free_port()}", free_port()
    with page.viewing(endpoint, port):
        page.wait("state", "No publisher")
        assert endpoint in page.text("hint")
        with Sender(endpoint) as sender:
            sender.send_once_heard(frame(0), end(1, "<b>it broke</b>"))
        page.wait("detail", "<b>it broke</b>")
    page.wait("state", "Reconnecting")
    with page.viewing(endpoint, port, load=False), Sender(endpoint) as sender:
        sender.send_once_heard(frame(0, stream="b", f0=440))
        page.wait("note", "A4")
        seqs = iter(range(1, 10**6))
        eventually(
            lambda: sender.send(frame(next(seqs), stream="b")) or page.text("state") == "Live"
        )


def test_it_draws_real_speech_with_the_spectrum_that_scipy_gives(page):
    track, publisher = track_of(), Publisher(ANY_PORT, lossless=True)
    with page.viewing(publisher.endpoint):
        with publisher:
            publisher.wait_for(1)
            publisher.write(track)
            publisher.write_gap(track.time[-1].item(), 0.5)
        page.wait("state", "Ended")
        assert eventually(lambda: page.find("tracks", F1))[1] > page.find("tracks", F2)[1]

        row = np.flatnonzero(track.voiced)[20]
        model = {"sos": track.sos[row].tolist(), "gain": track.gain[row]}
        script = "return import('./model.js').then((m) => [...m.levels(arguments[0], 65)])"
        _, response = sosfreqz(track.sos[row], np.linspace(0, np.pi, 65))
        expected = 20 * np.log10(track.gain[row] * np.abs(response))
        np.testing.assert_allclose(page.driver.execute_script(script, model), expected, atol=1e-3)

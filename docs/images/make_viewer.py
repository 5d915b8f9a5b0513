"""Take viewer.png: the viewer in headless Chromium, showing the project's synthetic voice."""

import sys
import time
from pathlib import Path

import numpy as np

import polezero
from polezero._streams.wire.publisher import Publisher

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from browser import open_browser
from synthesis import utterance
from wiring import ANY_PORT, eventually, start

PHRASES = {"aminorma": 110, "unamie": 147, "oniumaia": 131}  # and their pitches in Hz

samples = np.concatenate(
    [
        np.pad(utterance(phones, f0=f0, pace=0.25, glide=0.14).samples, (3200, 0))
        for phones, f0 in PHRASES.items()
    ]
)
with (
    Publisher(ANY_PORT) as publisher,
    start("view", publisher.endpoint, "--port", 0) as view,
    open_browser() as browser,
):
    browser.get(view.expect(r"Viewer at (\S+)"))
    publisher.wait_for(1)
    publisher.write(polezero.Tracker(16_000).push(samples))
    eventually(lambda: browser.find_element("id", "state").text == "Live")
    time.sleep(0.5)
    browser.save_screenshot(Path(__file__).with_name("viewer.png"))

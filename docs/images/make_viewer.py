"""Take viewer.png: the viewer in headless Chromium, showing the project's synthetic voice."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
from selenium.webdriver import ActionChains

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from browser import open_browser
from synthesis import utterance
from wiring import eventually, start

PHRASES = {"aminorma": 110, "unamie": 147, "oniumaia": 131}  # and their pitches in Hz

samples = np.concatenate(
    [
        np.pad(utterance(phones, f0=f0, pace=0.25, glide=0.14).samples, (3200, 0))
        for phones, f0 in PHRASES.items()
    ]
)
with tempfile.TemporaryDirectory() as folder:
    soundfile.write(path := Path(folder, "phrases.wav"), samples, 16_000)
    with start("view", path, "--port", 0) as view, open_browser() as browser:
        browser.get(view.expect(r"Viewer at (\S+)"))
        eventually(lambda: "F1" in browser.find_element("id", "values").text)
        browser.find_element("id", "low").send_keys("B2")
        browser.find_element("id", "high").send_keys("C#3")
        tracks = browser.find_element("id", "tracks")
        ActionChains(browser).move_to_element_with_offset(tracks, 300, 0).click().perform()
        eventually(lambda: "Hz" in browser.find_element("id", "f1").text)
        time.sleep(1)
        browser.save_screenshot(Path(__file__).with_name("viewer.png"))

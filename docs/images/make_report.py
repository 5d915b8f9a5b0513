"""Take report.png, from two synthetic speakers. Needs the `test` extra and Chromium."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

import polezero

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parents[1] / "tests"))

from browser import open_browser  # noqa: E402
from grids import evenly, label  # noqa: E402
from synthesis import utterance  # noqa: E402

with tempfile.TemporaryDirectory() as name:
    folder, rng = Path(name), np.random.default_rng(0)
    for speaker, scale, f0 in [("man", 1, 115), ("woman", 1.17, 200)]:
        (folder / speaker).mkdir()
        for number in range(10):
            said = list(rng.permutation(list("ieaou")))
            voice = {"scale": scale * rng.normal(1, 0.04), "f0": f0 * rng.normal(1, 0.1)}
            samples = utterance(said, breath=0.1, seed=number, **voice).samples
            soundfile.write(audio := folder / speaker / f"{number}.wav", samples, 16_000)
            if number == 3:
                said[2] = said[1]  # an aligner's slip
            label(audio, evenly(said))
    polezero.measure(folder, report=folder / "vowels.html")
    with open_browser() as driver:
        driver.get((folder / "vowels.html").as_uri())
        driver.save_screenshot(HERE / "report.png")

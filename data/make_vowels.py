"""Write the tutorial's vowels.flac and vowels.TextGrid: "mi ne ma no mu", five times over."""

import sys
from pathlib import Path

import numpy as np
import soundfile

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from synthesis import utterance

RATE, PACE, PAUSE = 16_000, 0.14, 0.08
WORDS = ["mi", "ne", "ma", "no", "mu"] * 5

random = np.random.default_rng(0)
sounds, tiers = [], {"words": [], "phones": []}
for number, word in enumerate(WORDS):
    f0, scale = random.normal([125, 1], [8, 0.025])  # no two tokens are alike
    samples = utterance(word, f0=f0, scale=scale, pace=PACE, glide=0.05, seed=number).samples
    edge = np.minimum(np.arange(len(samples)), np.arange(len(samples))[::-1])
    sounds += [samples * np.minimum(edge / (0.015 * RATE), 1), np.zeros(round(PAUSE * RATE))]
    start, middle, end, after = number * (2 * PACE + PAUSE) + np.cumsum([0, PACE, PACE, PAUSE])
    tiers["words"] += [(start, end, word), (end, after, "")]
    tiers["phones"] += [(start, middle, word[0]), (middle, end, word[1]), (end, after, "")]

lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", f"0 {after:g} <exists> 2"]
for name, intervals in tiers.items():
    lines.append(f'"IntervalTier" "{name}" 0 {after:g} {len(intervals)}')
    lines += [f'{start:g} {end:g} "{label}"' for start, end, label in intervals]
Path(__file__).with_name("vowels.TextGrid").write_text("\n".join(lines) + "\n")
soundfile.write(Path(__file__).with_name("vowels.flac"), np.concatenate(sounds), RATE)

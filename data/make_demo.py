"""Write demo.wav: "a mean norm, a new moon" in the project's own synthetic voice, more or less."""

import sys
from pathlib import Path

import numpy as np
import soundfile

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from synthesis import utterance

voice = utterance("aminormanumun", f0=125, pace=0.16, glide=0.06)
edge = np.minimum(np.arange(len(voice.samples)), np.arange(len(voice.samples))[::-1])
fade = np.sin(0.5 * np.pi * np.minimum(edge / (0.03 * voice.rate), 1))
soundfile.write(Path(__file__).with_name("demo.wav"), fade * voice.samples, int(voice.rate))

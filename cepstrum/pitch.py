"""Pitch and voicing.

Candidates are the peaks of a frame's autocorrelation, taken from a compressed spectrum so that one
strong formant does not pass for the pitch, and divided by the window's own autocorrelation. Paths
through the candidates pay for jumps and for switching voicing. Each frame reports the end of the
best path so far, so the choice needs no later frames.
"""

from dataclasses import dataclass

import numpy as np

from polezero._cepstrum._pitch import PitchKernel
from polezero._cepstrum.frames import Frames

# Scores and costs are in units of periodicity.
TUNING = {
    "rolloff": 200.0,  # Hz; higher harmonics count for less, because jitter blurs them
    "shortest_span": 0.0035,  # seconds for which a periodicity must last
    "voicing_threshold": 0.43,
    "octave_cost": 0.08,  # for each factor of e by which a candidate is lower
    "jump_cost": 0.5,  # the same, from the last frame's pitch
    "talker_cost": 0.1,  # and from the talker's usual pitch
    "switch_cost": 0.1,
    "quiet": -22.0,  # dB against the recent peak, below which voicing needs more evidence
    "peak_decay": 5.0,  # dB a second
}


@dataclass(frozen=True)
class Pitch:
    sound: np.ndarray  # each a `Sound`
    f0: np.ndarray  # Hz; NaN where unvoiced
    periodicity: np.ndarray  # 0 to 1
    loudness: np.ndarray  # dB, against the loudest recent frame
    rise: np.ndarray  # dB by which this frame raised that reference
    clipped: np.ndarray  # the share of the samples that lie flat at the top or the bottom


class PitchTracker:
    """`core` is how far, in seconds each way, a frame must be constant to count as silent."""

    def __init__(self, rate: float, hop: float, core: float, f0_min: float, f0_max: float) -> None:
        self.reach = min(max(1.5 / f0_min, 0.01), 0.04)  # seconds each way
        self._kernel = PitchKernel(rate, hop, self.reach, core, f0_min, f0_max, TUNING)

    def run(self, frames: Frames) -> Pitch:
        pitch = Pitch(np.empty(len(frames), np.uint8), *np.empty((5, len(frames))))
        self._kernel.run(frames, pitch)
        return pitch

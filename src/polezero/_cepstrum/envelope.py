"""The speech preset's deconvolution: an envelope that adapts to the pitch."""

import numpy as np

from polezero._cepstrum._envelope import TERMS, EnvelopeKernel
from polezero._cepstrum.frames import Frames
from polezero._cepstrum.pitch import Pitch
from polezero._cepstrum.targets import Targets

TUNING = {
    "low_edge": 350.0,
    "low_drop": 2.1,
    "skirt_width": 1.2,
    "skirt": 0.07,
    "window_power": 0.288,
    "window": 0.054,
    "smoothing": 0.573,
    "lowest_f0": 86.0,
    "unvoiced_f0": 151.0,
    "fill": 1.35,
    "floor": 1e-09,
    "fill_start": 0.696,
    "reach": 1.25,
    "sharpening": 0.679,
    "taper": -0.46,
    "ceiling": 5330.0,
    "ceiling_power": 0.259,
    "lowest_ceiling": 4340.0,
    "highest_ceiling": 5840.0,
}


class AdaptiveEnvelope:
    def __init__(
        self, rate: float, hop: float, window: float | None, ceiling: float | None, emphasis: bool
    ) -> None:
        self.reach = window / 2 if window else 0.025  # seconds each way
        self._kernel = EnvelopeKernel(
            rate, hop, self.reach, window or 0, ceiling or 0, emphasis, TUNING
        )

    def run(self, frames: Frames, pitch: Pitch) -> Targets:
        cepstrum, weights = np.zeros((2, len(frames), TERMS + 1))
        ceiling, talker = np.full((2, len(frames)), np.nan)
        sound, terms = pitch.sound.copy(), np.zeros(len(frames), np.intc)
        self._kernel.run(
            frames.samples, frames.first, frames.centres, pitch.f0, pitch.periodicity,
            pitch.loudness, pitch.rise, sound, cepstrum, weights, terms, ceiling, talker,
        )  # fmt: skip
        return Targets(sound, pitch, cepstrum, weights, terms, ceiling, talker)

"""The speech preset's deconvolution: an envelope that adapts to the pitch."""

import numpy as np

from polezero._cepstrum._envelope import TERMS, EnvelopeKernel
from polezero._cepstrum.frames import Frames
from polezero._cepstrum.pitch import Pitch
from polezero._cepstrum.targets import Targets

TUNING = {
    "second": 0.0,
    "gamma": 1.0,
    "window_power": 0.0,
    "window": 0.05,
    "smoothing": 0.783,
    "lowest_f0": 81.8,
    "unvoiced_f0": 150.0,
    "fill": 0.643,
    "floor": 1.11e-07,
    "fill_start": 0.848,
    "reach": 1.23,
    "sharpening": 0.603,
    "weight_power": 0.991,
    "taper": 0.308,
    "ceiling": 5080.0,
    "ceiling_power": 0.249,
    "lowest_ceiling": 4140.0,
    "highest_ceiling": 5780.0,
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

"""The speech preset's deconvolution: an envelope that adapts to the pitch."""

import numpy as np

from polezero._cepstrum._envelope import TERMS, EnvelopeKernel
from polezero._cepstrum.frames import Frames
from polezero._cepstrum.pitch import Pitch
from polezero._cepstrum.targets import Targets

TUNING = {
    "periods": 3.0,
    "shortest_window": 0.015,
    "smoothing": 0.8,
    "lowest_f0": 75.0,
    "unvoiced_f0": 150.0,
    "unvoiced_window": 0.03,
    "fill": 0.0,
    "floor": 1e-9,
    "reach": 1.2,
    "sharpening": 0.3,
    "weight_power": 1.0,
    "taper": 1.0,
    "ceiling": 5100.0,
    "ceiling_power": 0.31,
    "lowest_ceiling": 4500.0,
    "highest_ceiling": 6300.0,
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
            pitch.loudness, sound, cepstrum, weights, terms, ceiling, talker,
        )  # fmt: skip
        return Targets(sound, pitch, cepstrum, weights, terms, ceiling, talker)

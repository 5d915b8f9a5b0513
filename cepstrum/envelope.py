"""The speech preset's deconvolution: an envelope that adapts to the pitch.

The power spectrum of a Hann frame is averaged over most of a harmonic spacing, sampled on a grid
from 0 to the ceiling, and turned into a cepstrum. Only the quefrencies that the harmonics resolve
are kept. Nothing is resampled, so no filter's roll-off can attract a root.

A frame's weights rise in proportion to quefrency, which makes the error one on the slope of the
log spectrum more than on its level: a weak formant then counts as much as a strong one.
"""

import numpy as np

from polezero._cepstrum._envelope import TERMS, EnvelopeKernel
from polezero._cepstrum.frames import Frames
from polezero._cepstrum.pitch import Pitch
from polezero._cepstrum.targets import Targets

TUNING = {
    "lowest_f0": 85.1,  # Hz; a lower pitch is smoothed as this one is
    "unvoiced_f0": 175.0,
    "window": 0.036,  # seconds at a pitch of 150 Hz
    "window_power": 0.215,  # it shortens as this power of the pitch
    # The spectrum is averaged over a band, with a little of a wider one. Widths are in harmonics.
    "smoothing": 0.545,
    "skirt_width": 0.904,
    "skirt": 0.0675,
    "floor": 1e-09,  # of the power, against its peak
    "low_edge": 350.0,  # Hz; below it the level is held within low_drop of the first formant's
    "low_drop": 2.1,  # nepers
    "fill_start": 0.671,  # harmonics; below this the level falls in a parabola
    "fill": 1.5,  # nepers, at 0 Hz
    # The lifter and the weights.
    "reach": 1.4,  # the last quefrency, in half periods
    "sharpening": 0.223,
    "taper": -0.116,
    # The band follows the talker's usual pitch.
    "ceiling": 5410.0,  # Hz at a pitch of 170 Hz
    "ceiling_power": 0.229,
    "lowest_ceiling": 4440.0,
    "highest_ceiling": 5880.0,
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
        targets = Targets(sound, pitch, cepstrum, weights, terms, ceiling, talker)
        self._kernel.run(frames, targets)
        return targets

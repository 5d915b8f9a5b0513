"""Which fitted frames are not to be relied on."""

import numpy as np

from polezero._cepstrum.pitch import Pitch
from polezero._ident.tracking.labels import Labelled

PAUSE = -35  # dB against the recent peak
CLIPPED = 0.02  # of the samples
HIGHEST_F0 = 420  # Hz; above it, the harmonics are too sparse to show the formants
LOWEST_F1 = 170  # Hz; a lower pole sits on the first harmonic


def doubtful_fit(pitch: Pitch, misfit: np.ndarray, labelled: Labelled) -> np.ndarray:
    doubts = (pitch.loudness < PAUSE) | (pitch.f0 > HIGHEST_F0) | (misfit > 0.6)
    return doubts | (pitch.clipped > CLIPPED)


def doubtful_formants(pitch: Pitch, misfit: np.ndarray, labelled: Labelled) -> np.ndarray:
    doubts = doubtful_fit(pitch, misfit, labelled)
    # A formant that noise hides, or that is misnumbered, is nearly always a broad one.
    widest = 200 + 0.2 * labelled.formants[:, :3]
    doubts |= ~(labelled.bandwidths[:, :3] < widest).all(axis=1)
    return doubts | (labelled.formants[:, 0] < LOWEST_F1)

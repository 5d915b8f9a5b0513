"""The stages that turn frames of audio into rows of a track."""

import numpy as np

from polezero._cepstrum.envelope import AdaptiveEnvelope
from polezero._cepstrum.frames import Frames
from polezero._cepstrum.homomorphic import FixedLifter
from polezero._cepstrum.pitch import AUDIBLE, PitchTracker
from polezero._cepstrum.targets import Targets
from polezero._errors import InputError
from polezero._ident.tracking.doubt import doubtful
from polezero._ident.tracking.fits import Fits
from polezero._ident.tracking.labels import Labeller
from polezero._streams.engine import make_engine
from polezero._streams.settings import Settings
from polezero._streams.track import Track

# The first three are in the order of `Pitch.sound`.
_STATUSES = np.array(["ok", "silent", "invalid", "doubtful", "overflow"])
_DOUBTFUL, _OVERFLOW = 3, 4


class Analysis:
    def __init__(self, rate: float, settings: Settings) -> None:
        _check_against_rate(rate, settings)
        self._rate, self._settings = rate, settings
        hop, window, ceiling = settings.hop, settings.window, settings.ceiling
        self.margin = window / 2 if window else 0.01  # seconds each way that a frame must have
        self.pitch = PitchTracker(rate, hop, self.margin, settings.f0_min, settings.f0_max)
        self.deconvolver: AdaptiveEnvelope | FixedLifter
        if settings.preset == "thesis" and window and ceiling:
            self.deconvolver = FixedLifter(rate, window, ceiling, settings.preemphasis)
        else:
            self.deconvolver = AdaptiveEnvelope(rate, hop, window, ceiling, settings.preemphasis)
        self.engine = make_engine(settings)
        self.labeller = Labeller(self.engine.layout, hop, select=settings.preset == "speech")
        self.reach = max(self.pitch.reach, self.deconvolver.reach)  # seconds each way that it uses

    def run(self, frames: Frames, times: np.ndarray) -> Track:
        targets = self.deconvolver.run(frames, self.pitch.run(frames))
        fits = self.engine.run(targets)
        labelled = self.labeller.run(targets, fits.sections)
        doubts = doubtful(targets.pitch, fits.misfit, labelled, self._settings.preset == "speech")
        audible = targets.sound == AUDIBLE
        f0 = np.where(audible, targets.pitch.f0, np.nan)
        return Track(
            time=times,
            f0=f0,
            voiced=~np.isnan(f0),
            **vars(labelled),
            gain=np.where(audible, np.exp(targets.cepstrum[:, 0]), np.nan),
            model_rate=2 * targets.ceiling,
            error=fits.cost,
            iterations=fits.iterations.astype(np.int64),
            status=_statuses(targets, fits, doubts),
            machine_time=fits.machine_time,
            sample_rate=self._rate,
            settings=self._settings,
        )


def _statuses(targets: Targets, fits: Fits, doubts: np.ndarray) -> np.ndarray:
    codes = np.where(doubts, _DOUBTFUL, 0)
    codes[fits.overflow] = _OVERFLOW
    return _STATUSES[np.where(targets.sound == AUDIBLE, codes, targets.sound)]


def _check_against_rate(rate: float, settings: Settings) -> None:
    if settings.preset == "speech" and settings.ceiling and settings.ceiling > rate / 2:
        raise InputError(
            f"ceiling ({settings.ceiling:g} Hz) is above half the sample rate ({rate / 2:g} Hz)"
        )
    if settings.f0_max > rate / 4:
        raise InputError(
            f"f0_max ({settings.f0_max:g} Hz) is above a quarter of the sample rate ({rate:g} Hz)"
        )

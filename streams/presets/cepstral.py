"""The analysis that fits a cepstral target: pitch -> target -> engine -> labels -> rows."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from polezero._cepstrum._spectrum import Sound
from polezero._cepstrum.frames import Frames
from polezero._cepstrum.pitch import Pitch, PitchTracker
from polezero._cepstrum.targets import Targets
from polezero._errors import InputError
from polezero._ident.tracking.fits import Fits, Fitter
from polezero._ident.tracking.labels import Labelled, Labeller
from polezero._streams.settings import Settings
from polezero._streams.track import Track


class Deconvolver(Protocol):
    reach: float

    def run(self, frames: Frames, pitch: Pitch) -> Targets: ...


class CepstralAnalysis:
    def __init__(
        self,
        rate: float,
        settings: Settings,
        deconvolver: Deconvolver,
        engine: Fitter,
        labeller: Labeller,
        doubtful: Callable[[Pitch, np.ndarray, Labelled], np.ndarray],
    ) -> None:
        if settings.f0_max > rate / 4:
            raise InputError(
                f"f0_max ({settings.f0_max:g} Hz) is above a quarter of the sample rate "
                f"({rate:g} Hz)"
            )
        self._rate, self._settings, self._doubtful = rate, settings, doubtful
        self.step = settings.hop
        self.margin = settings.window / 2 if settings.window else 0.01
        self.pitch = PitchTracker(rate, self.step, self.margin, settings.f0_min, settings.f0_max)
        self.deconvolver, self.engine, self.labeller = deconvolver, engine, labeller
        self.reach = max(self.pitch.reach, deconvolver.reach)

    def run(self, frames: Frames, times: np.ndarray) -> Track:
        targets = self.deconvolver.run(frames, self.pitch.run(frames))
        fits = self.engine.run(targets)
        labelled = self.labeller.run(targets, fits.sections)
        doubts = self._doubtful(targets.pitch, fits.misfit, labelled)
        audible = targets.sound == Sound.AUDIBLE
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

    def finish(self) -> None:
        """No row is held back."""


def _statuses(targets: Targets, fits: Fits, doubts: np.ndarray) -> np.ndarray:
    statuses = np.where(doubts, "doubtful", "ok")
    statuses[fits.overflow] = "overflow"
    statuses[targets.sound == Sound.SILENT] = "silent"
    statuses[targets.sound == Sound.INVALID] = "invalid"
    return statuses

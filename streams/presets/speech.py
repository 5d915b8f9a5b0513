"""The `speech` preset: an envelope that adapts to the pitch, and sections with roles."""

from functools import partial

from polezero._cepstrum.envelope import AdaptiveEnvelope
from polezero._errors import InputError
from polezero._ident.tracking.doubt import doubtful_formants
from polezero._ident.tracking.labels import Labeller
from polezero._ident.tracking.speech import SpeechFitter
from polezero._streams.engine import EngineFitter, start_engine
from polezero._streams.presets.base import Preset
from polezero._streams.presets.cepstral import CepstralAnalysis
from polezero._streams.settings import Settings


def analysis(rate: float, settings: Settings) -> CepstralAnalysis:
    if settings.ceiling and settings.ceiling > rate / 2:
        raise InputError(
            f"ceiling ({settings.ceiling:g} Hz) is above half the sample rate ({rate / 2:g} Hz)"
        )
    hop, emphasis = settings.hop, settings.preemphasis
    envelope = AdaptiveEnvelope(rate, hop, settings.window, settings.ceiling, emphasis)
    model = settings.poles, settings.zeros, settings.error, settings.matrix, hop, emphasis
    engine = EngineFitter(partial(SpeechFitter, *model), start_engine(settings))
    labeller = Labeller(engine.slots, hop, select=True)
    return CepstralAnalysis(rate, settings, envelope, engine, labeller, doubtful_formants)


PRESET = Preset(analysis)

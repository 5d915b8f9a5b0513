"""The `thesis` preset (7.7): a fixed lifter, and a model of fixed order."""

from functools import partial

from polezero._cepstrum.homomorphic import FixedLifter
from polezero._ident.tracking.doubt import doubtful_fit
from polezero._ident.tracking.fixed_order import FixedOrderFitter
from polezero._ident.tracking.labels import Labeller
from polezero._streams.engine import EngineFitter, start_engine
from polezero._streams.presets.base import Preset
from polezero._streams.presets.cepstral import CepstralAnalysis
from polezero._streams.settings import Settings


def analysis(rate: float, settings: Settings) -> CepstralAnalysis:
    assert settings.window is not None  # the preset sets both
    assert settings.ceiling is not None
    lifter = FixedLifter(rate, settings.window, settings.ceiling, settings.preemphasis)
    model = settings.poles, settings.zeros, settings.error, settings.matrix
    engine = EngineFitter(partial(FixedOrderFitter, *model), start_engine(settings, lifter.length))
    labeller = Labeller(engine.slots, settings.hop, select=False)
    return CepstralAnalysis(rate, settings, lifter, engine, labeller, doubtful_fit)


PRESET = Preset(analysis)

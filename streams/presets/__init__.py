"""The presets. Each has a module, and supplies its whole analysis."""

from polezero._streams.presets import speech, system, thesis
from polezero._streams.presets.base import Analysis, Preset
from polezero._streams.settings import Settings

PRESETS: dict[str, Preset] = {
    "speech": speech.PRESET,
    "thesis": thesis.PRESET,
    "system": system.PRESET,
}


def start_analysis(rate: float, settings: Settings) -> Analysis:
    return PRESETS[settings.preset].analysis(rate, settings)

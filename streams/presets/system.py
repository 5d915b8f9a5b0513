"""The `system` preset: any linear system, with its input or without. See docs/systems.md."""

from polezero._streams.presets.base import Analysis, Preset
from polezero._streams.settings import Settings


def analysis(rate: float, settings: Settings) -> Analysis:
    from polezero._streams.presets.system_analysis import SystemAnalysis  # SciPy is slow to import

    return SystemAnalysis(rate, settings)


PRESET = Preset(analysis, reads_tables=True, of_speech=False)

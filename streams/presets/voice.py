"""The pitch tracker that the settings ask for, which `speech` and `thesis` share."""

from polezero._cepstrum.pitch import PitchTracker
from polezero._errors import InputError
from polezero._streams.settings import Settings


def pitch_tracker(rate: float, step: float, margin: float, settings: Settings) -> PitchTracker:
    """The default `f0_max` gives way to a low sample rate. One that was asked for does not."""
    highest = rate / 4
    name = "f0_min" if settings.f0_max == Settings.f0_max else "f0_max"
    if (asked := getattr(settings, name)) > highest:
        raise InputError(
            f"{name} ({asked:g} Hz) is above a quarter of the sample rate ({rate:g} Hz)"
        )
    return PitchTracker(rate, step, margin, settings.f0_min, min(settings.f0_max, highest))

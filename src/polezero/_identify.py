"""`polezero.identify`: a raw record in, a model out."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from polezero import _arguments as check
from polezero._errors import InputError, InputWarning
from polezero._ident.identify.causes import poor_model_cause
from polezero._ident.identify.raw import implied_input
from polezero._ident.identify.summary import Summary, identify_record
from polezero._ident.solver.progress import Progress, watched
from polezero._system import System

_LEAST_SAMPLES = 12
_POOR_SCORE = 70  # percent
_NOTABLE_DRIFT = 0.5  # over the record, in standard deviations of the output


def identify(
    output: ArrayLike,
    input: ArrayLike | None = None,
    *,
    sample_rate: float | None = None,
    poles: int | None = None,
    zeros: int | None = None,
    delay: int | None = None,
    progress: Progress | None = None,
) -> System:
    """Find the linear system behind a raw record, with its offsets, dead time and initial state.

    output: (samples,), as it was measured.
    input: (samples,), what drove the system. With none, `output` is an impulse response, or the
        answer to a unit step at its first sample if it ends at a new level.
    sample_rate: Hz. Without it, time is counted in samples.
    poles, zeros: counts of roots, 0 to 64. What is None is chosen, with up to 32 poles.
    delay: whole samples of dead time. If it is None, it is chosen.
    progress: called often with the share done, 0 to 1. If it returns True, the search ends with
        the best model so far.

    Warns with InputWarning of a poor fit, and raises InputError for what cannot be used.

    >>> u = np.random.default_rng(0).standard_normal(500)
    >>> y = 20 + scipy.signal.lfilter([0] * 7 + [0.5], [1, -0.9], u)
    >>> plant = identify(y, u, sample_rate=10)
    >>> plant.delay, round(plant.dc_gain, 3), round(plant.modes[0].time_constant, 3)
    (7, 5.0, 0.949)
    """
    y = check.series("output", output)
    rate = None if sample_rate is None else check.sample_rate(sample_rate)
    poles = None if poles is None else check.whole("poles", poles, 0, check.MOST_ROOTS)
    zeros = None if zeros is None else check.whole("zeros", zeros, 0, check.MOST_ROOTS)
    delay = None if delay is None else check.whole("delay", delay, 0)
    _check_length(len(y), poles or 0, zeros or 0, delay or 0, input is not None)
    if not np.ptp(y):
        raise InputError("the output never changes")
    u = implied_input(y) if input is None else check.matching_input(input, len(y))
    if not u.any():
        raise InputError("the input is all zeros")
    with np.errstate(all="ignore"), watched(progress):  # a trial that overflows is merely rejected
        summary = identify_record(u, y, rate or 1.0, poles, zeros, delay)
    if not (np.isfinite(summary.sos).all() and np.isfinite(summary.score)):
        raise InputError("the numbers are too large or too small to fit; scale them nearer to 1")
    for doubt in _doubts(summary, input is None, rate or 1.0):
        warnings.warn(doubt, InputWarning, stacklevel=2)
    shared = {name: v for name, v in vars(summary).items() if name not in ("replay", "spikes")}
    return System(**shared, sample_rate=rate, _replay=summary.replay)


def _check_length(count: int, poles: int, zeros: int, delay: int, driven: bool) -> None:
    unknowns = poles + zeros + 1 + (max(poles, zeros) + 2) * driven
    if count < (needed := delay + max(_LEAST_SAMPLES, 4 * unknowns // 3 + 1)):
        remedy = ", or ask for fewer poles and zeros or less delay" * (needed > _LEAST_SAMPLES)
        raise InputError(f"too few samples: {count}, where {needed} are needed; give more{remedy}")


def _doubts(summary: Summary, implied: bool, rate: float) -> list[str]:
    doubts, replay = [], summary.replay
    if implied and summary.excitation == "step":
        doubts.append("the output ends at a new level, so it is taken as the answer to a unit step")
    if count := len(summary.spikes):
        doubts.append(
            f"spikes in the output are left out: {count}, the first at sample {summary.spikes[0]}"
        )
    scale = np.abs(replay.fitted).max() or 1
    moved = summary.drift / rate * len(replay.output)
    if abs(moved / scale) > _NOTABLE_DRIFT * np.std(replay.fitted / scale):
        doubts.append(f"the output drifts by {moved:.3g} over the record; simulate leaves that out")
    if summary.score < _POOR_SCORE:
        doubts.append(
            f"the fit is poor, {summary.score:.0f}% on samples that were held out; "
            + poor_model_cause(replay.output, replay.fitted, summary.score, summary.excitation)
        )
    return doubts

"""The likely cause of a poor fit, in words for a warning."""

from dataclasses import replace

import numpy as np
from scipy import signal

from polezero._ident.identify.experiment import Experiment, Structure
from polezero._ident.identify.noise import fit_noise
from polezero._ident.identify.orders import Ladder, Limits, openings
from polezero._ident.identify.solve import Record
from polezero._ident.identify.validation import percent_fit
from polezero._ident.solver.cascade import roots
from polezero._ident.solver.request import Request

# Shares of the output's variance: an error that is poor, and one not worth looking into.
_POOR, _NEGLIGIBLE = 0.1, 3e-4
_EXCERPT = 8192  # samples
_MOST_POLES = 16  # with which remedies are tried
_BENT = 0.15  # the share of the residual that a curve of the model's own output explains


def poor_model_cause(output: np.ndarray, fitted: np.ndarray, score: float, excitation: str) -> str:
    """For `identify`, which has already allowed for offsets, delay and the initial state."""
    scale = np.abs(output).max() or 1
    output, fitted = output / scale, fitted / scale
    residual = output - fitted
    own = percent_fit(output, residual)
    if own < 10 and excitation == "driven":
        return "the input explains little of the output, so check that they are the right way round"
    if own < 10:
        return "the record may not be the answer to one impulse or step; if not, give its input"
    powers = np.vander((fitted - fitted.mean()) / (fitted.std() or 1), 4)
    curve = powers @ np.linalg.lstsq(powers, residual)[0]
    if excitation == "driven" and np.var(curve) > _BENT * np.var(residual):
        return "the error depends on the output's level, so the system is not linear"
    if fit_noise(residual).redundancy(len(residual)) < 1.2 and own < score + 15:
        return "what is left is white noise, so the model may still be right"
    if excitation != "driven":
        return "the response needs more poles, or has echoes or slow noise"
    if own > score + 15:
        return "the rest fits better, so the system may have changed, or the record is too short"
    return "a disturbance or another input may be acting, or the system is not linear"


def poor_fit_warning(record: Record, request: Request, sos: np.ndarray) -> str | None:
    """For `fit`, whose filter starts from rest, with no offset and no delay of its own.

    An offset can hide in a pole near 1, so the error is judged against the output's variance.
    """
    driven = bool(np.count_nonzero(record.input) > 1)
    y, weights = (values / np.abs(values).max() for values in (record.output, record.weights))
    errors = (signal.sosfilt(sos, record.input) / np.abs(record.output).max() - y) * weights
    varying = (y - driven * np.average(y, weights=weights**2)) * weights
    share = errors @ errors / (varying @ varying or np.inf)
    if share < _NEGLIGIBLE or (share < _POOR and fit_noise(errors).is_white):
        return None
    part = slice(_EXCERPT)
    experiment = Experiment(record.input[part] / np.abs(record.input).max(), y[part])
    if remedies := _remedies(experiment, weights[part], request, sos, driven):
        return (
            f"the fit is poor, as the record seems to have {' and '.join(remedies)}, "
            "which fit does not allow for; use identify"
        )
    if share < _POOR:
        return None
    cause = (
        "noise" if fit_noise(errors).is_white and not driven else "too few poles or zeros, or noise"
    )
    return f"the fit is poor, missing {share:.0%} of the variance; the likely cause is {cause}"


def _remedies(
    experiment: Experiment, weights: np.ndarray, request: Request, sos: np.ndarray, driven: bool
) -> list[str]:
    """What `identify` would add, if that halves the error and each part of it matters."""
    poles = roots(sos[:, 4:]).ravel()
    count = min(request.poles, _MOST_POLES)
    poles = poles[np.argsort(-np.abs(poles), kind="stable")][:count]
    if np.count_nonzero(poles.imag > 0) != np.count_nonzero(poles.imag < 0):
        poles[-1] = poles[-1].real
    plain = Structure(count, min(request.zeros, _MOST_POLES), 0, 0.0, 0)
    full = replace(plain, rest=None if driven else 0.0, trends=1)
    if np.count_nonzero(weights) < 4 * full.unknowns + 12 or not np.ptp(experiment.output):
        return []
    latest = len(experiment) // 3 if driven else int(np.abs(experiment.output).argmax())
    limits = Limits(None, None, range(latest + 1), (full.rest,), range(2))
    delay = openings(Ladder(experiment, limits), 1, limits.rests)[0].structure.delay

    def error(shape: Structure) -> float:
        used = weights[shape.first :]
        problem = replace(experiment.problem(shape), weigh=used.__mul__)
        run = problem.minimize(problem.relocate(problem.vector(poles), 4), 10, 1e-3)
        return run.cost / (used @ used or np.nan)

    full = min((full, replace(full, delay=delay)), key=error)
    if not (least := error(full)) < (before := error(plain)) / 2:
        return []
    without = {
        f"a delay of about {full.delay} samples": replace(full, delay=0),
        "an offset": replace(full, trends=0),
        "a start that is not at rest": replace(full, rest=0.0),
    }
    losses = {name: error(shape) for name, shape in without.items() if shape != full}
    needed = [name for name, loss in losses.items() if loss > min(2 * least, before / 1.5)]
    if "an offset" in needed:  # which is also a start away from rest
        needed = needed[: needed.index("an offset") + 1]
    return needed or [max(losses, key=losses.__getitem__)]

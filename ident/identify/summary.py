"""What a user is told of a model, in the units of the record."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from polezero._ident.identify.experiment import Experiment
from polezero._ident.identify.modes import Mode, describe
from polezero._ident.identify.raw import Found, find_model, kind_of_input
from polezero._ident.identify.validation import held_out_score
from polezero._ident.solver.progress import stage, watched
from polezero._ident.solver.separable import free_responses, to_sections


@dataclass(frozen=True)
class Replay:
    """The samples that were fitted, and the model's output from its fitted state."""

    start: int
    output: np.ndarray
    fitted: np.ndarray


@dataclass(frozen=True)
class Summary:
    sos: np.ndarray
    delay: int
    modes: tuple[Mode, ...]
    score: float
    dc_gain: float
    dc_gain_error: float
    poles: int
    zeros: int
    input_offset: float
    output_offset: float
    drift: float
    excitation: str
    status: str
    replay: Replay
    spikes: np.ndarray


def identify_record(
    input: np.ndarray,
    output: np.ndarray,
    rate: float,
    poles: int | None,
    zeros: int | None,
    delay: int | None,
) -> Summary:
    in_unit, out_unit = _unit(input), _unit(output)
    found = find_model(Experiment(input / in_unit, output / out_unit), poles, zeros, delay)
    experiment, model, shape = found.experiment, found.model, found.model.structure
    kind, ratio = kind_of_input(input), out_unit / in_unit
    stage(1)
    with watched(None):  # a search that was ended still gets a true score
        score = held_out_score(experiment, model, kind == "driven")

    fit = experiment.project(model)
    sos = to_sections(fit)
    others = [(odds, experiment.project(other)) for odds, other in found.plausible]
    modes, gain, gain_error = describe(fit, others, rate)
    offset, slope = np.append(fit.coefficients[fit.dynamic :], [0, 0])[:2]
    if np.any(np.abs(1 - model.poles) < 1 / len(experiment)):
        slope = 0.0  # it cannot be told from the free response of a pole so slow
    input_level, output_level = experiment.levels(shape)
    fitted, levels = fit.output() + output_level, (input_level, output_level + offset)
    if shape.rest is None or shape.trends > 1 or not experiment.noise.is_white:
        levels = _operating_point(found, sos, input_level)
    start = found.start + shape.first
    replay = Replay(start, output[start : start + len(fitted)], fitted * out_unit)
    sos[0, :3] *= ratio
    return Summary(
        sos, shape.delay, modes, score, gain * ratio,
        gain_error * ratio, shape.poles, shape.zeros, float(levels[0] * in_unit),
        float(levels[1] * out_unit), float(slope * out_unit * rate * 2 / (len(experiment) - 1)),
        kind, model.status, replay, found.spikes,
    )  # fmt: skip


def free_response(sos: np.ndarray, start: np.ndarray, length: int) -> np.ndarray:
    """What a filter puts out with no input, from the state in which it begins most like `start`."""
    rows = free_responses(sos[:, 4:], 2 * len(sos), 0, length)
    return np.linalg.lstsq(rows[:, : len(start)].T, start)[0] @ rows


def _unit(values: np.ndarray) -> float:
    """A power of two near the values' range, which scales them exactly."""
    return float(2.0 ** np.frexp(np.ptp(values) or values[0])[1])


def _operating_point(found: Found, sos: np.ndarray, level: float) -> tuple[float, float]:
    """A steady input and its output, such that a simulation from rest there follows the record.

    The fitted offset will not do, as it trades with a slow free response. The input is `level`, or
    that before a step, unless the initial state never dies away, as in a plant that integrates.
    """
    input, delay = found.experiment.input, found.model.structure.delay
    output = found.experiment.output[delay:]
    level = input[0] if np.ptp(input) and kind_of_input(input) == "step" else level
    driving = np.vstack((input - level, np.ones(len(input))))[:, : len(output)]
    forced, step = signal.sosfilt(sos, driving)[:, len(output) // 4 :]
    missing = output[len(output) // 4 :] - forced
    # Only a plant that is still far from settled can tell the two levels apart.
    if np.ptp(step) > 0.2 * np.abs(step).max():
        rows = np.column_stack((-step, np.ones(len(step))))
        moves = np.linalg.lstsq(rows, missing)[0]
        if np.var(rows @ moves - missing) < 0.8 * np.var(missing):
            return level + moves[0], moves[1]
    return level, missing.mean()

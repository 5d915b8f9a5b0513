"""What a user is told of a model, in the units of the record."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from polezero._ident.identify.experiment import Experiment
from polezero._ident.identify.modes import Mode, dc_gain, describe_modes, spread
from polezero._ident.identify.raw import Found, find_model, kind_of_input
from polezero._ident.identify.validation import held_out_score
from polezero._ident.solver.progress import stage, watched
from polezero._ident.solver.separable import to_sections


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
    sos, factor = to_sections(fit), spread(fit)
    gain, gain_error = dc_gain(fit, factor)
    offset, slope = np.append(fit.coefficients[fit.dynamic :], [0, 0])[:2]
    input_level, output_level = experiment.levels(shape)
    fitted = fit.output() + output_level
    levels = input_level, output_level + offset
    if shape.rest is None:
        steady = fitted - slope * np.linspace(-1, 1, len(experiment))[shape.first :]
        levels = _operating_point(found, sos, steady, levels)
    start = found.start + shape.first
    replay = Replay(start, output[start : start + len(fitted)], fitted * out_unit)
    sos[0, :3] *= ratio
    return Summary(
        sos, shape.delay, describe_modes(fit, factor, rate), score, gain * ratio,
        gain_error * ratio, shape.poles, shape.zeros, float(levels[0] * in_unit),
        float(levels[1] * out_unit), float(slope * out_unit * rate * 2 / (len(experiment) - 1)),
        kind, model.status, replay, found.spikes,
    )  # fmt: skip


def _unit(values: np.ndarray) -> float:
    """A power of two near the values' range, which scales them exactly."""
    return float(2.0 ** np.frexp(np.ptp(values) or values[0])[1])


def _operating_point(
    found: Found, sos: np.ndarray, fitted: np.ndarray, means: tuple[float, float]
) -> tuple[float, float]:
    """The input's mean and its steady output, unless the initial state never dies away.

    A step test, or a plant that integrates, is simulated from the rest that matches its record.
    """
    shape, input = found.model.structure, found.experiment.input
    driving = np.vstack((input - means[0], np.ones(len(input))))[:, : len(fitted)]
    forced, step = signal.sosfilt(sos, driving)
    missing, late = fitted - forced - means[1], slice(len(fitted) // 2, None)
    noise = found.experiment.output[shape.first :] - fitted
    if kind_of_input(input) == "step":
        gain = float(np.prod(sos[:, :3].sum(axis=1) / sos[:, 3:].sum(axis=1)))
        return input[0], means[1] + gain * (input[0] - means[0])
    if np.mean(missing[late] ** 2) <= 0.1 * np.var(noise) + 1e-8 * np.var(fitted):
        return means
    rows = np.column_stack((-step, np.ones(len(step))))
    moves = np.linalg.lstsq(rows, missing)[0]
    if np.mean((rows @ moves - missing)[late] ** 2) > 0.5 * np.mean(missing[late] ** 2):
        return means
    return means[0] + moves[0], means[1] + moves[1]

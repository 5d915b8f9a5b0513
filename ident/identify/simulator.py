"""A model as a user runs it: from rest at an operating point, with no fitted state."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from polezero._ident.identify.experiment import Experiment, Model
from polezero._ident.solver.separable import to_sections


@dataclass(frozen=True)
class Simulator:
    sos: np.ndarray
    delay: int
    input_level: float
    output_level: float  # at the sample `anchor`, if it drifts
    slope: float  # of the drift, for each sample
    anchor: float

    def run(self, input: np.ndarray) -> np.ndarray:
        delayed = np.pad(input - self.input_level, (self.delay, 0))[: len(input)]
        drift = self.slope * (np.arange(len(input)) - self.anchor)
        return signal.sosfilt(self.sos, delayed) + self.output_level + drift


def make_simulator(experiment: Experiment, model: Model, is_step: bool = False) -> Simulator:
    fit, shape, count = experiment.project(model), model.structure, len(experiment)
    sos = to_sections(fit)
    offset, slope = np.append(fit.coefficients[fit.dynamic :], [0, 0])[:2]
    if np.any(np.abs(1 - model.poles) < 1 / count):
        slope = 0.0  # it cannot be told from the free response of a pole so slow
    level, output_level = experiment.levels(shape)
    levels, settled = (level, output_level + offset), shape.delay + (count - shape.delay) // 4
    if shape.rest is None or shape.trends > 1 or not experiment.noise.is_white:
        level = experiment.input[0] if is_step and np.ptp(experiment.input) else level
        levels = _operating_point(experiment, sos, shape.delay, level, settled)
    anchor = (settled + count - 1) / 2
    return Simulator(sos, shape.delay, *levels, 2 * slope / (count - 1), anchor)


def _operating_point(
    experiment: Experiment, sos: np.ndarray, delay: int, level: float, settled: int
) -> tuple[float, float]:
    """A steady input and its output, such that a simulation from rest there follows the record.

    The fitted offset will not do, as it trades with a slow free response. The input is `level`,
    unless the initial state never dies away, as in a plant that integrates.
    """
    driving = np.vstack((experiment.input - level, np.ones(len(experiment))))
    forced, step = signal.sosfilt(sos, driving)[:, settled - delay : len(experiment) - delay]
    missing = experiment.output[settled:] - forced
    if not np.isfinite([forced, step]).all():
        return level, np.nan
    # Only a plant that is still far from settled can tell the two levels apart.
    if np.ptp(step) > 0.2 * np.abs(step).max():
        rows = np.column_stack((-step, np.ones(len(step))))
        moves = np.linalg.lstsq(rows, missing)[0]
        if np.var(rows @ moves - missing) < 0.8 * np.var(missing):
            return level + moves[0], moves[1]
    return level, missing.mean()

"""What a user is told of a model, in the units of the record."""

from dataclasses import dataclass

import numpy as np

from polezero._ident.identify.experiment import Experiment
from polezero._ident.identify.modes import Mode, describe
from polezero._ident.identify.raw import find_model, kind_of_input
from polezero._ident.identify.simulator import make_simulator
from polezero._ident.identify.validation import held_out_score
from polezero._ident.solver.progress import stage, watched
from polezero._ident.solver.separable import free_responses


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

    fit, simulator = experiment.project(model), make_simulator(experiment, model, kind == "step")
    others = [(odds, experiment.project(other)) for odds, other in found.plausible]
    modes, gain, gain_error = describe(fit, others, rate)
    start, fitted = found.start + shape.first, fit.output() + experiment.levels(shape)[1]
    sos = simulator.sos.copy()
    sos[0, :3] *= ratio
    return Summary(
        sos=sos,
        delay=shape.delay,
        modes=modes,
        score=score,
        dc_gain=gain * ratio,
        dc_gain_error=gain_error * ratio,
        poles=shape.poles,
        zeros=shape.zeros,
        input_offset=float(simulator.input_level * in_unit),
        output_offset=float(simulator.output_level * out_unit),
        drift=float(simulator.slope * out_unit * rate),
        excitation=kind,
        status=model.status,
        replay=Replay(start, output[start : start + len(fitted)], fitted * out_unit),
        spikes=found.spikes,
    )


def free_response(sos: np.ndarray, start: np.ndarray, length: int) -> np.ndarray:
    """What a filter puts out with no input, from the state in which it begins most like `start`."""
    rows = free_responses(sos[:, 4:], 2 * len(sos), 0, length)
    return np.linalg.lstsq(rows[:, : len(start)].T, start)[0] @ rows


def _unit(values: np.ndarray) -> float:
    """A power of two near the values' range, which scales them exactly."""
    return float(2.0 ** np.frexp(np.ptp(values) or values[0])[1])

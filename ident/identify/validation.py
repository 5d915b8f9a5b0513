"""How a model does on samples that it was not fitted to."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import signal

from polezero._ident.identify.experiment import Experiment, Model
from polezero._ident.identify.simulator import make_simulator
from polezero._ident.solver.separable import Projection, orthonormalize

Candidate = tuple[Experiment, Model]

_FOLDS = 6  # stretches that are forecast
_LEAD = 0.5  # the share of the record before them
_UNSEEN = 0.02  # of a frequency's later power, below which the past says nothing of it
_SOUND = 1.3  # the squared error of a forecast over that of the fit
# A mode that outlasts the record is more often a disturbance or a bend than a part of the plant.
_HANDICAP = 2  # on the squared error of a model with one
_HELD_OUT = 4  # one sample in so many
_LIVELY = 0.1  # the share of the record's variance that a stretch needs, to be a test
_MOST_LEVERAGE = 0.9  # some samples, as the first of an impulse response, no others can predict


def percent_fit(measured: np.ndarray, errors: np.ndarray) -> float:
    """100 is exact, and 0 is no better than the mean."""
    return float(100 * (1 - np.linalg.norm(errors) / (np.std(measured) * len(errors) ** 0.5 or 1)))


def held_out_score(experiment: Experiment, model: Model, is_driven: bool) -> float:
    """Fit again without the last quarter, and simulate it.

    A step or an impulse has died away by then, and a sweep has moved on. There each sample is
    predicted from all the others, to first order: its error grows by 1 / (1 - its leverage).
    """
    first = model.structure.first
    held = (len(experiment) - first) // _HELD_OUT
    signals = experiment.input, experiment.output
    lively = is_driven and min(np.var(v[-held:]) / np.var(v) for v in signals) > _LIVELY
    if lively and _foreshadows(experiment.input, len(experiment) - held):
        training = replace(experiment, held_out=held)
        residual = training.residual(training.settle(model.structure, model.poles))
        return percent_fit(experiment.output[-held:], residual[-held:])
    fit = experiment.project(model)
    leverage = np.sum(orthonormalize(fit.problem.weigh(all_slopes(fit)))[1] ** 2, axis=0)
    residual = experiment.residual(model) / (1 - np.minimum(leverage, _MOST_LEVERAGE))
    return percent_fit(experiment.output[first:], residual)


def all_slopes(fit: Projection) -> np.ndarray:
    """The output's derivatives by the denominator's coefficients and by the linear unknowns."""
    return np.vstack((fit.slopes()[: fit.problem.poles], fit.rows))


def forecasts_soundly(experiment: Experiment, model: Model) -> bool:
    """Whether it does about as well on samples to come as on those that it was fitted to."""
    errors = _forecast_errors((experiment, model), _Trial.of(experiment, model.structure.first))
    return not errors.size or bool(errors.mean() < _SOUND * model.variance)


def best_forecaster(favourite: Candidate, rivals: list[Candidate]) -> Candidate:
    """The simplest that forecasts as well as any, if it clearly beats the favourite.

    A favourite with white noise is here because its forecasts were not sound, so it gets no favour.
    """
    candidates = [favourite, *rivals]
    trial = _Trial.of(favourite[0], max(model.structure.first for _, model in candidates))
    if not trial.origins:
        return favourite
    errors = [
        _forecast_errors((record, model), trial) * (_HANDICAP if record.is_outlasted(model) else 1)
        for record, model in candidates
    ]
    least = min(errors, key=np.sum)
    good = [k for k, each in enumerate(errors) if not _is_clearly_less(least, each)]
    simplest = min(good, key=lambda k: candidates[k][1].structure.unknowns)
    # The best of many rivals is partly lucky, so it must win by more.
    wins = _is_clearly_less(errors[simplest], errors[0], 2) or 2 * least.sum() < errors[0].sum()
    return candidates[simplest] if wins or favourite[0].noise.is_white else favourite


@dataclass(frozen=True)
class _Trial:
    """Models are fitted up to each origin, and simulate the stretches between the later edges."""

    origins: list[int]
    edges: np.ndarray

    @classmethod
    def of(cls, experiment: Experiment, first: int) -> "_Trial":
        count = len(experiment)
        edges = np.linspace(first + _LEAD * (count - first), count, _FOLDS + 1).astype(int)
        fair = [int(edge) for edge in edges[:-1:2] if _foreshadows(experiment.input, edge)]
        return cls(fair if np.diff(edges).min() > 2 else [], edges)


def _foreshadows(input: np.ndarray, split: int) -> bool:
    """Whether the input before `split` has the frequencies of the rest, which a sweep has not."""
    length = max(min(split, len(input) - split) // 2, 1)
    past, future = (
        signal.welch(part - input[:split].mean(), nperseg=length, detrend=False)[1]
        for part in (input[:split], input[split:])
    )
    return bool(future[past < _UNSEEN * future].sum() < 0.2 * future.sum())


def _is_clearly_less(first: np.ndarray, second: np.ndarray, standard_errors: float = 1) -> bool:
    gains = np.log(second / first)
    return bool(gains.mean() > max(standard_errors * gains.std(ddof=1) / np.sqrt(len(gains)), 0.02))


def _forecast_errors(candidate: Candidate, trial: _Trial) -> np.ndarray:
    """The mean squared error on each stretch that follows an origin."""
    experiment, model = candidate
    squares, counts = np.zeros((2, len(experiment)))
    for origin in trial.origins:
        past = experiment.cut(slice(origin))
        refitted = past.settle(model.structure, model.poles, 0, 8)
        errors = make_simulator(past, refitted).run(experiment.input) - experiment.output
        squares[origin:] += np.nan_to_num(errors[origin:] ** 2, nan=1e100, posinf=1e100)
        counts[origin:] += 1
    stretches = [slice(*ends) for ends in pairwise(trial.edges) if counts[ends[0]]]
    return np.array([np.mean(squares[part] / counts[part]) + 1e-100 for part in stretches])

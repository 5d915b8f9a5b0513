"""How a model does on samples that it was not fitted to."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from polezero._ident.identify.experiment import Experiment, Model
from polezero._ident.solver.separable import Projection, orthonormalize

_FOLDS = 8  # stretches that are forecast
_LEAD = 0.4  # the share of the record before them
_HELD_OUT = 4  # one sample in so many
_LIVELY = 0.1  # the share of the record's variance that a stretch needs, to be a test
_MOST_LEVERAGE = 0.9  # some samples, as the first of an impulse response, no others can predict


def percent_fit(measured: np.ndarray, errors: np.ndarray) -> float:
    """100 is exact, and 0 is no better than the mean."""
    return float(100 * (1 - np.linalg.norm(errors) / (np.std(measured) * len(errors) ** 0.5 or 1)))


def held_out_score(experiment: Experiment, model: Model, is_driven: bool) -> float:
    """Fit again without the last quarter, and simulate it.

    A step or an impulse has died away by then. There each sample is instead predicted from all the
    others, to first order: its error grows by 1 / (1 - its leverage).
    """
    first = model.structure.first
    held = (len(experiment) - first) // _HELD_OUT
    signals = experiment.input, experiment.output
    if is_driven and min(np.var(v[-held:]) / np.var(v) for v in signals) > _LIVELY:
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


def best_simulator(
    whitened: Experiment, favourite: Model, plain: Experiment, rivals: list[Model]
) -> Model | None:
    """The simplest rival that is as good as any, if it clearly beats the favourite."""
    first = max(model.structure.first for model in (favourite, *rivals))
    edges = np.linspace(first + _LEAD * (len(plain) - first), len(plain), _FOLDS + 1).astype(int)
    errors = [_fold_errors(plain, rival, edges) for rival in rivals]
    least = min(errors, key=np.sum)
    good = [k for k in range(len(rivals)) if not _is_clearly_less(least, errors[k])]
    simplest = min(good, key=lambda k: rivals[k].structure.unknowns)
    own = _fold_errors(whitened, favourite, edges)
    return rivals[simplest] if _is_clearly_less(errors[simplest], own) else None


def _is_clearly_less(first: np.ndarray, second: np.ndarray) -> bool:
    gains = np.log(second / first)
    return bool(gains.mean() > max(gains.std(ddof=1) / np.sqrt(len(gains)), 0.02))


def _fold_errors(experiment: Experiment, model: Model, edges: np.ndarray) -> np.ndarray:
    """The squared error on each stretch, after a Gauss-Newton step to the fit of those before."""
    fit = experiment.project(model)
    slopes, residual = all_slopes(fit), fit.problem.output - fit.output()
    mixing, basis = orthonormalize(fit.problem.weigh(slopes))
    sums = []
    for begin, end in pairwise(edges - model.structure.first):
        past, fold = basis[:, :begin], slice(begin, end)
        normal = past @ past.T + 1e-4 * np.eye(len(basis))
        step = -np.linalg.solve(normal, past @ fit.errors[:begin]) @ mixing
        sums.append(np.sum((residual[fold] - step @ slopes[:, fold]) ** 2))
    return np.nan_to_num(sums, nan=np.inf) + 1e-300

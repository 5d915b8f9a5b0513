"""From a raw record to the model that it supports.

The ladder of orders is first climbed by plain output error. If the residual is coloured, as drift
and disturbances make it, the ladder is climbed again with the errors whitened (Box and Jenkins).
That is the more accurate if the plant is linear and the noise is noise. Where the residual is
rather what no linear model explains, plain errors simulate better, and a high order can imitate it
on the record and nowhere else. So forecasts of the record's later parts have the last word.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from polezero._ident.identify.experiment import Experiment, Model
from polezero._ident.identify.noise import Noise, fit_noise
from polezero._ident.identify.orders import Ladder, Limits, openings
from polezero._ident.identify.validation import best_forecaster, forecasts_soundly
from polezero._ident.solver.progress import outcome, stage, stopping

_EXCERPT = 8192  # samples that the search begins on
_MOST_SAMPLES = 2**19  # that are fitted
_FEW_CHANGES = 4  # of the input, in a step test


@dataclass(frozen=True)
class Found:
    experiment: Experiment  # the samples that were fitted, without their spikes
    model: Model
    start: int  # of those samples in the record
    spikes: np.ndarray  # their places in the record
    plausible: list[tuple[float, Model]]  # see Ladder.plausible


def kind_of_input(input: np.ndarray) -> str:
    if input[0] and not input[1:].any():
        return "impulse"
    return "step" if np.count_nonzero(np.diff(input)) <= _FEW_CHANGES else "driven"


def implied_input(output: np.ndarray) -> np.ndarray:
    """A unit step for a response that ends at a new level, and otherwise a unit impulse."""
    tail, span = output[-max(len(output) // 8, 2) :], np.ptp(output)
    level = tail.mean()
    settled = np.ptp([half.mean() for half in np.array_split(tail, 2)]) < 0.02 * span
    moved = abs(level - output[0]) > 0.2 * span and tail.std() < 0.2 * span
    if moved and (abs(level) > abs(output[0]) or (settled and abs(level) > 0.1 * span)):
        return np.ones(len(output))
    return np.eye(1, len(output))[0]


def find_model(
    record: Experiment, poles: int | None, zeros: int | None, delay: int | None
) -> Found:
    """A long record is searched on an excerpt, which grows until its model suits the rest."""
    kind, length = kind_of_input(record.input), _EXCERPT + 2 * (delay or 0)
    if kind == "impulse":
        record = record.cut(slice(max(_ringing(record.output), length)))
    whole = _excerpt(record, kind, _MOST_SAMPLES)
    offset, record = whole.start, record.cut(whole)
    while True:
        part = _excerpt(record, kind, length)
        excerpt = record.cut(part)
        limits = _limits(excerpt, kind, poles, zeros, delay, part.start == 0)
        found = _search(excerpt, kind, limits)
        output = record.output.copy()
        output[part] = found.experiment.output
        record = replace(record, output=output)
        if len(excerpt) == len(record) or stopping() or _carries_over(found, record):
            break
        length *= 4
    stage(0.95)
    experiment = replace(record, noise=found.experiment.noise)
    iterations = 100 if len(record) <= 4 * _EXCERPT else 20
    model = experiment.settle(found.model.structure, found.model.poles, 0, iterations, 1e-6)
    model = replace(model, status=outcome("converged"))
    plausible = found.plausible if len(excerpt) == len(record) else []
    return Found(experiment, model, offset, found.spikes + offset + part.start, plausible)


def _excerpt(record: Experiment, kind: str, length: int) -> slice:
    """Where the input is liveliest. An impulse or a step needs the record from its start."""
    if len(record) <= 2 * length or kind == "step":
        return slice(0, len(record))
    if kind == "impulse":
        return slice(0, max(length, 2 * int(np.abs(record.output).argmax())))
    energy = np.cumsum((record.input - record.input.mean()) ** 2)
    first = int(np.argmax(energy[length:] - energy[:-length]))
    return slice(first, first + length)


def _ringing(response: np.ndarray) -> int:
    """Twice the time in which an impulse response sinks into its noise."""
    tail = response[-max(len(response) // 8, 1) :]
    excess = np.cumsum((response - tail.mean()) ** 2 - 2 * tail.var())
    return 2 * int(np.argmax(excess >= excess.max() * (1 - 1e-9))) + 2


def _carries_over(found: Found, record: Experiment) -> bool:
    """Whether the excerpt's model fits all of the record as well, and fits it at all."""
    own = np.var(found.experiment.residual(found.model))
    everywhere = np.var(record.residual(found.model))
    useful = own < 0.7 * np.var(found.experiment.output) or len(found.experiment) > 4 * _EXCERPT
    return bool(useful and everywhere < 1.5 * own + 1e-10 * np.var(record.output))


def _limits(
    record: Experiment,
    kind: str,
    poles: int | None,
    zeros: int | None,
    delay: int | None,
    from_start: bool,
) -> Limits:
    u, y, count = record.input, record.output, len(record)
    rests: tuple[float | None, ...] = (None, u[0], 0.0) if from_start else (None,)
    delays, trends = range(count // 3 + 1), range(3)
    if kind == "impulse":
        tail = y[-max(count // 4, 2) :]
        rests, trends = (0.0,), range(2 if abs(tail.mean()) > 0.5 * tail.std() else 1)
        delays = range(int(np.abs(y - np.median(y)).argmax()) + 1)
    elif not np.ptp(u):  # with no sample before the step, the first one must show the offset
        rests, delays, trends = (0.0,), range(1, max(3 * count // 4, 2)), range(2)
    elif kind == "step":
        delays = range(3 * (count - int(np.argmax(u != u[0]))) // 4 + 1)
    return Limits(poles, zeros, delays if delay is None else range(delay, delay + 1), rests, trends)


def _search(record: Experiment, kind: str, limits: Limits) -> Found:
    plain = _first_ladder(record, kind, limits)
    spikes = np.zeros(0, dtype=int)
    if kind != "impulse" and not stopping():
        spikes, output = _without_spikes(record, plain.best())
        if spikes.size:
            record = replace(record, output=output)
            plain = _first_ladder(record, kind, limits)
    ladder, model = _choose(plain, kind)
    return Found(ladder.experiment, model, 0, spikes, ladder.plausible(model))


def _choose(plain: Ladder, kind: str) -> tuple[Ladder, Model]:
    record, limits, simple = plain.experiment, plain.limits, plain.best()
    exact = simple.variance < 1e-10 * np.var(record.output)
    skip = kind == "impulse" or exact or stopping()
    noise = Noise() if skip else fit_noise(record.residual(simple))
    ladders = [plain]
    if not noise.is_white:
        whitened = Ladder(replace(record, noise=noise), limits)
        whitened.climb(_openings(whitened, kind)[:2] + list(plain.rungs.values()), (0.5, 0.8))
        ladders.append(whitened.rewhitened())
    stage(0.9)
    ladder = ladders[-1]
    model = ladder.prune(ladder.best())
    if kind != "driven" or exact or stopping():
        return ladder, model
    if noise.is_white and forecasts_soundly(record, model):
        return ladder, model
    return _cross_validated(ladders, model)


def _cross_validated(ladders: list[Ladder], favourite: Model) -> tuple[Ladder, Model]:
    """The favourite, which is of the last ladder, or a rung that forecasts better."""
    plain = ladders[0]
    most = max(len(favourite.poles), len(plain.best().poles))
    rivals = [
        (ladder.experiment, ladder.settle(replace(rung.structure, trends=trends), rung.poles, 2, 8))
        for ladder in ladders
        for order, rung in ladder.rungs.items()
        if order <= most and ladder.limits.poles in (None, order)
        for trends in range(1, max(favourite.structure.trends, 1) + 1)
    ]
    if len(ladders) > 1:
        rivals.append((plain.experiment, plain.settle(favourite.structure, favourite.poles)))
    experiment, model = best_forecaster((ladders[-1].experiment, favourite), rivals)
    ladder = next(ladder for ladder in ladders if ladder.experiment is experiment)
    return ladder, model if model is favourite else ladder.prune(model, is_validated=True)


def _first_ladder(record: Experiment, kind: str, limits: Limits) -> Ladder:
    stage(0.05)
    ladder = Ladder(record, limits, kind == "impulse")
    ladder.climb(_openings(ladder, kind), (0.05, 0.6))
    return ladder


def _openings(ladder: Ladder, kind: str) -> list[Model]:
    limits = ladder.limits
    if kind == "driven":
        return openings(ladder, limits.trends[-1], [None])
    # A drift would pass for part of a step's answer, so it must earn its place in the pruning.
    return openings(ladder, min(limits.trends[-1], 1), dict.fromkeys(limits.rests))


def _without_spikes(record: Experiment, model: Model) -> tuple[np.ndarray, np.ndarray]:
    """Lone samples far from both the model and their neighbours, and the output without them."""
    first, output = model.structure.first, record.output.copy()
    residual = record.residual(model)
    jumps, own = (
        v - ndimage.median_filter(v, 7, mode="mirror") for v in (residual, output[first:])
    )
    limit = 8 * max(np.quantile(np.abs(jumps), 0.9), 1e-3 * np.std(output))
    places = np.flatnonzero((np.abs(jumps) > limit) & (own * np.sign(jumps) > 0.5 * np.abs(jumps)))
    if len(places) > 0.02 * len(output) or np.sum(jumps[places] ** 2) < 0.1 * (residual @ residual):
        return places[:0], output
    # A model that the spikes have spoilt is a worse guide than the neighbours are.
    spoilt = np.abs(jumps[places]) > 10 * np.quantile(np.abs(own), 0.99)
    output[first + places] -= np.where(spoilt, own[places], jumps[places])
    return first + places, output

"""Choosing the orders and the delay.

The search climbs a ladder of orders, each with as many zeros as poles. A rung starts from those
below it, with a new pole where the residual asks for one, and from a balanced truncation. The delay
is sought again on every rung, as a low order takes some of the lag for dead time. The best rung by
Schwarz's criterion is then pruned, one change at a time.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from polezero._ident.identify.delays import scan_delays
from polezero._ident.identify.experiment import Experiment, Model, Structure
from polezero._ident.identify.noise import fit_noise
from polezero._ident.identify.subspace import arx_response, balanced_poles, hankel_vectors
from polezero._ident.solver.progress import stage, stopping

ORDERS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 20, 24, 32)
_PATIENCE = 3  # rungs above the best that are still tried
_SMALL = 12  # poles, up to which a model is cheap enough to try many neighbours of
_SAMPLES_PER_UNKNOWN = 3
_LEAST_GAIN = (
    0.002  # the share of the variance that an unknown must remove, in a record of any length
)
_DELAY_PENALTY = 0.2  # for each sample left out: a periodic input fits as well a period later
_STATE_PRICE = 2  # Akaike's, as a needless state spoils nothing after the first samples
_DOUBT_PRICE = 1  # of an unknown, in a structure that only widens the standard errors
_MOST_PLAUSIBLE = 16
_NEAR = 48  # samples either side, within which a high order's delay is sought


@dataclass(frozen=True)
class Limits:
    """What the caller has settled. None leaves it to the search."""

    poles: int | None
    zeros: int | None
    delays: range
    rests: tuple[float | None, ...]  # the values of `Structure.rest` to try
    trends: range


@dataclass
class Ladder:
    experiment: Experiment
    limits: Limits
    is_impulse: bool = False
    rungs: dict[int, Model] = field(default_factory=dict)
    evidence: float = 0.0  # how many independent samples the residual amounts to
    tried: dict[Structure, Model] = field(default_factory=dict)  # the best of each
    _hankel: dict[int, np.ndarray] = field(default_factory=dict)  # by delay

    def __post_init__(self) -> None:
        self.evidence = len(self.experiment)

    def criterion(self, model: Model) -> float:
        shape, count = model.structure, self.evidence
        # Unbiased, so that a short record does not favour many unknowns.
        variance = model.variance / np.sqrt(1 - min(shape.unknowns / self._samples(shape), 0.99))
        price = max(np.log(count), _LEAST_GAIN * count)
        skipped = _DELAY_PENALTY * shape.first * count / len(self.experiment)
        score = count * np.log(variance) + price * (shape.unknowns - shape.states)
        score += _STATE_PRICE * shape.states + skipped
        # A pole slower than the record is the cheapest way to follow a wandering disturbance.
        score += 2 * price * np.sum(np.abs(1 - model.poles) < 3 / len(self.experiment))
        return float(score) if np.isfinite(score) else np.inf

    def settle(
        self, shape: Structure, poles: np.ndarray, relocations: int = 0, iterations: int = 15
    ) -> Model:
        model = self.experiment.settle(shape, poles, relocations, iterations)
        self.tried[shape] = min(model, self.tried.get(shape, model), key=lambda m: m.variance)
        return model

    def plausible(self, chosen: Model) -> list[tuple[float, Model]]:
        """Other structures that the record allows, each with its odds against the chosen one."""

        def score(model: Model) -> float:
            extra = model.structure.unknowns - chosen.structure.unknowns
            return self.evidence * np.log(model.variance / chosen.variance) + _DOUBT_PRICE * extra

        others = (m for m in self.tried.values() if m.structure != chosen.structure)
        allowed = [m for m in others if self._allows(m.structure) and np.isfinite(score(m))]
        # A needless pole near 1 would make the gain at 0 Hz anything at all.
        if not self.experiment.is_outlasted(chosen):
            allowed = [m for m in allowed if not self.experiment.is_outlasted(m)]
        likeliest = sorted(allowed, key=score)[:_MOST_PLAUSIBLE]
        return [(float(np.exp(min(-score(model) / 2, 50))), model) for model in likeliest]

    def best(self) -> Model:
        if self.limits.poles is not None:
            return self.rungs[self.limits.poles]
        return self.least(self.rungs.values())

    def climb(self, seeds: list[Model], shares: tuple[float, float]) -> None:
        """`seeds` are models to start from, and `shares` this climb's span of the progress."""
        wanted = self.limits.poles
        orders = ORDERS if wanted is None else (*(n for n in (1, 2, 4, 6, 8) if n < wanted), wanted)
        for k, order in enumerate(orders):
            stage(shares[1] - (shares[1] - shares[0]) * 0.8 ** (k + 1))
            below = self.least(self.rungs.values() or seeds)
            if wanted is None and self.rungs:
                idle = sum(n > below.structure.poles for n in self.rungs)
                if idle >= _PATIENCE or stopping() or not self._allows(self._full(below, order)):
                    break
            starts = self._starts(order, below, seeds)
            self.rungs[order] = self._realign(self.least(starts))
            self._weigh_evidence()
        if wanted is None:
            self._descend()

    def rewhitened(self) -> "Ladder":
        """The ladder fitted again, for the colour of its best model's residual."""
        noise = fit_noise(self.experiment.residual(self.best()))
        ladder = Ladder(replace(self.experiment, noise=noise), self.limits)
        for order, model in self.rungs.items():
            ladder.rungs[order] = ladder.settle(model.structure, model.poles)
        ladder._weigh_evidence()
        return ladder

    def prune(self, model: Model, is_validated: bool = False) -> Model:
        """Take the best of the neighbouring structures for as long as one is better.

        A model that forecasts have chosen keeps its count of poles, and gains no unknowns.
        """
        tried = {model.structure}
        while not stopping():
            neighbours = [model]
            for shape, poles in self._neighbours(model):
                now = model.structure
                if is_validated and (shape.poles != now.poles or shape.unknowns > now.unknowns):
                    continue
                if shape not in tried and self._allows(shape):
                    tried.add(shape)
                    neighbours.append(self.settle(shape, poles, 0, 6))
            if (best := self.least(neighbours)) is model:
                break
            model = self.settle(best.structure, best.poles)
        return model

    def least(self, models: Iterable[Model]) -> Model:
        return min(models, key=self.criterion)

    def _samples(self, shape: Structure) -> int:
        return len(self.experiment) - shape.first

    def _allows(self, shape: Structure) -> bool:
        limits = self.limits
        return (
            min(shape.poles, shape.zeros) >= 0
            and shape.delay in limits.delays
            and shape.trends in limits.trends
            and limits.poles in (None, shape.poles)
            and limits.zeros in (None, shape.zeros)
            and shape.unknowns * _SAMPLES_PER_UNKNOWN <= self._samples(shape)
        )

    def _full(self, like: Model, order: int) -> Structure:
        zeros, wanted = self.limits.zeros, self.limits.poles
        if zeros is None or (wanted is not None and order < min(wanted, zeros)):
            zeros = order
        return replace(like.structure, poles=order, zeros=zeros)

    def _weigh_evidence(self) -> None:
        """A residual that is coloured, or that a few samples dominate, is less proof of a pole."""
        richest = min(self.rungs.values(), key=lambda model: model.variance)
        errors = self.experiment.project(richest).errors
        count = len(self.experiment) / fit_noise(errors).redundancy(len(errors))
        if self.is_impulse and errors.any():
            squares = (errors / np.abs(errors).max()) ** 2
            count *= min(3 * np.mean(squares) ** 2 / np.mean(squares**2), 1)
        self.evidence = max(count, min(len(self.experiment), 30))

    def _starts(self, order: int, below: Model, seeds: list[Model]) -> Iterator[Model]:
        lower = [self.rungs[n] for n in sorted(self.rungs)[-2:]]
        parents = [m for m in lower if m is lower[-1] or order - len(m.poles) == 2]
        if order <= 2 or not lower:
            parents += [seed for seed in seeds if len(seed.poles) != order][:4]
        parents += [seed for seed in seeds if len(seed.poles) == order]
        for parent in parents:
            yield self._resize(parent, order)
            if stopping():
                return
        if order > 1:
            shape = self._full(lower[-1] if lower else below, order)
            poles = balanced_poles(self._vectors(shape), order)
            yield self.settle(shape, poles, 0 if self.is_impulse else 3)

    def _vectors(self, shape: Structure) -> np.ndarray:
        delay, record = shape.delay, self.experiment
        if delay not in self._hankel:
            response = record.output[delay:]
            if self.is_impulse:
                response = response - response[-len(response) // 4 :].mean() * bool(shape.trends)
            else:
                most = max(40, self.limits.poles or 0)
                order, length = max(min(len(response) // 10, most), 1), min(len(response), 300)
                response = arx_response(record.input[: len(response)], response, order, length)
            self._hankel[delay] = hankel_vectors(response, self.limits.poles or ORDERS[-1])
        return self._hankel[delay]

    def _resize(self, model: Model, order: int) -> Model:
        poles = model.poles
        while len(poles) > order:
            poles = self._without_weakest(self._full(model, len(poles)), poles, len(poles) - order)
        if len(poles) < order:
            poles = np.append(poles, _lacking(self.experiment, model, order - len(poles)))
        return self.settle(self._full(model, order), poles, 3)

    def _without_weakest(self, shape: Structure, poles: np.ndarray, most: int) -> np.ndarray:
        """Drop a real pole or a pair, or if only one may go, make a pair into a real pole."""
        options = []
        for k in np.flatnonzero(poles.imag >= 0):
            rest = np.delete(poles, k)
            if poles[k].imag:
                rest = np.delete(rest, np.abs(rest - poles[k].conjugate()).argmin())
                rest = rest if most > 1 else np.append(rest, poles[k].real)
            zeros = max(shape.zeros - len(poles) + len(rest), 0)
            options.append(Model(replace(shape, poles=len(rest), zeros=zeros), rest, 0))
        return min(options, key=lambda model: self.experiment.project(model).cost).poles

    def _realign(self, model: Model) -> Model:
        """The delay that a scan prefers, and then strides from it, with the poles following."""
        allowed, tried = self.limits.delays, {model.structure.delay}

        def attempt(delay: int) -> bool:
            nonlocal model
            if delay in tried or delay not in allowed or stopping():
                return False
            tried.add(delay)
            last, shape = model, replace(model.structure, delay=delay)
            model = self.least([last, self.settle(shape, last.poles, 2, 8)])
            return model is not last

        while len(allowed) > 1 and not stopping():
            shape = model.structure
            reach = max(_NEAR, shape.delay // 2) if shape.poles <= _SMALL else _NEAR // 4
            near = range(
                max(shape.delay - reach, allowed[0]), min(shape.delay + reach, allowed.stop)
            )
            costs = scan_delays(self.experiment, shape, model.poles, near)
            if not attempt(near[int(np.argmin(costs))]):
                break
        for stride in (-1, 1) if len(model.poles) <= _SMALL or self.is_impulse else ():
            while abs(stride) >= 1:
                stride = 2 * stride if attempt(model.structure.delay + stride) else int(stride / 2)
        return model

    def _descend(self) -> None:
        """A higher rung may have found the valley, or the delay, that a lower one missed."""
        orders = sorted(self.rungs)
        for k in reversed(range(len(orders) - 1)):
            order = orders[k]
            if order > _SMALL or order < self.best().structure.poles - 2 or stopping():
                continue
            found = self.least(self._resize(self.rungs[n], order) for n in orders[k + 1 : k + 3])
            if self.criterion(found) < self.criterion(self.rungs[order]) - 1:
                self.rungs[order] = self._realign(found)

    def _neighbours(self, model: Model) -> Iterator[tuple[Structure, np.ndarray]]:
        shape, poles = model.structure, model.poles
        for change in (-1, 1):
            yield replace(shape, trends=shape.trends + change), poles
        for rest in self.limits.rests:
            yield replace(shape, rest=rest), poles
        if shape.poles > _SMALL:
            return
        for later, more in ((1, -1), (0, -1), (1, 0), (-1, 0), (-1, 1), (0, 1)):
            yield replace(shape, delay=shape.delay + later, zeros=shape.zeros + more), poles
        if shape.poles and self.limits.poles is None:
            fewer = self._without_weakest(shape, poles, 1)
            for zeros in (shape.zeros, shape.zeros - 1):
                yield replace(shape, poles=len(fewer), zeros=zeros), fewer
            # A lag in place of a zero, or of a sample of delay.
            for earlier, zeros in ((0, shape.zeros - 1), (1, shape.zeros), (1, shape.zeros - 1)):
                more_poles = replace(shape, poles=shape.poles + 1, zeros=zeros)
                yield replace(more_poles, delay=shape.delay - earlier), np.append(poles, 0.3)


def openings(ladder: Ladder, trends: int, rests: Iterable[float | None]) -> list[Model]:
    """Rough models at the likeliest delays, best first, from scans with poles of every speed."""
    experiment, delays = ladder.experiment, ladder.limits.delays
    speeds = 4.0 ** -np.arange(max(int(np.log(len(experiment)) / np.log(4)), 1))
    banks = [np.full(2, np.exp(-speed) + 0j) for speed in speeds]
    # The output's own resonances are the system's, whatever the delay.
    resonances = np.roots(fit_noise(experiment.output - experiment.output.mean()).d) + 0j
    if 0 < len(resonances) <= len(experiment) / 20:
        banks.append(resonances[np.abs(resonances) >= np.sort(np.abs(resonances))[-6:][0]])
    found: dict[Structure, Model] = {}
    for rest in rests:
        for poles in banks:
            shape = Structure(len(poles), len(poles), 0, rest, trends)
            costs = scan_delays(experiment, shape, poles, delays)
            for delay in {delays[int(np.argmin(np.nan_to_num(costs, nan=np.inf)))], delays[0]}:
                model = ladder.settle(replace(shape, delay=delay), poles, 2, 3)
                found[model.structure] = ladder.least([model, found.get(model.structure, model)])
            if stopping():
                break
    return sorted(found.values(), key=ladder.criterion)


def _lacking(experiment: Experiment, model: Model, count: int) -> np.ndarray:
    """Poles for the resonators whose answers to the input best match the residual."""
    fit = experiment.project(model)
    driving, length = fit.problem.weigh(fit.problem.input), len(fit.errors)
    size = 2 ** int(np.ceil(np.log2(2 * length)))
    spectrum = np.fft.rfft(driving, size)
    cross = np.fft.irfft(np.fft.rfft(fit.errors, size) * spectrum.conj())[:length]
    auto = np.fft.irfft(np.abs(spectrum) ** 2)[:length]
    widths = np.geomspace(1, min(4 / length, 0.5), 10)[:, None]
    decays = np.exp(-np.minimum(widths * np.arange(length), 100))
    energies = (2 * np.fft.rfft(auto * decays, size).real - auto[0]) / (1 - np.exp(-2 * widths))
    matches = np.abs(np.fft.rfft(cross * decays, size)) ** 2 / np.maximum(energies, 1e-100)
    angles, poles = np.linspace(0, np.pi, matches.shape[1]), []
    if count % 2:
        row, side = np.unravel_index(np.argmax(matches[:, [0, -1]]), (len(widths), 2))
        poles.append(np.exp(-widths[row, 0]) * (-1 if side else 1))
    for _ in range(count // 2):
        row, column = np.unravel_index(np.argmax(matches), matches.shape)
        width = widths[row, 0]
        pole = np.exp(-width + 1j * np.clip(angles[column], width / 2, np.pi - width / 2))
        poles += [pole, pole.conjugate()]
        matches *= 1 - 1 / (1 + ((angles - angles[column]) / (2 * width)) ** 2)
    return np.array(poles, dtype=complex)

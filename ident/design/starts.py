"""Starting points for design: linear fits to the target with a likely phase, and random roots."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import integrate

from polezero._ident.design.specification import SPIKE_DB, Curve, minimum_phase
from polezero._ident.solver.cascade import from_polar
from polezero._ident.solver.descent import Run
from polezero._ident.solver.linear import Basis, relocate_poles
from polezero._ident.solver.moves import random_sections, transplant, with_free
from polezero._ident.solver.objective import TargetError, Term
from polezero._ident.solver.progress import stopping
from polezero._ident.solver.region import Region
from polezero._ident.solver.search import StartSource

_MOST_POINTS = 600  # of a curve, that the restarts work on
_STEPS = 12


class CurveStarts(StartSource):
    def __init__(
        self,
        curves: Sequence[Curve],
        terms: Sequence[Term],
        region: Region,
        base: np.ndarray,
        allpass: bool,
    ):
        self.region, self.base = region, base
        samples = [_thinned(curve) for curve in curves]
        self.terms = [term.at(sample) for term, sample in zip(terms, samples, strict=True)]
        self.angles = np.concatenate(
            [curve.frequencies[sample] for curve, sample in zip(curves, samples, strict=True)]
        )
        shape, sample = curves[0], samples[0]
        self.frequencies, self.magnitude = shape.frequencies[sample], shape.magnitude()[sample]
        self.weights = shape.weights[sample]
        if shape.response == "log-magnitude":
            self.weights = self.weights / self.magnitude
        self.delay = curves[-1] if curves[-1].response == "group-delay" else None
        self.shape, self.allpass = shape, allpass

    def first(self) -> Iterator[np.ndarray]:
        for share in (0.25, 0.75):
            yield self._linear(share)
        # Roots spread evenly over the points, the zeros further in than the poles.
        count, zeros = len(self.region.orders), self.region.numerators
        spread = np.concatenate([(np.arange(n) + 0.5) / n for n in (zeros, count - zeros)])
        widths = (np.ptp(self.angles) / count + 0.01) * np.where(np.arange(count) < zeros, 2, 1)
        sections = from_polar(np.exp(-widths), np.quantile(self.angles, spread))
        yield with_free(self.region, self.base, sections)

    def another(self, best: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        kind = rng.random()
        if kind < 0.2:
            return with_free(self.region, best, random_sections(len(best) // 2, rng))
        if kind < 0.4:
            return self._linear(rng.random(), rng)
        objective = TargetError(self.terms)
        objective.cost(best)
        where = np.argmax(np.abs(objective.residuals) * rng.exponential(size=len(self.angles)))
        # As wide as the distance to a random neighbour, which suits any spacing of the points.
        distances = np.sort(np.abs(self.angles - self.angles[where]))
        width = distances[int(len(distances) ** rng.uniform(0.2, 0.9))]
        return transplant(self.region, best, self.angles[where], np.clip(width, 1e-5, 1), rng)

    def rank(self, run: Run) -> float:
        """A filter with a spike between the points must be much better to be preferred."""
        spiked = self.shape.spike(self.region.cascade(run.x).sos())[0] > SPIKE_DB
        return run.cost * (4 if spiked else 1)

    def _linear(self, share: float, rng: np.random.Generator | None = None) -> np.ndarray:
        """Steiglitz-McBride in frequency. `share`, from 0 to 1, picks among the likely phases."""
        region, z = self.region, np.exp(1j * self.frequencies)
        poles = int(region.orders[region.poles].sum())
        zeros = poles if self.allpass else int(region.orders[region.zeros].sum())
        phase = self._phase(share, poles, zeros, rng)
        objective, x = TargetError(self.terms), with_free(region, self.base, 0 * self.base)
        best, least, found = x, np.inf, np.zeros(poles)
        for step in range(_STEPS):
            target = self.magnitude * np.exp(1j * phase)
            divided = 1 / np.prod(1 - found[:, None] / z, axis=0)
            inputs = Basis(divided / z**zeros, zeros, self.weights, z.__mul__)
            numerator = inputs.nearest_roots(target)
            if not self.allpass:
                x = region.place(x, region.zeros, numerator)
            x = region.tidy(region.place(x, region.poles, found))
            if (cost := objective.cost(x)) < least:
                best, least = x, cost
            if stopping():
                break
            if self.delay is None and step > 2:  # any phase will do, so take the model's own
                fitted = (inputs.vectors @ (target * self.weights).view(float)) @ inputs.vectors
                target = self.magnitude * np.exp(1j * (phase := np.angle(fitted.view(complex))))
            outputs = Basis(target * divided / z**poles, poles, self.weights, z.__mul__)
            found = relocate_poles(outputs, inputs, region.radius)
        return best

    def _phase(
        self, share: float, poles: int, zeros: int, rng: np.random.Generator | None
    ) -> np.ndarray:
        if self.delay is None:
            # Minimum phase, with a floor of 20 to 120 dB under a target that reaches zero.
            floor = 10 ** (-1 - 5 * share) if self.magnitude.min() == 0 else 0
            return minimum_phase(self.frequencies, np.maximum(self.magnitude, floor))
        delay = np.interp(self.frequencies, self.delay.frequencies, self.delay.target)
        if self.terms[-1].level is not None:
            delay = delay - self.terms[-1].level
        else:
            # Each pole or zero can turn the phase by up to pi within the band.
            band = max(np.ptp(self.delay.frequencies), 1e-3)
            turns = poles * (0.5 + share / 2) if self.allpass else max(poles, zeros) * share
            delay = delay - delay.mean() + turns * np.pi / band
        phase = -integrate.cumulative_trapezoid(delay, self.frequencies, initial=0)
        return phase - self.frequencies[0] * delay[0] * (1 if rng is None else rng.uniform(0, 2))


def _thinned(curve: Curve) -> np.ndarray:
    """Indices of evenly spaced points, and of those beside the largest steps of the curve."""
    count = len(curve.target)
    even = np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int)
    steps = [
        np.argsort(-np.abs(np.diff(values)))[:16] for values in (curve.frequencies, curve.target)
    ]
    return np.unique(np.concatenate((even, *steps, *(step + 1 for step in steps))))

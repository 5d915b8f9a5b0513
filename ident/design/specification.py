"""What a design is to approach, and the terms of its cost."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from polezero._ident.design.responses import GroupDelay, LogPower, Magnitude, respond
from polezero._ident.solver.cascade import roots
from polezero._ident.solver.objective import Term
from polezero._ident.solver.region import Region

RESPONSES = ("log-magnitude", "magnitude", "power", "group-delay", "complex")
LOG_POWER_PER_DB = np.log(10) / 10
SPIKE_DB = 6
RISE_DB = 10
_CEPSTRUM_POINTS = 2**14


@dataclass(frozen=True)
class Curve:
    """A target at rising frequencies in radians per sample, each with a positive weight."""

    response: str
    frequencies: np.ndarray
    target: np.ndarray  # log-magnitude in dB
    weights: np.ndarray

    def at(self, chosen: np.ndarray) -> "Curve":
        target, weights = self.target[chosen], self.weights[chosen]
        return replace(self, frequencies=self.frequencies[chosen], target=target, weights=weights)

    def term(self, region: Region, allpass: bool, offset: float | None) -> Term:
        make = partial(Term, points=np.exp(-1j * self.frequencies), weights=self.weights)
        if self.response == "group-delay":
            order = int(region.orders.sum()) if allpass else 0
            delay = partial(GroupDelay, order, region.numerators)
            level = None if offset is None else -offset
            return make(delay, target=self.target, has_gain=False, level=level)
        if self.response == "log-magnitude":
            target = self.target * LOG_POWER_PER_DB
            return make(partial(LogPower, region.numerators), target=target, has_gain=False)
        magnitude = partial(Magnitude, 2 if self.response == "power" else 1, region.numerators)
        return make(magnitude, target=self.target, has_gain=True)

    def gain(self, level: float) -> float:
        """The filter's gain, from the level of this curve's term."""
        if self.response == "log-magnitude":
            return float(np.exp(level / 2))
        return {"magnitude": level, "power": abs(level) ** 0.5, "group-delay": 1.0}[self.response]

    def spike(self, sos: np.ndarray) -> tuple[float, float]:
        """By how many dB a filter peaks above its highest level on this curve, and where.

        A resonance can hide where no target is given (thesis 5.11.1).
        """
        if self.response == "group-delay":
            return 0.0, 0.0
        angles = np.append(np.abs(np.angle(roots(sos[:, 4:]))), [0, np.pi])
        levels = respond(sos, "magnitude", np.append(angles, self.frequencies))
        peaks, given = np.split(levels, [len(angles)])
        return float(20 * np.log10(peaks.max() / given.max())), float(angles[peaks.argmax()])

    def rise(self, sos: np.ndarray) -> tuple[float, float]:
        """By how many dB a filter climbs again beyond an end of this curve, and where.

        That is measured from its highest level on the twentieth of the points nearest that end.
        """
        if self.response == "group-delay":
            return 0.0, 0.0
        poles, near = np.abs(np.angle(roots(sos[:, 4:]))).ravel(), len(self.frequencies) // 20 + 1
        rises = []
        for given, end in (
            (self.frequencies[:near], 0),
            (self.frequencies[: -near - 1 : -1], np.pi),
        ):
            beyond = np.linspace(given[0], end, 100)
            beyond = np.append(beyond, poles[(poles > beyond.min()) & (poles < beyond.max())])
            levels, own = (respond(sos, "log-magnitude", angles) for angles in (beyond, given))
            rises.append((float(levels.max() - own.max()), float(beyond[levels.argmax()])))
        return max(rises)

    def magnitude(self) -> np.ndarray:
        """The magnitude that the target asks for, with a peak of 1."""
        if self.response == "log-magnitude":
            return 10 ** (np.maximum(self.target - self.target.max(), -300) / 20)
        if self.response == "group-delay":
            return np.ones(len(self.target))
        return (self.target / self.target.max()) ** (0.5 if self.response == "power" else 1)


def minimum_phase(angles: np.ndarray, magnitude: np.ndarray) -> np.ndarray:
    """The phase that goes with a magnitude, which is taken to stay level beyond its ends."""
    grid = np.linspace(0, np.pi, _CEPSTRUM_POINTS + 1)
    cepstrum = np.fft.irfft(np.interp(grid, angles, np.log(magnitude)))[:_CEPSTRUM_POINTS]
    return np.interp(angles, grid, 2 * np.fft.rfft(cepstrum, 2 * _CEPSTRUM_POINTS).imag)

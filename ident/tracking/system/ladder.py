"""The fit of one structure to one window.

With an input u, the output-error model is

    y[n] = B(z) / A(z) u[n - delay] + a free response of 1 / A + a constant + noise.

Only the sections of A are searched, by Marquardt. All else is linear, and is solved for at each
trial (variable projection). B is a sum of weighted taps on a ladder: each stage divides by one
section, offers the result and its delay as taps, and passes an all-pass copy of its input on. Such
taps are nearly orthogonal wherever the poles are, and let the zeros lie anywhere.

With no input, the output's own past drives the same ladder, whose denominator is then called C:

    y[n] = K(z) / C(z) y[n - 1] + a free response of 1 / C + a constant + e[n].

That is the prediction-error fit of y = C / A e, with A = C - K / z. If the system only rings, in
white noise, C comes out equal to A and the free response holds the ringing.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from polezero._ident._regression import LadderKernel
from polezero._ident.solver import cascade

RADIUS = 1 - 1e-9  # of a pole that is reported
LEAST_DECAY = 1e-3  # nepers in a window; a slower pole cannot be told from the constant, and sticks
FLOOR = 1e-11  # of the output's power: no fit is counted as closer, whatever the rounding


class Stage(NamedTuple):
    section: int  # or -1 for a plain delay
    order: int
    tapped: bool


@dataclass
class Structure:
    sections: (
        np.ndarray
    )  # of the ladder's denominator; the last is of first order if `order` is odd
    order: int
    taps: int  # coefficients of the numerator
    delay: int  # of the driver, in samples

    def __post_init__(self) -> None:
        self.stages, self.transients, self.places = _plan(self.order, self.taps)

    @cached_property
    def roots(self) -> np.ndarray:
        return roots_of(self.sections, self.order)

    def state_space(self) -> np.ndarray:
        """The taps, which are also the next state, as a linear map of (state, input)."""
        stages = [stage for stage in self.stages if stage.tapped]
        size = sum(stage.order for stage in stages)
        unit, taps = np.eye(size + 1), np.empty((size, size + 1))
        entering, at, sections = unit[-1], 0, [*self.sections.tolist(), (0, 0)]
        for section, order, _ in stages:
            a, b = sections[section]  # the last is a delay's
            taps[at] = inner = entering - a * unit[at] - b * unit[at + 1]
            if order == 2:
                taps[at + 1] = unit[at]
                entering = b * inner + a * unit[at] + unit[at + 1]
            else:
                entering = a * inner + unit[at]
            at += order
        return taps


@cache
def _plan(order: int, taps: int) -> tuple[list[Stage], int, np.ndarray]:
    """The stages; the number of columns of the free response; and in `sections.flat`, the
    coefficient of each column of derivatives.

    Sections beyond the number of taps come first, and delays make that number up.
    """
    stages = []
    for section, left in enumerate(range(order, 0, -2)):
        stages.append(Stage(section, min(left, 2), min(left, 2) <= taps))
        taps -= stages[-1].order * stages[-1].tapped
    stages.sort(key=lambda stage: stage.tapped)
    places = [2 * stage.section + k for stage in stages for k in range(stage.order)]
    stages += [Stage(-1, min(left, 2), True) for left in range(taps, 0, -2)]
    return stages, order + taps, np.array(places, int)


@dataclass(frozen=True)
class Window:
    """Both signals have no mean and a power of about 1."""

    output: np.ndarray
    input: np.ndarray  # begins `lead` samples before the output; with no input, the output itself
    predicts: bool  # there is no input

    def __len__(self) -> int:
        return len(self.output)

    @property
    def lead(self) -> int:
        return len(self.input) - len(self.output)

    def last(self, rows: int) -> "Window":
        return Window(self.output[-rows:], self.input[-rows - self.lead :], self.predicts)

    def driver(self, delay: int) -> np.ndarray:
        return self.input[self.lead - delay :][: len(self)]


@dataclass(frozen=True)
class Fit:
    structure: Structure
    cost: float  # the sum of squares
    weights: np.ndarray  # of the free response, the taps and the constant
    residual: np.ndarray
    iterations: int


class Ladder:
    """Fits structures, and counts what that takes."""

    def __init__(self, length: int, most_order: int) -> None:
        self._kernel = LadderKernel(length, most_order // 2 + 3)
        self._latest: Fit | None = None
        self.iterations = 0
        self.work = 0  # passes over a row of a column, roughly

    def fit(self, window: Window, start: Structure, iterations: int = 0, enough: float = 1) -> Fit:
        """Stop when an iteration gains less than `enough` times the variance of the residual."""
        sections = start.sections.copy()
        exits = {
            "max_iterations": iterations,
            "cost_tolerance": enough / len(window),
            "radius": 1 - LEAST_DECAY / len(window),
            "floor": FLOOR * len(window),
        }
        driver = window.driver(start.delay)
        cost, taken, weights, residual = self._kernel.solve(
            window.output, driver, window.predicts, start.stages, sections, exits
        )
        self.iterations += taken
        self.work += len(window) * (len(weights) + 4) * (1 + 3 * taken)
        structure = Structure(sections, start.order, start.taps, start.delay)
        self._latest = Fit(structure, cost, weights, residual, taken)
        return self._latest

    def products(self, window: Window, fit: Fit, parts: int) -> np.ndarray:
        """(parts, columns, columns): in each part of the window, the products of the linear
        columns, the model's derivatives by its sections, and the residual."""
        if fit is not self._latest:
            self.fit(window, fit.structure)
        self.work += 3 * len(window) * (len(fit.weights) + 4)
        return self._kernel.products(parts)

    def leftover(self, weights: np.ndarray) -> np.ndarray:
        """After `products`: the residual less the columns, with a row of weights for each part."""
        return self._kernel.leftover(weights)


def roots_of(sections: np.ndarray, order: int) -> np.ndarray:
    """In the order of the sections, without the root at 0 of one of first order."""
    roots = cascade.roots(sections).ravel()
    if order % 2:
        roots[-2] = -sections[-1, 0]
    return roots[:order]


def sections_of(roots: np.ndarray) -> np.ndarray:
    """From roots that are real or in conjugate pairs. An odd one makes the last section.

    The broadest pairs come first, where their free response is cheapest to follow.
    """
    upper, real = roots[roots.imag > 0], np.sort(roots[roots.imag == 0].real)
    upper = upper[np.argsort(np.abs(upper))]
    first, second = np.append(real, [0] * (len(real) % 2)).reshape(-1, 2).T
    a = np.concatenate([-2 * upper.real, -first - second])
    return np.column_stack([a, np.concatenate([np.abs(upper) ** 2, first * second])])

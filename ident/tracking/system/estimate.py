"""From a fit to the model at one instant, with the standard errors of its poles.

A fit holds the system still over its window. Here every parameter may also follow a line or a
parabola in time: one Gauss-Newton step, from the products of the fit's columns in each part of the
window. A term is kept only if it clearly moves a pole.

A standard error is the larger of two: the one for white noise, and the one from the scatter among
the parts, which also counts coloured noise and drift that the model misses.
"""

from dataclasses import dataclass

import numpy as np

from polezero._ident.solver.cascade import confine
from polezero._ident.tracking.system.ladder import RADIUS, Fit, Ladder, Structure, Window, roots_of

PARTS = 16
CLEAR = 3.5  # standard errors by which a slope or a curvature must differ from 0
ROWS_A_PARAMETER = 6  # the fewest, for a model that drifts
RIDGE = 1e-13


@dataclass(frozen=True)
class Estimate:
    """In the units of the window."""

    poles: np.ndarray
    zeros: np.ndarray
    gain: float  # with no input, the standard deviation of the driving noise
    constant: float  # the part of the output that neither the driver nor the past explains
    angle_errors: np.ndarray  # standard errors, for each pole
    radius_errors: np.ndarray
    sweep: float  # the farthest that a pole clearly moves within the window, in its own widths

    def unsure(self, length: int) -> bool:
        """Whether a pole is less certain than it is wide, or than the window can resolve."""
        radii = np.abs(self.poles)
        errors = np.hypot(self.angle_errors * radii, self.radius_errors)
        return not np.all(errors < np.abs(1 - radii) + 1 / length)


def estimate(ladder: Ladder, window: Window, fit: Fit, instant: float) -> Estimate:
    """The model at the row `instant` of the window."""
    structure, length = fit.structure, len(window)
    taps = slice(structure.transients, -1)
    poles, slopes = _poles_and_slopes(structure, fit.weights[taps], window.predicts)
    times = (np.arange(PARTS) + 0.5) / PARTS - instant / length
    drift = _Drift(ladder.products(window, fit, PARTS), times, structure.transients, length)
    for degree in range(drift.most_degree, -1, -1):
        terms, errors = drift.solve(degree, np.vstack([slopes.real, slopes.imag]))
        moves = np.concatenate([(slopes @ terms[degree]).real, (slopes @ terms[degree]).imag])
        clear = np.abs(moves) > CLEAR * errors[degree]
        if clear.any():
            break
    widths = np.tile(np.abs(1 - np.abs(poles)) + np.pi / length, 2)
    travel = np.abs(np.vstack([slopes.real, slopes.imag]) @ terms[1:].T)
    sweep = np.max(
        (travel / np.arange(1, degree + 1) ** 2).sum(axis=1) / widths, 0, where=clear, initial=0
    )

    weights = fit.weights[taps] + terms[0, : structure.taps]
    constant = fit.weights[-1] + terms[0, structure.taps]
    sections = _moved_sections(structure, terms[:, structure.taps + 1 :], length, window.predicts)
    if window.predicts:
        moved = _poles_and_slopes(structure, weights, True)[0]
        zeros, gain = roots_of(sections, structure.order), np.sqrt(fit.cost / length)
    else:
        moved = roots_of(sections, structure.order)
        zeros, gain = zeros_of(structure, weights)
    nearest = np.abs(moved[:, None] - poles).argmin(axis=1) if len(poles) else []
    radial, across = errors[0].reshape(2, -1)[:, nearest]
    angle_errors = across / np.maximum(np.abs(moved), 1e-9)
    return Estimate(moved, zeros, gain, constant, angle_errors, radial, float(sweep))


def zeros_of(structure: Structure, weights: np.ndarray) -> tuple[np.ndarray, float]:
    """The zeros and the leading coefficient of the numerator that weights on the taps make."""
    taps = structure.state_space()
    output = weights @ taps
    leading = output[-1] or 1e-30
    inverse = taps[:, :-1] - np.outer(taps[:, -1], output[:-1] / leading)
    zeros = np.linalg.eigvals(inverse).astype(complex)
    return np.delete(zeros, np.abs(zeros).argmin()), leading  # one state is spare


def _poles_and_slopes(
    structure: Structure, weights: np.ndarray, predicts: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The system's poles, and their derivatives by the taps, the constant and the sections.

    A derivative is turned so that its real part is along the radius.
    """
    columns = structure.taps + 1 + structure.order
    if predicts:
        taps = structure.state_space()
        poles, vectors = np.linalg.eig(np.vstack([taps, weights @ taps]))
        slopes = np.zeros((len(poles), columns), complex)
        slopes[:, : structure.taps] = np.linalg.pinv(vectors)[:, -1:] * (taps @ vectors).T
        kept = np.argsort(np.abs(poles))[1:]  # one state is spare
        poles, slopes = poles[kept].astype(complex), slopes[kept]
    else:
        poles = structure.roots
        slopes = np.zeros((len(poles), columns), complex)
        for column, place in enumerate(structure.places, structure.taps + 1):
            pair = slice(place - place % 2, place - place % 2 + 2)
            own = poles[pair]
            if len(own) == 1:
                slopes[pair, column] = -1
            else:
                slopes[pair, column] = -(own ** (1 - place % 2)) / (own - own[::-1] + 1e-30)
    return poles, slopes * np.exp(-1j * np.angle(poles))[:, None]


def _moved_sections(
    structure: Structure, terms: np.ndarray, length: int, predicts: bool
) -> np.ndarray:
    """An output shows its poles as they were a time constant earlier, so look that much later."""
    places = np.array(structure.places, int)
    decay = 1 - np.abs(structure.roots[places - places % 2])
    later = np.zeros(len(places)) if predicts else 1 / (decay * length + 4)
    sections = structure.sections.copy()
    sections.flat[places] += (terms * later ** np.arange(len(terms))[:, None]).sum(axis=0)
    return confine(sections, RADIUS, np.arange(sections.size).reshape(-1, 2) < structure.order)


class _Drift:
    """The regression of the residual on the columns, each times a power of the time."""

    def __init__(self, products: np.ndarray, times: np.ndarray, fixed: int, length: int) -> None:
        size = products.shape[1] - 1
        self._products, self._fixed, self._length = products, fixed, length
        self._drifting = size - fixed
        room = (length // ROWS_A_PARAMETER - size) // self._drifting
        self.most_degree = min(max(room, 0), 2)
        self._powers = times[:, None] ** np.arange(5)
        moments = np.tensordot(self._powers.T, products, 1)
        self._column = np.concatenate([np.arange(size), *[np.arange(fixed, size)] * 2])
        self._power = np.repeat([0, 1, 2], [size, self._drifting, self._drifting])
        column, power = self._column, self._power
        matrix = moments[power[:, None] + power, column[:, None], column]
        self._scale = 1 / np.sqrt(matrix.diagonal() + 1e-200)
        self._matrix = matrix * self._scale * self._scale[:, None] + RIDGE * np.eye(len(matrix))
        self._right = moments[power, column, -1]
        self._energy = moments[0, -1, -1]

    def solve(self, degree: int, outputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each power of time: the terms of the drifting columns, and the standard errors of
        `outputs` times those terms."""
        count = self._fixed + (degree + 1) * self._drifting
        scale, column = self._scale[:count], self._column[:count]
        inverse = np.linalg.inv(self._matrix[:count, :count]) * scale * scale[:, None]
        step = inverse @ self._right[:count]
        left = max(self._energy - step @ self._right[:count], 1e-6 * self._energy)
        variance = left / (self._length - count)

        shares = self._powers[:, self._power[:count]]
        local = (shares * step) @ np.eye(self._products.shape[1])[column]
        local[:, -1] = -1
        scores = -shares * np.einsum("pij,pj->pi", self._products, local)[:, column]
        by_power = inverse[self._fixed :].reshape(degree + 1, self._drifting, count)
        influence = outputs @ by_power
        scatter = np.sum((influence @ scores.T) ** 2, axis=2) * PARTS / (PARTS - degree - 1)
        blocks = influence[:, :, self._fixed :].reshape(degree + 1, -1, degree + 1, self._drifting)
        white = variance * np.einsum("dodc,oc->do", blocks, outputs)
        terms = step[self._fixed :].reshape(degree + 1, self._drifting)
        return terms, np.sqrt(np.maximum(white, scatter))

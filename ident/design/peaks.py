"""A parametric equaliser: a cascade of peaking filters, each with a centre, a Q and a gain.

With w0 the centre, A = 10^(gain / 40) and alpha = sin(w0) / (2 Q), one filter has the power

    (C + (alpha A s)^2) / (C + (alpha s / A)^2),    C = (cos w - cos w0)^2,  s = sin w.

This is the Q of Bristow-Johnson's Audio EQ Cookbook, by which opposite gains cancel exactly.
Filters are added one at a time where they remove the most error, and then all are adjusted.
"""

from dataclasses import replace

import numpy as np
from scipy import optimize

from polezero._ident.design.specification import LOG_POWER_PER_DB, Curve
from polezero._ident.solver.descent import Run
from polezero._ident.solver.progress import outcome, stage, stopping
from polezero._ident.solver.result import Filter, make_filter

Q_RANGE, MOST_GAIN = (0.1, 20.0), 30.0  # dB; what equalisers accept
_GAIN_COST = 0.003  # dB of mean error for each dB of gain, against large gains that nearly cancel
_CENTRES, _QS = 120, (0.3, 0.7, 1.5, 3, 7, 15)  # of the filters that a new one is picked from
_MOST_POINTS = 2000  # that it is picked on


def approximate_by_peaks(curve: Curve, count: int, to_hertz: float) -> Filter:
    """The rows of x are ln w0, ln Q and the gain in dB."""
    equaliser, run = _Equaliser(curve), Run(np.zeros((0, 3)), np.inf)
    for k in range(count):
        stage(0.4 * (k + 1) / count)
        run = run.then(equaliser.with_another(run.x))
    for k in range(count):  # an early filter may have settled where later ones do better
        stage(0.4 + 0.5 * (k + 1) / count)
        if not stopping():
            trial = equaliser.with_another(np.delete(run.x, count - 1 - k, axis=0))
            run = run.then(trial) if trial.cost < run.cost else run
    stage(1)
    run = run.then(equaliser.adjust(run.x, 1e-9, 300))
    x = run.x[np.argsort(run.x[:, 0])]

    centre, q, a = np.exp(x[:, 0]), np.exp(x[:, 1]), 10 ** (x[:, 2] / 40)
    alpha, middle = np.sin(centre) / (2 * q), -2 * np.cos(centre)
    sections = np.column_stack(
        (1 + alpha * a, middle, 1 - alpha * a, 1 + alpha / a, middle, 1 - alpha / a)
    )
    errors = _shapes(x, curve.frequencies)[0].sum(axis=0) - curve.target
    level = -np.average(errors, weights=curve.weights**2)
    result = make_filter(
        sections / sections[:, 3:4], 10 ** (level / 20), replace(run, status=outcome("converged")),
        (errors + level) * curve.weights * LOG_POWER_PER_DB, 2, np.abs(errors + level).max(),
    )  # fmt: skip
    return replace(result, peaks=np.column_stack((centre * to_hertz, q, x[:, 2])))


class _Equaliser:
    def __init__(self, curve: Curve):
        self.curve, self.weights = curve, curve.weights / np.linalg.norm(curve.weights)
        inside = np.clip(curve.frequencies[curve.frequencies > 0], 1e-5, 0.99 * np.pi)
        self.low = np.array([np.log(0.99 * inside[0]), np.log(Q_RANGE[0]), -MOST_GAIN])
        self.high = np.array([np.log(inside[-1]), np.log(Q_RANGE[1]), MOST_GAIN])
        centres = np.quantile(inside, np.linspace(0, 1, _CENTRES))
        self.choices = np.array([(np.log(w), np.log(q), 1.0) for w in centres for q in _QS])
        self.sample = slice(None, None, len(curve.target) // _MOST_POINTS + 1)
        shapes = _shapes(self.choices, curve.frequencies[self.sample])[0]
        weights = self.weights[self.sample]
        self.shapes = (shapes - (shapes @ weights**2 / (weights @ weights))[:, None]) * weights

    def _levelled(self, rows: np.ndarray) -> np.ndarray:
        return (rows - (rows @ self.weights**2)[..., None]) * self.weights

    def _errors(self, x: np.ndarray) -> np.ndarray:
        reached = _shapes(x, self.curve.frequencies)[0].sum(axis=0)
        return self._levelled(reached - self.curve.target)

    def with_another(self, x: np.ndarray) -> Run:
        """The better of a new boost and a new cut."""
        lengths = np.maximum(np.linalg.norm(self.shapes, axis=1), 1e-12)
        matches = self.shapes @ -self._errors(x)[self.sample] / lengths
        best = (matches.argmax(), matches.argmin())
        starts = (np.vstack((x, self.choices[k] * [1, 1, matches[k] / lengths[k]])) for k in best)
        return min((self.adjust(start, 1e-3, 30) for start in starts), key=lambda run: run.cost)

    def adjust(self, x: np.ndarray, tolerance: float, limit: int) -> Run:
        springs = _GAIN_COST * np.eye(x.size)[2::3]

        def residuals(flat: np.ndarray) -> np.ndarray:
            return np.append(self._errors(flat.reshape(-1, 3)), springs @ flat)

        def jacobian(flat: np.ndarray) -> np.ndarray:
            slopes = _shapes(flat.reshape(-1, 3), self.curve.frequencies)[1]
            return np.vstack((self._levelled(slopes.reshape(x.size, -1)).T, springs))

        low, high = np.tile(self.low, len(x)), np.tile(self.high, len(x))
        found = optimize.least_squares(
            residuals, np.clip(x.ravel(), low, high), jacobian, (low, high), ftol=tolerance,
            x_scale=np.tile([0.2, 1, 4], len(x)), max_nfev=1 if stopping() else limit,
        )  # fmt: skip
        return Run(found.x.reshape(-1, 3), found.cost, found.njev, found.nfev)


def _shapes(x: np.ndarray, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each filter's dB, (filters, points), and its derivatives, (filters, 3, points)."""
    centre, q, squared = np.exp(x[:, :1]), np.exp(x[:, 1:2]), 10 ** (x[:, 2:] / 20)
    apart = np.cos(angles) - np.cos(centre)
    width = (np.sin(centre) / (2 * q) * np.sin(angles)) ** 2
    top, bottom = apart**2 + width * squared, apart**2 + width / squared
    upper, lower = width * squared / top, width / squared / bottom
    by_q = 2 * (lower - upper)
    by_centre = centre * (
        2 * apart * np.sin(centre) * (1 / top - 1 / bottom) - by_q / np.tan(centre)
    )
    slopes = np.stack((by_centre, by_q, (upper + lower) * LOG_POWER_PER_DB / 2), axis=1)
    return np.log(top / bottom) / LOG_POWER_PER_DB, slopes / LOG_POWER_PER_DB

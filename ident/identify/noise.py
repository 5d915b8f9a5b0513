"""The colour of what a model leaves unexplained, as an ARMA process: D v = C e with e white."""

from dataclasses import dataclass, field

import numpy as np
from scipy import signal

from polezero._ident.solver.linear import within

_ORDERS = ((1, 0), (2, 0), (1, 1), (2, 2), (4, 0), (4, 4), (8, 2), (16, 0))  # of D and of C
_SAMPLES_PER_COEFFICIENT = 15
_RADIUS = 0.999
_STEPS = 6
_EXCERPT = 20_000  # samples


@dataclass(frozen=True)
class Noise:
    d: np.ndarray = field(default_factory=lambda: np.ones(1))
    c: np.ndarray = field(default_factory=lambda: np.ones(1))
    shrink: float = 1.0  # the size of e over that of v

    @property
    def is_white(self) -> bool:
        return len(self.d) == 1

    def whiten(self, rows: np.ndarray) -> np.ndarray:
        if self.is_white:
            return rows
        white = signal.lfilter(self.d, self.c, rows)
        white[..., : len(self.d) - 1] *= self.shrink  # these had no past to be predicted from
        return white

    def covariance(self, rows: np.ndarray) -> np.ndarray:
        """Of the products of the rows with the noise, for e of unit variance."""
        coloured = signal.lfilter(self.c, self.d, rows[:, ::-1])
        return coloured @ coloured.T

    def redundancy(self, length: int) -> float:
        """How many samples tell as much about the variance as one of white noise would."""
        if self.is_white:
            return 1.0
        power = np.abs(signal.freqz(self.c, self.d, length, whole=True)[1][1:]) ** 2
        return float(np.mean(power**2) / np.mean(power) ** 2)


def fit_noise(residual: np.ndarray) -> Noise:
    """The simplest process that describes it, by Schwarz's criterion."""
    v = residual[:_EXCERPT] / (np.abs(residual[:_EXCERPT]).max() or 1)
    count = len(v)
    orders = [pair for pair in _ORDERS if sum(pair) * _SAMPLES_PER_COEFFICIENT <= count]
    skip = max((p for p, _ in orders), default=0)
    if not orders or not (power := np.mean(v[skip:] ** 2)) > 1e-20:
        return Noise()
    innovations = _regress(v, _lagged(v, min(40, count // 8)), skip)[1]
    best, least = Noise(), count * np.log(power)
    for p, q in orders:
        d, c, variance = _fit_arma(v, innovations, p, q, skip)
        if (score := count * np.log(variance + 1e-12 * power) + (p + q) * np.log(count)) < least:
            best, least = Noise(d, c, min(np.sqrt(variance / power), 1.0)), score
    return best


def _fit_arma(
    v: np.ndarray, innovations: np.ndarray, p: int, q: int, skip: int
) -> tuple[np.ndarray, np.ndarray, float]:
    """Hannan and Rissanen's regression on the innovations of a long AR model, then Gauss-Newton."""
    x = _regress(v, np.vstack((-_lagged(v, p), _lagged(innovations, q))), skip)[0]
    best = np.ones(1), np.ones(1), np.inf
    for _ in range(_STEPS if q else 1):
        d, c = _stable(x[:p]), _stable(x[p:])
        e = signal.lfilter(d, c, v)
        if not (variance := float(np.mean(e[skip:] ** 2))) < best[2] * (1 - 1e-4):
            break
        best = d, c, variance
        slopes = signal.lfilter([1.0], c, np.vstack((-_lagged(v, p), _lagged(e, q))))
        x = np.append(d[1:], c[1:]) + _regress(e, slopes, skip)[0]
    return best


def _lagged(values: np.ndarray, count: int) -> np.ndarray:
    rows = np.zeros((count, len(values)))
    for k in range(count):
        rows[k, k + 1 :] = values[: -k - 1]
    return rows


def _regress(target: np.ndarray, rows: np.ndarray, skip: int) -> tuple[np.ndarray, np.ndarray]:
    used = rows[:, skip:]
    found = np.linalg.lstsq(used @ used.T, used @ target[skip:], rcond=1e-13)[0]
    return found, target - found @ rows


def _stable(coefficients: np.ndarray) -> np.ndarray:
    return np.atleast_1d(np.poly(within(np.roots(np.append(1, coefficients)), _RADIUS)).real)

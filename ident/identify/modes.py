"""A model in an engineer's terms, with standard errors.

The covariance is the sandwich (J J')^-1 J S J' (J J')^-1, with J the Jacobian and S the covariance
of an ARMA process fitted to the errors, so it holds whether or not they were whitened.

That takes the structure as known. But a mode too weak to be proved, or a zero that was pruned,
moves the others. So each structure that fits about as well gives an error too: the root of its own
variance plus its squared distance from the chosen estimate. The one reported covers most of them.
"""

from dataclasses import dataclass, replace

import numpy as np

from polezero._ident.identify.noise import Noise, fit_noise
from polezero._ident.identify.validation import all_slopes
from polezero._ident.solver.cascade import roots
from polezero._ident.solver.separable import Projection, orthonormalize

_MOST = 0.7  # of the odds; the rest is left to rivals so loose that their errors mean nothing
_LOOSEST = 2  # times the chosen error: a needless pole beside a mode leaves both undetermined


@dataclass(frozen=True)
class Mode:
    """A real pole or a pair of poles. Without a sample rate, time is counted in samples.

    frequency: Hz, the natural frequency; for a real pole, its corner.
    damping: the ratio to critical damping, which is 1 / (2 Q); for a positive real pole, 1.
    time_constant: seconds in which the mode decays by a factor of e.
    frequency_error, damping_error, time_constant_error: their standard errors. The truth is within
        1.645 of them nine times in ten.
    pole: in the z-plane; of a pair, the upper one.
    """

    frequency: float
    damping: float
    time_constant: float
    frequency_error: float
    damping_error: float
    time_constant_error: float
    pole: complex


def describe(
    fit: Projection, others: list[tuple[float, Projection]], rate: float
) -> tuple[tuple[Mode, ...], float, float]:
    """The modes, the gain at 0 Hz and its error. `others` are rival fits, each with its odds."""
    noise, fits = fit_noise(fit.errors), [fit, *(other for _, other in others)]
    odds = np.array([1, *(odds for odds, _ in others)])
    factors = [_spread(each, noise) for each in fits]
    modes = [_modes(*pair, rate) for pair in zip(fits, factors, strict=True)]
    gains = np.array([_dc_gain(*pair) for pair in zip(fits, factors, strict=True)])

    def widened(values: np.ndarray) -> float:
        """From rows of an estimate and its error, the chosen one's first."""
        spreads = np.minimum(values[:, 1], _LOOSEST * values[0, 1])
        errors = np.nan_to_num(np.hypot(values[:, 0] - values[0, 0], spreads))
        wide = np.quantile(errors, _MOST, weights=odds, method="inverted_cdf")
        return float(max(errors[0], wide))

    def with_rivals(mode: Mode) -> Mode:
        kin = [min(each, key=lambda m: abs(m.pole - mode.pole), default=mode) for each in modes]
        return replace(
            mode,
            frequency_error=widened(np.array([(m.frequency, m.frequency_error) for m in kin])),
            damping_error=widened(np.array([(m.damping, m.damping_error) for m in kin])),
            time_constant_error=widened(
                np.array([(m.time_constant, m.time_constant_error) for m in kin])
            ),
        )

    return tuple(map(with_rivals, modes[0])), float(gains[0, 0]), widened(gains)


def _spread(fit: Projection, noise: Noise) -> np.ndarray:
    """F such that F' F is the covariance of the unknowns of `all_slopes`."""
    mixing, basis = orthonormalize(fit.problem.weigh(all_slopes(fit)))
    innovations = noise.whiten(fit.errors)
    variance = innovations @ innovations / max(len(innovations) - len(basis), 1)
    values, vectors = np.linalg.eigh(variance * noise.covariance(basis))
    return (vectors * np.sqrt(np.maximum(values, 0))).T @ mixing


def _modes(fit: Projection, factor: np.ndarray, rate: float) -> tuple[Mode, ...]:
    """In rising frequency."""
    modes = []
    for k, (section, order) in enumerate(zip(fit.sections, fit.problem.region.orders, strict=True)):
        poles = roots(section) if order == 2 else np.array([-section[0] + 0j])
        for pole in poles[(poles.imag >= 0) & (poles != 0)]:
            slopes = -np.array([pole, 1]) / (2 * pole + section[0] or 1e-12) if order == 2 else [-1]
            s, changes = np.log(pole + 0j), factor[:, 2 * k : 2 * k + order] @ slopes / pole
            modes.append(_mode(pole, s * rate, changes * rate))
    return tuple(sorted(modes, key=lambda mode: mode.frequency))


def _mode(pole: complex, s: complex, changes: np.ndarray) -> Mode:
    """`changes` are those of the continuous pole s, for each independent source of error."""
    size, relative = abs(s), changes / s
    values = size / (2 * np.pi), -s.real / size, -1 / s.real
    errors = values[0] * relative.real, relative.imag * s.imag / size, changes.real / s.real**2
    frequency, damping, time_constant = map(float, values)
    frequency_error, damping_error, time_error = (float(np.linalg.norm(e)) for e in errors)
    return Mode(
        frequency, damping, time_constant, frequency_error, damping_error, time_error, complex(pole)
    )


def _dc_gain(fit: Projection, factor: np.ndarray) -> tuple[float, float]:
    """The gain at 0 Hz, and its standard error."""
    basis = fit.chain.apply(np.ones(1), np.ones(1))[:, 0]
    gain = fit.numerator @ basis
    by_poles = np.repeat(-gain / (1 + fit.sections.sum(axis=1)), 2)[: fit.problem.poles]
    slopes = np.concatenate((by_poles, basis))
    return float(gain), float(np.linalg.norm(factor[:, : len(slopes)] @ slopes))

"""Random plants and their raw records, for the tests and benchmarks of `identify`."""

from dataclasses import dataclass

import numpy as np
from scipy import signal


@dataclass(frozen=True)
class Trial:
    poles: np.ndarray
    delay: int
    gain: float
    input: np.ndarray
    output: np.ndarray
    clean: np.ndarray  # the output without its noise


def random_roots(rng, count, radii):
    roots = []
    while len(roots) < count:
        radius = rng.uniform(*radii)
        if count - len(roots) > 1 and rng.random() < 0.7:
            root = radius * np.exp(1j * rng.uniform(0.05, 2.8))
            roots += [root, root.conjugate()]
        else:
            roots.append(radius * rng.choice([1, 1, 1, -1]))
    return np.array(roots, dtype=complex)


def random_trial(rng, length=3000, decibels=20, noise_pole=0.0):
    """Order 1 to 8, with offsets, a delay of up to 100 samples and a random initial state."""
    order, delay = int(rng.integers(1, 9)), int(rng.integers(0, 101))
    poles = random_roots(rng, order, (0.5, 0.98))
    zeros = random_roots(rng, rng.integers(0, order + 1), (0.2, 1.3))
    b, a = np.atleast_1d(np.poly(zeros).real) * 10 ** rng.uniform(-2, 2), np.poly(poles).real
    white = rng.standard_normal(length + delay)
    u = [white, np.sign(white[np.arange(len(white)) // 3]), signal.lfilter([1], [1, -0.7], white)]
    u = u[rng.integers(3)]
    state = signal.lfilter(b, a, 3 * rng.standard_normal(200), zi=np.zeros(order))[1]
    y = signal.lfilter(b, a, u, zi=state)[0][:length]
    noise = signal.lfilter([1], [1, -noise_pole], rng.standard_normal(length))
    noise *= y.std() / noise.std() * 10 ** (-decibels / 20)
    y += rng.uniform(-50, 50) * y.std()
    return Trial(poles, delay, b.sum() / a.sum(), u[delay:] + rng.uniform(-10, 10), y + noise, y)


def percent_fit(measured, simulated):
    return 100 * (
        1 - np.linalg.norm(measured - simulated) / np.linalg.norm(measured - measured.mean())
    )


def intervals_hold(modes, poles):
    """Whether each 90% interval of the modes holds the value of the nearest true pole."""
    for mode in modes:
        s = np.log(poles[np.abs(poles - mode.pole).argmin()])
        truth = {"frequency": abs(s) / (2 * np.pi), "time_constant": -1 / s.real}
        if mode.pole.imag:  # that of a real pole is no measurement
            truth["damping"] = -s.real / abs(s)
        for name, value in truth.items():
            yield abs(getattr(mode, name) - value) <= 1.645 * getattr(mode, f"{name}_error")

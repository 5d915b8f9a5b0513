"""Published and generated problems for `fit` and `design`, and independent answers to them."""

import json
from functools import cache

import numpy as np
from scipy import linalg, optimize, signal
from support import ROOT

import polezero
from polezero._ident.solver.cascade import to_sos
from polezero._ident.solver.grazor import Functions, constrained_grazor, grazor
from polezero._ident.solver.moves import random_sections

EXAMPLES = ROOT / "data" / "examples"
COSTS = {"a": 0.2790295, "b": 7.74470e-3, "c": 12.81822, "e": 2.145424e-4}
COLUMN_A = np.array(json.loads((EXAMPLES / "d-start.json").read_text()))
GENERATOR_7_1 = np.array(
    [[1, -1.718445, 0.864929, 1, -1.272766, 0.809998], [1, 0, 0, 1, -0.099976, -0.559998]]
)
START_7_1 = np.array([[1, -1.5, 0.75, 1, -1, 0.5], [1, 0, 0, 1, 0, -0.5]])
LSB = 2**-14


@cache
def table(name):
    return np.genfromtxt(EXAMPLES / f"{name}.csv", delimiter=",", skip_header=1).T


def solve_example(name, **options):
    if name == "e":
        return polezero.fit(table("e"), poles=4, zeros=2, **options)
    if name == "d":
        w, target, weights, delay, _ = table("d")
        return polezero.design(
            w, target, "magnitude", 10, 10, weights=weights, delay=delay, **options
        )
    arguments = {
        "a": ("log-magnitude", 4, 2),
        "b": ("log-magnitude", 6, 6),
        "c": ("group-delay", 6, 6),
        "differentiator": ("magnitude", 2, 2),
    }
    return polezero.design(*table(name), *arguments[name], **options)


def thesis_starts(name, count, seed=0):
    """Random starts as in 5.2.2; for Example C, the stable ones from the box of 5.10.1."""
    rng, starts = np.random.default_rng(seed), []
    while len(starts) < count:
        if name == "c":
            poles = rng.uniform([-1.7, 0.1], [0.3, 0.9], (3, 2))
            if np.all(np.abs(poles[:, 0]) < 1 + poles[:, 1]):
                starts.append(to_sos(poles[:0], poles))
        else:
            zeros, count_all = (3, 6) if name == "b" else (1, 3)
            starts.append(to_sos(*np.split(random_sections(count_all, rng), [zeros])))
    return starts


def impulse(sos, length):
    return signal.sosfilt(sos, signal.unit_impulse(length))


def magnitude(sos, w):
    return np.abs(signal.sosfreqz(sos, w)[1])


def group_delay(sos, w):
    return sum(signal.group_delay((row[:3], row[3:]), w)[1] for row in sos)


def pole_radius(sos):
    return max(np.abs(np.roots(row[3:])).max() for row in sos)


def table_7_1(matrix):
    """The final error of the coefficients, and the iterations to come within 10 LSB."""

    def distance(**options):
        found = polezero.fit(impulse(GENERATOR_7_1, 50), start=START_7_1, matrix=matrix, **options)
        return np.linalg.norm(found.sos - GENERATOR_7_1)

    return distance(), next(k for k in range(1, 50) if distance(max_iterations=k) < 10 * LSB)


def magnitude_cost(sos, w, target):
    """The sum of squares with the best gain."""
    return np.linalg.lstsq(magnitude(sos, w)[:, None], target)[1].item()


def random_edges(rng):
    passband = rng.uniform(0.08, 0.75) * np.pi
    return passband, passband + rng.uniform(0.02, 0.12) * np.pi


def low_pass(passband, stopband, points=100):
    """The points crowd towards the transition band, as the ripples do."""
    shares = np.sin(np.linspace(0, np.pi / 2, points))
    w = np.r_[passband * shares, np.pi - (np.pi - stopband) * shares[::-1]]
    return w, np.repeat([1.0, 0.0], points)


def low_pass_ripple(order, passband, stopband, **options):
    """Of a minimax design from no start, on twenty times as many points as it was given."""
    found = polezero.design(
        *low_pass(passband, stopband), "magnitude", order, order, "minimax", **options
    )
    w, target = low_pass(passband, stopband, 2000)
    return np.abs(magnitude(found.sos, w) - target).max()


def elliptic_ripple(order, passband, stopband):
    """The equal ripple in both bands of SciPy's elliptic filter with these edges."""

    def excess(log_ripple):
        ripple = np.exp(log_ripple)
        decibels = 20 * np.log10((1 + ripple) / np.array([1 - ripple, ripple]))
        edge = np.abs(signal.ellipap(order, *decibels)[0]).min()
        return np.log(edge * np.tan(passband / 2) / np.tan(stopband / 2))

    # The lowest zero of the prototype lies just past its stopband edge, which brackets the answer.
    def level(log_ripple):
        ripple = np.exp(log_ripple)
        decibels = 20 * np.log10((1 + ripple) / np.array([1 - ripple, ripple]))
        sos = signal.ellip(order, *decibels, passband / np.pi, output="sos")
        return magnitude(sos, [stopband])[0] * (1 + ripple) / ripple - 1

    at_zero = optimize.brentq(excess, np.log(1e-10), np.log(0.3))
    return np.exp(optimize.brentq(level, np.log(1e-10), at_zero))


def random_roots(rng, count, most):
    upper = rng.uniform(0.2, most, count // 2) * np.exp(1j * rng.uniform(0, np.pi, count // 2))
    return np.r_[upper, upper.conj(), rng.uniform(-most, most, count % 2)]


def random_system(rng):
    """b and a of up to 12 zeros and poles; a third have 12 of each. Zeros lie on both sides."""
    zeros, poles = (12, 12) if rng.random() < 1 / 3 else (rng.integers(13), rng.integers(1, 13))
    a = np.poly(random_roots(rng, poles, 0.98)).real
    if rng.random() < 0.5:
        return rng.standard_normal(zeros + 1), a
    return np.atleast_1d(np.poly(random_roots(rng, zeros, 1.5)).real), a


def coefficient_error(sos, b, a):
    """The largest error in the direct form, as a share of its polynomial's largest coefficient."""
    errors = []
    for rows, true in ((sos[:, :3], b), (sos[:, 3:], a)):
        found = np.ones(1)
        for row in rows:
            found = np.convolve(found, row)
        errors.append(
            np.abs(found - np.pad(true, (0, len(found) - len(true)))).max() / np.abs(true).max()
        )
    return max(errors)


def noisy_record(rng, b, a, decibels, length=1000):
    u, noise = rng.standard_normal((2, length))
    y = signal.lfilter(b, a, u)
    return u, y + noise * y.std() * 10 ** (-decibels / 20)


def steiglitz_mcbride_cost(y, u, poles, zeros, iterations=30):
    """The least output error of any stable iterate of the textbook algorithm."""
    a, costs = np.ones(1), [np.inf]
    for _ in range(iterations):
        outputs, inputs = signal.lfilter([1], a, [y, u])
        if not np.isfinite(outputs).all():
            break
        past = linalg.toeplitz(outputs, np.zeros(poles + 1))[:, 1:]
        matrix = np.column_stack((-past, linalg.toeplitz(inputs, np.zeros(zeros + 1))))
        solution = np.linalg.lstsq(matrix, outputs)[0]
        a, b = np.r_[1, solution[:poles]], solution[poles:]
        if np.abs(np.roots(a)).max() < 1:
            costs.append(np.sum((signal.lfilter(b, a, u) - y) ** 2))
    return min(costs)


def line_filter_errors(impedances):
    """Equation (23) of Bandler and Srinivasan: five lines, each a quarter wave at 3 GHz."""
    tangent = 1j * np.tan(np.pi / 2 * np.r_[np.linspace(0, 1, 21), 3] / 3)
    seen = np.ones(22, dtype=complex)
    for z in impedances:
        seen = z * (seen + z * tangent) / (z + seen * tangent)
    reflection = np.abs((seen - 1) / (seen + 1))
    return np.r_[reflection[:-1] - np.sqrt(1 - 10**-0.04), 1 - reflection[-1]]


def solve_line_filter(formulation=None):
    """Free, or with impedances from 0.5 to 2 by one of the paper's formulations and weights."""
    functions = Functions(
        line_filter_errors, lambda z: optimize.approx_fprime(z, line_filter_errors)
    )
    if formulation is None:
        return grazor(functions, np.array([3.0, 0.5, 4, 0.5, 3]))
    bounds = Functions(lambda z: np.r_[z - 0.5, 2 - z], lambda _: np.r_[np.eye(5), -np.eye(5)])
    start, weight = np.array([1.5, 0.7, 1.5, 0.7, 1.5]), {1: 10, 2: 1000}[formulation]
    return constrained_grazor(functions, bounds, start, formulation, weight)

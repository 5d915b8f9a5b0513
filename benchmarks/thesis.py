"""Chapter 7 of the thesis again: Table 7.1, and the moving signal from warm and cold starts."""

import itertools

import numpy as np
from scipy import signal

import polezero
from polezero._cepstrum.synthesis import thesis_signal
from polezero._ident.cascade import Cascade
from polezero._ident.fixed_order import FixedOrderFitter
from polezero._ident.marquardt import Target, minimize

GENERATOR = Cascade(
    np.array([[-1.718445, 0.864929]]), np.array([[-1.272766, 0.809998], [-0.099976, -0.559998]])
)
START = Cascade(np.array([[-1.5, 0.75]]), np.array([[-1.0, 0.5], [0.0, -0.5]]))
MATRICES = ("gauss-newton", "hessian")


def table_7_1(matrix):
    target = Target(signal.sosfilt(GENERATOR.sos(), signal.unit_impulse(50)), matrix=matrix)

    def distance(iterations):
        found = minimize(target, START, max_iterations=iterations).model
        return np.linalg.norm(found.vector() - GENERATOR.vector())

    needed = next(n for n in range(1, 201) if distance(n) < 10 * 2**-14)
    print(f"Table 7.1, {matrix}: 10 LSB after {needed} iterations; at the end {distance(200):.0e}")


def moving_signal(error, matrix):
    truth, cells = thesis_signal(), []
    for warm in (True, False):
        tracker = polezero.Tracker(truth.rate, "thesis")
        tracker._analysis.engine = FixedOrderFitter(6, 2, error, matrix, warm)
        track = tracker.push(truth.samples)
        misses = np.abs(track.formants[:, :3] / truth.pole_frequencies(track.time) - 1)
        cells += [f"{np.median(misses):.2%}", f"{track.iterations.mean():.1f}"]
    print("|", " | ".join([error, matrix, *cells]), "|")


if __name__ == "__main__":
    for matrix in MATRICES:
        table_7_1(matrix)
    print("| error | matrix | warm: angle error | iterations | cold: angle error | iterations |")
    print("|---" * 6 + "|")
    for choice in itertools.product(("impulse", "cepstrum"), MATRICES):
        moving_signal(*choice)

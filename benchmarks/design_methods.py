"""Chapter 5's comparison of minimisers, beside the thesis's figures and SciPy's `least_squares`.

python benchmarks/design_methods.py [--seed N] [--times N] [--only METHOD,...] [a b c e]

Each cell is the starts that reached the best minimum, and their mean iterations (points at which
derivatives were taken) and evaluations of the cost. The thesis stopped at steps below 1e-3, so
both are counted until every coefficient is within 1e-3 of its final value. `time` is the processor
time of whole calls from every start, to full precision, as a multiple of SciPy's `lm`.
"""

import argparse
import sys
import time
import warnings
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import optimize

import polezero
from polezero._ident.solver.objective import TargetError

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import filter_problems as problems

STARTS = {"a": 30, "b": 10, "c": 32, "e": 30}
LIMIT = 600  # iterations, as in the thesis
# Method, matrix, line search; then the thesis's Tables 5.7 to 5.52 for Examples A, B, C and E.
METHODS = """
auto                  - -       | -            | -           | -            | -
marquardt             H -       | 30 10.1 11.8 | 10 87 129   | 19 15.7 25.2 | 29 13.0 15.3
marquardt             G -       | 30 10.9 15.6 | 6 66 151    | 13 13.9 25.8 | 29 11.2 23.3
marquardt-scaled      H -       | 30 11.0 12.6 | 9 92 134    | 25 17.9 22.4 | 28 13.9 16.9
marquardt-scaled      G -       | 30 10.5 14.8 | 6 75 170    | 16 15.9 24.9 | 28 11.2 22.1
marquardt-corrected   G -       | -            | -           | -            | -
line-marquardt        H at-qi   | 30 8.9 15.6  | 10 69 165   | 18 12.3 23.3 | 27 10.4 20.2
line-marquardt        H armijo  | 30 10.2 11.6 | 10 81 121   | 20 14.7 17.9 | 29 12.1 15.4
line-marquardt        H fletcher| -            | -           | -            | -
line-marquardt        H brent   | 30 8.1 53.4  | -           | -            | -
line-marquardt        G at-qi   | -            | 7 69 325    | 20 12.7 24.1 | -
line-marquardt-scaled H at-qi   | 30 9.5 17.2  | 8 66 156    | 25 13.2 25.1 | 27 10.9 21.4
line-marquardt-scaled G at-qi   | 29 11.0 25.9 | 5 106 590   | -            | 14 17.3 60.1
greenstadt            H at-qi   | 30 9.1 17.9  | 7 58 148    | 17 10.2 19.2 | 22 12.5 29.8
greenstadt-scaled     H at-qi   | 30 9.5 19.1  | 6 60 158    | 20 10.5 21.0 | 24 12.1 28.3
gill-murray           H at-qi   | 30 11.3 28.8 | 8 77 275    | 22 11.4 25.7 | 15 11.7 32.3
fletcher-freeman      H at-qi   | 30 11.1 23.1 | 9 81 236    | 21 12.0 26.1 | 22 15.6 41.8
bfgs                  - at-qi   | 30 18.4 56.1 | 8 201 540   | 18 24.6 81.4 | 24 22.2 58.4
dfp                   - at-qi   | 30 23.6 63.4 | 7 444 1077  | 18 28.8 89.3 | 22 32.6 73.8
sr1                   - at-qi   | 30 19.3 57.9 | 9 232 605   | 17 22.7 79.4 | 26 25.6 64.2
broyden               - at-qi   | -            | -           | -            | -
broyden-symmetric     - at-qi   | -            | -           | -            | -
conjugate-gradients   - at-qi   | 30 40.9 90.0 | -           | 17 65.6 453  | 30 71.4 286
fletcher-reeves       - at-qi   | 30 41.4 91.4 | 0           | 17 77.9 548  | 30 78.8 320
steepest-descent      - at-qi   | -            | -           | -            | -
"""


@dataclass
class Trace:
    """Watches one run: where it took derivatives, and how many costs it had taken by then."""

    evaluations: int = 0
    iterates: list = field(default_factory=list)

    def watch(self, run):
        cost, jacobian = TargetError.cost, TargetError.jacobian

        def counted(objective, x, levels=None):
            self.evaluations, self.x, self.terms = self.evaluations + 1, x.copy(), objective.terms
            return cost(objective, x, levels)

        def noted(objective):
            if not self.iterates or not np.array_equal(self.x, self.iterates[-1][0]):
                self.iterates.append((self.x, self.evaluations))
            return jacobian(objective)

        with mock.patch.multiple(TargetError, cost=counted, jacobian=noted):
            return run()

    def work(self):
        points, evaluations = zip(*self.iterates, strict=True)
        first = np.argmax(np.abs(np.array(points) - points[-1]).max(axis=1) < 1e-3)
        return first + 1, evaluations[first]


def polezero_run(example, start, options):
    return problems.solve_example(example, start=start, max_iterations=LIMIT, **options).cost


def scipy_problem(example, start):
    """The library's residuals and first point, with the factor from their squares to the cost."""
    trace = Trace()
    found = trace.watch(lambda: problems.solve_example(example, start=start, max_iterations=1))
    return trace.terms, trace.iterates[0][0], found.cost / TargetError(trace.terms).cost(trace.x)


def scipy_run(method, terms, x, factor):
    """With the same analytic Jacobian. The gain or offset is one more variable."""
    objective, size = TargetError(terms), len(x)
    objective.cost(x)
    start = np.append(x, objective.levels if terms[0].level is None else [])
    latest = [start]

    def residuals(point):
        latest[0] = point.copy()
        objective.cost(point[:size], point[size:])
        return objective.residuals

    def jacobian(point):
        if not np.array_equal(point, latest[0]):
            residuals(point)
        return objective.jacobian()[: len(point)].T

    with np.errstate(all="ignore"):
        found = optimize.least_squares(
            residuals, start, jacobian, method=method, ftol=1e-12, xtol=1e-12, max_nfev=4 * LIMIT
        )
    return 2 * found.cost * factor


def measure(example, runs):
    work, before = [], time.process_time()
    for run in runs:
        trace = Trace()
        if abs(trace.watch(run) / problems.COSTS[example] - 1) < 1e-3:
            work.append(trace.work())
    means = "{:.1f} {:.1f}".format(*np.mean(work, axis=0)) if work else ""
    return f"{len(work)} {means}", time.process_time() - before


def compare(example, seed, times, only):
    starts = problems.thesis_starts(example, times * STARTS[example], seed)
    print(f"\nExample {example.upper()}: {len(starts)} starts, and {STARTS[example]} in the thesis")
    print(f"{'':44}{'polezero':20}{'thesis':16}time")
    prepared, unit = [scipy_problem(example, start) for start in starts], None
    for method in ("lm", "trf"):
        cell, seconds = measure(example, [partial(scipy_run, method, *each) for each in prepared])
        unit = unit or seconds
        print(f"{'scipy least_squares ' + method:44}{cell:20}{'-':16}{seconds / unit:.1f}")
    for line in METHODS.strip().splitlines():
        names, *published = (cell.strip() for cell in line.split("|"))
        method, matrix, search = names.split()
        if only and method not in only.split(","):
            continue
        options = {
            "method": method,
            "matrix": {"H": "hessian", "G": "gauss-newton"}.get(matrix),
            "line_search": search.strip("-") or None,
        }
        cell, seconds = measure(
            example, [partial(polezero_run, example, s, options) for s in starts]
        )
        label, thesis = " ".join(filter(None, options.values())), published["abce".index(example)]
        print(f"{label:44}{cell:20}{thesis:16}{seconds / unit:.1f}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", nargs="*", default=list(STARTS))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--times", type=int, default=1, help="multiplies the number of starts")
    parser.add_argument("--only")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", polezero.InputWarning)
    for name in arguments.examples:
        compare(name, arguments.seed, arguments.times, arguments.only)

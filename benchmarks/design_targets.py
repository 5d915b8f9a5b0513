"""What `fit` and `design` reach, beside published results and independent answers.

python benchmarks/design_targets.py [--seed N] [PART ...]

The parts are published, recovery, noise, elliptic, bits, minimax and default.
"""

import argparse
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import signal

import polezero

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import filter_problems as problems


def published(seed):
    for matrix in ("gauss-newton", "hessian"):
        error, count = problems.table_7_1(matrix)
        print(f"Table 7.1, {matrix}: error {error:.1e}; within 10 LSB after {count} iterations")
    for name, best in problems.COSTS.items():
        costs = [problems.solve_example(name, seed=seed + k).cost for k in range(20)]
        hits = np.sum(np.array(costs) < best * 1.00001)
        print(f"Example {name.upper()}, no start: {np.median(costs):.7g}, for {hits} of 20 seeds")
    starts = problems.thesis_starts("e", 300, seed)
    hits = sum(
        problems.solve_example("e", start=start).cost < problems.COSTS["e"] * 1.00001
        for start in starts
    )
    print(f"Example E: {hits} of {len(starts)} random starts")
    print(f"Example D, column A: {problems.solve_example('d', start=problems.COLUMN_A).cost:.7g}")
    print(f"Example D, no start: {problems.solve_example('d', seed=seed).cost:.7g}")
    costs = [
        problems.solve_example("differentiator", bits=6, seed=seed + k).cost for k in range(20)
    ]
    print(f"Differentiator at 6 bits, 20 seeds: {min(costs):.5g} to {max(costs):.5g}")
    for formulation in (None, 1, 2):
        kind = f"bounded, formulation {formulation}" if formulation else "free"
        print(f"Line filter, {kind}: {problems.solve_line_filter(formulation).cost:.5g}")


def recovery(seed, cases=100):
    rng, errors = np.random.default_rng(seed), []
    for _ in range(cases):
        b, a = problems.random_system(rng)
        u = rng.standard_normal(1000)
        found = polezero.fit(signal.lfilter(b, a, u), u, len(a) - 1, len(b) - 1)
        errors.append(problems.coefficient_error(found.sos, b, a))
    hits = np.sum(np.array(errors) < 1e-6)
    print(f"Noiseless: {hits} of {cases} to 1e-6 (median error {np.median(errors):.1e})")


def noise(seed, cases=100):
    rng, ratios = np.random.default_rng(seed), []
    for _ in range(cases):
        b, a = problems.random_system(rng)
        u, y = problems.noisy_record(rng, b, a, decibels=rng.uniform(10, 40))
        orders = len(a) - 1, len(b) - 1
        found = signal.sosfilt(polezero.fit(y, u, *orders).sos, u)
        ratios.append(np.sum((found - y) ** 2) / problems.steiglitz_mcbride_cost(y, u, *orders))
    print(
        f"With noise, cost over Steiglitz-McBride's: no worse in "
        f"{np.sum(np.array(ratios) < 1 + 1e-9)} of {cases}; "
        f"least {min(ratios):.3f}, median {np.median(ratios):.4f}, greatest {max(ratios):.7f}"
    )


def elliptic(seed, cases=6):
    rng = np.random.default_rng(seed)
    print("Minimax ripple, between the points too, over the elliptic filter's")
    for order in range(4, 11):
        ratios, ripples, start = [], [], time.process_time()
        for _ in range(cases):
            edges = problems.random_edges(rng)
            ripples.append(problems.elliptic_ripple(order, *edges))
            ratios.append(problems.low_pass_ripple(order, *edges) / ripples[-1])
        print(
            f"  order {order}: {min(ratios):.4f} to {max(ratios):.4f}, for ripples of "
            f"{min(ripples):.0e} to {max(ripples):.0e}; "
            f"{(time.process_time() - start) / cases:.1f} s each"
        )


def bits(seed, cases=20):
    rng, ratios = np.random.default_rng(seed), []
    for _ in range(cases):
        order, length = rng.integers(3, 9), rng.integers(5, 11)
        w, target = problems.low_pass(*problems.random_edges(rng), points=40)
        exact = polezero.design(w, target, "magnitude", order, order)
        found = polezero.design(w, target, "magnitude", order, order, bits=length)
        rounded = np.round(exact.sections * 2**length) / 2**length
        ratios.append(found.cost / problems.magnitude_cost(rounded, w, target))
    print(
        f"Cost with bits over rounding's, {cases} low-pass filters: least {min(ratios):.2g}, "
        f"median {np.median(ratios):.2g}, greatest {max(ratios):.2g}"
    )


def minimax(seed, cases=5):
    rng = np.random.default_rng(seed)
    filters = [(rng.integers(4, 9), *problems.random_edges(rng)) for _ in range(cases)]
    print(f"Ripple over the elliptic filter's, {cases} low-pass filters of order 4 to 8")
    smooth = [
        (name, how) for name in ("least-pth", "charalambous") for how in ("fixed", "variable")
    ]
    for name, sampling in [*smooth, ("grazor-1", "fixed"), ("grazor-2", "fixed")]:
        start = time.process_time()
        ratios = [
            problems.low_pass_ripple(*spec, minimax=name, sampling=sampling)
            / problems.elliptic_ripple(*spec)
            for spec in filters
        ]
        print(
            f"  {name}, {sampling}: median {np.median(ratios):.4f}, greatest {max(ratios):.4f}; "
            f"{(time.process_time() - start) / cases:.1f} s each"
        )


def default(seed, cases=6):
    """The methods that lead chapter 5's comparison, where small errors make the valleys narrow."""
    rng, w = np.random.default_rng(seed), np.linspace(0, np.pi, 200)
    filters = []
    for _ in range(cases):
        passband = rng.uniform(0.3, 2)
        filters.append((rng.integers(8, 11), passband, passband + rng.uniform(0.4, 0.8)))
    shapes = [
        problems.magnitude(signal.butter(order, edge / np.pi, output="sos"), w)
        for order, edge, _ in filters
    ]
    print(f"Worst of {cases}: ripple over the elliptic filter's; error on a Butterworth magnitude")
    for method, matrix in [
        ("auto", None),
        ("marquardt", "hessian"),
        ("marquardt", "gauss-newton"),
        ("marquardt-corrected", "gauss-newton"),
    ]:
        options, start = {"method": method, "matrix": matrix}, time.process_time()
        ratio = max(
            problems.low_pass_ripple(*spec, **options) / problems.elliptic_ripple(*spec)
            for spec in filters
        )
        error = max(
            polezero.design(w, shape, "magnitude", order, order, **options).max_error
            for shape, (order, *_) in zip(shapes, filters, strict=True)
        )
        seconds = time.process_time() - start
        print(f"  {method} {matrix or ''}: {ratio:.3f}; {error:.0e}; {seconds:.0f} s", flush=True)


if __name__ == "__main__":
    every = published, recovery, noise, elliptic, bits, minimax, default
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", polezero.InputWarning)
    for name in arguments.parts:
        parts[name](arguments.seed)

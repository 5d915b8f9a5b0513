"""A tracker's kernel gives every minimisation to its solver."""

import numpy as np
import pytest
from scipy import signal

from polezero._cepstrum.frames import Frames
from polezero._cepstrum.homomorphic import FixedLifter
from polezero._cepstrum.pitch import PitchTracker
from polezero._ident._marquardt import Outcome
from polezero._ident.solver.cascade import Cascade
from polezero._ident.solver.marquardt import Target, minimize
from polezero._ident.tracking.fixed_order import FixedOrderFitter
from polezero._ident.tracking.solvers import Answer, delegate


@pytest.fixture(scope="module")
def targets():
    poles = np.convolve([1, -1.2, 0.9], [1, 1, 0.9])
    samples = signal.lfilter([1, 0, 0.8], poles, np.random.default_rng(0).normal(size=3000))
    frames = Frames(samples, 0, np.arange(500.0, 2500, 250))
    pitch = PitchTracker(10_000, 0.025, 0.01, 60, 800).run(frames)
    return FixedLifter(10_000, 0.0256, 5000, False).run(frames, pitch)


def fit(targets, solve=None):
    solver = delegate(solve) if solve else None
    return FixedOrderFitter(4, 2, "impulse", "gauss-newton", solver=solver).run(targets)


def test_a_problem_says_all_that_the_compiled_solver_needs(targets):
    def solve(problem):
        error = "impulse" if problem.on_impulse else "cepstrum"
        found = minimize(
            Target(problem.target, error, np.sqrt(problem.weights)),
            Cascade(*np.split(problem.start, [problem.numerators])),
            zero_radius=problem.radius[0],
            pole_radius=problem.radius[-1],
            free=problem.free,
            pair=problem.pair,
            max_iterations=problem.max_iterations,
            step_tolerance=problem.step_tolerance,
            cost_tolerance=problem.cost_tolerance,
        )
        return Answer(found.model.vector().reshape(-1, 2), found.cost, found.iterations)

    ours, native = fit(targets, solve), fit(targets)
    np.testing.assert_allclose(ours.sections, native.sections, atol=1e-8)
    assert ours.iterations.tolist() == native.iterations.tolist()


def test_nothing_is_minimised_behind_the_solver(targets):
    fits = fit(targets, lambda problem: Answer(np.full((3, 2), problem.frame / 100), 1.0, 0))
    assert (np.arange(len(targets)) / 100 == fits.sections.T).all()
    assert not fits.iterations.any()


def test_an_overflow_is_marked(targets):
    fits = fit(targets, lambda problem: Answer(problem.start, np.nan, 1, Outcome.OVERFLOW))
    assert fits.overflow.all()


def test_what_the_solver_raises_is_raised_and_it_is_not_called_again(targets):
    calls = []

    def solve(problem):
        calls.append(problem)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit(targets, solve)
    assert len(calls) == 1

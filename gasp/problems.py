"""A solver's `Problem` as a job for the machine, and the machine's outcome as an `Answer`."""

import math

import numpy as np

from polezero._cepstrum.homomorphic import TERMS
from polezero._gasp import job
from polezero._ident._marquardt import Outcome
from polezero._ident.tracking.solvers import Answer, Problem

_OUTCOMES = {"converged": Outcome.CONVERGED, "limit": Outcome.LIMIT, "overflow": Outcome.OVERFLOW}


def solve(
    processor: job.Processor,
    problem: Problem,
    frame: job.Frame | None = None,
    preemphasis: bool = False,
) -> tuple[Answer, float]:
    """The answer, and the machine's seconds. With `frame`, the machine makes the target itself."""
    order, zeros = np.arange(len(problem.start)), problem.numerators
    if problem.on_impulse:
        order[zeros:] = zeros + job.spread(problem.start[zeros:])
    try:
        source = frame or _target(problem)
    except OverflowError:
        return Answer(problem.start, math.inf, 0, Outcome.OVERFLOW), 0 * processor.seconds  # or NaN
    setup = _setup(problem, order, preemphasis)
    outcome = processor.solve(job.Job(setup, job.to_coefficients(problem.start[order]), source))
    sections = np.empty(problem.start.shape)
    sections[order] = np.reshape(outcome.coefficients, (-1, 2)) / job.ONE
    cost = math.inf if outcome.status == "overflow" else outcome.cost
    return Answer(sections, cost, outcome.iterations, _OUTCOMES[outcome.status]), processor.seconds


def _target(problem: Problem) -> job.Block:
    terms = problem.target
    return job.to_block(terms if problem.on_impulse else np.arange(len(terms)) * terms)


def _setup(problem: Problem, order: np.ndarray, preemphasis: bool) -> job.Setup:
    if not problem.free[:, 0].all():
        raise ValueError("the machine can hold only the second coefficient of a section")
    first_order = (~problem.free[order, 1]).tolist()
    # The firmware pairs real roots anew exactly when it has no springs.
    has_springs = problem.stiffness.any() or not problem.pair
    return job.Setup(
        sections=tuple(map(job.section_within, problem.radius[order].tolist(), first_order)),
        numerators=problem.numerators,
        length=len(problem.target),
        # A problem weights squared residuals, and the machine weights the residuals themselves.
        weights=() if problem.on_impulse else job.to_words(np.sqrt(problem.weights)),
        springs=_springs(problem, order) if has_springs else (),
        hessian=problem.hessian,
        max_iterations=problem.max_iterations,
        step_tolerance=round(problem.step_tolerance * job.ONE),
        cost_bits=round(-math.log2(max(problem.cost_tolerance, 2**-30))),
        terms=TERMS,
        preemphasis=preemphasis,
    )


def _springs(problem: Problem, order: np.ndarray) -> tuple[job.Spring, ...]:
    own = np.sqrt(problem.stiffness[order])
    cross = own * np.outer(problem.shear[order], (1, 0))
    return tuple(map(job.Spring, *map(job.to_words, (own, cross, problem.anchor[order]))))

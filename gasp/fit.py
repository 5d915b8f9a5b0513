"""Fitting one impulse response on the engine `fixed` or `gasp`."""

import warnings
from dataclasses import dataclass

import numpy as np

from polezero._errors import InputError, InputWarning
from polezero._gasp import job
from polezero._gasp.processors import make_processor
from polezero._ident.solver.cascade import roots


@dataclass(frozen=True)
class ImpulseFit:
    numerator: np.ndarray  # (sections, 2)
    denominator: np.ndarray
    iterations: int
    status: str  # "converged", "limit" or "overflow"
    machine_time: float  # seconds; NaN unless the engine is "gasp"


def fit_impulse(
    target: np.ndarray,
    numerator: np.ndarray,
    denominator: np.ndarray,
    *,
    engine: str,
    matrix: str = "gauss-newton",
    free: np.ndarray | None = None,
) -> ImpulseFit:
    """Fit a response that starts with 1, from the given sections.

    `free` is (sections, 2), the numerator's first, and False for the b of a first-order section.
    """
    start = np.concatenate((np.reshape(numerator, (-1, 2)), np.reshape(denominator, (-1, 2))))
    zeros = len(numerator)
    _check_size(engine, len(start), len(target))
    try:
        block = job.to_block(np.asarray(target, float))
    except OverflowError:
        raise InputError(
            f"engine {engine} cannot hold a response that grows to "
            f"{np.abs(target).max():.3g} times its first sample; use engine native"
        ) from None
    order = np.concatenate((np.arange(zeros), zeros + job.spread(start[zeros:])))
    first_order = np.zeros(len(start), bool) if free is None else ~np.asarray(free, bool)[:, 1]
    setup = job.Setup(
        sections=tuple(job.section_within(1, flag) for flag in first_order[order].tolist()),
        numerators=zeros,
        length=len(target),
        hessian=matrix == "hessian",
        max_iterations=200,
        cost_bits=14,
    )
    processor = make_processor(engine)
    outcome = processor.solve(job.Job(setup, job.to_coefficients(start[order]), block))
    found = np.empty(start.shape)
    found[order] = np.reshape(outcome.coefficients, (-1, 2)) / job.ONE
    on_circle = np.abs(roots(found[:zeros])).max(initial=0) > 0.999
    if on_circle and outcome.cost > 1e-3 * np.sum(np.square(target)):
        warnings.warn(
            f"engine {engine} keeps zeros inside the unit circle, and one has stopped at it; "
            "engine native may fit better",
            InputWarning,
            stacklevel=4,
        )
    return ImpulseFit(
        found[:zeros], found[zeros:], outcome.iterations, outcome.status, processor.seconds
    )


def _check_size(engine: str, sections: int, length: int) -> None:
    if not 0 < sections <= job.MOST_SECTIONS:
        raise InputError(
            f"engine {engine} fits 1 to {job.MOST_SECTIONS} second-order sections, not {sections}"
        )
    longest = min(job.MOST_LENGTH, job.HEAP // sections - 4)
    if length > longest:
        raise InputError(
            f"engine {engine} has memory for {longest} samples at this order, not {length}; "
            "pass a shorter response"
        )

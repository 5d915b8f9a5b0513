"""What `fit` and `design` return."""

from dataclasses import dataclass

import numpy as np

from polezero._errors import InputError
from polezero._ident.solver.descent import Run


@dataclass(frozen=True, eq=False)
class Filter:
    """A stable cascade of second-order sections, and how near it came to its target.

    sos: (sections, 6) with the gain included, for `scipy.signal.sosfilt`.
    sections, gain: the same filter with the gain apart; with `bits`, multiples of 2**-bits.
    cost: the sum of |weighted error|**norm, or for minimax the largest.
    max_error: the largest error without its weight, in the target's unit.
    iterations, evaluations: the work from the start that gave this filter.
    status: "converged", "limit" or "interrupted"; on the 16-bit engines, also "overflow".
    offset: samples by which the group delay exceeds its target.
    machine_time: seconds on the engines gasp and gasp2.
    relative_error: of `fit` and of a complex response: the weighted error's root mean square, as a
        share of the target's.
    delay: of a complex response: samples, not only whole, by which the target lags `sos`.
    peaks: of an equaliser: (sections, 3), the centre frequency, Q and gain in dB of each section.
    """

    sos: np.ndarray
    sections: np.ndarray
    gain: float
    cost: float
    max_error: float
    iterations: int
    evaluations: int
    status: str
    offset: float | None = None
    machine_time: float | None = None
    relative_error: float | None = None
    delay: float | None = None
    peaks: np.ndarray | None = None


def make_filter(
    sections: np.ndarray,
    gain: float,
    run: Run,
    residuals: np.ndarray,
    p: float,
    max_error: float,
    fixed: np.ndarray | None = None,
    offset: float | None = None,
) -> Filter:
    sos, sizes = sections.copy(), np.abs(residuals)
    # The gain leaves the numbers that the user fixed alone, if any row is without them.
    held = np.zeros(len(sos), dtype=bool)
    if fixed is not None:
        held[: len(fixed)] = fixed[: len(sos), :3].any(axis=1)
    sos[np.argmin(held), :3] *= gain
    if not (np.isfinite(sos).all() and np.isfinite(sizes).all()):
        raise InputError("the numbers are too large or too small to fit; scale them nearer to 1")
    cost = float(sizes.max() if p == np.inf else np.sum(sizes**p))
    work = run.iterations, run.evaluations, run.status
    return Filter(sos + 0.0, sections, float(gain), cost, float(max_error), *work, offset)

"""Find the cascade that comes nearest to a magnitude, a group delay, or both."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from polezero._ident.design.specification import LOG_POWER_PER_DB, Curve
from polezero._ident.design.starts import CurveStarts
from polezero._ident.solver.norms import Power
from polezero._ident.solver.objective import TargetError
from polezero._ident.solver.request import Request
from polezero._ident.solver.result import Filter, make_filter
from polezero._ident.solver.search import Plan, search


def approximate(
    curves: Sequence[Curve], request: Request, plan: Plan, allpass: bool, offset: float | None
) -> Filter:
    """`curves` is one curve, or a magnitude and then a delay. An all-pass request has no zeros."""
    has_delay = curves[-1].response == "group-delay"
    layout, region, x = request.arrange(reflect=not has_delay)
    terms = [curve.term(region, allpass, offset) for curve in curves]
    # Residuals near 1 keep their squares from overflowing.
    sizes = [term.weights * (term.target if term.has_gain else 1) for term in terms]
    unit = 2.0 ** np.frexp(max(size.max() for size in sizes))[1]
    terms = [replace(term, weights=term.weights / unit) for term in terms]
    given = None if request.start is None else x
    run = search(terms, region, plan, CurveStarts(curves, terms, region, x, allpass), given)

    reached = TargetError(terms, Power(plan.p))
    reached.cost(run.x)
    max_error = np.abs(reached.residuals[reached.rows[0]] / terms[0].weights).max()
    if curves[0].response == "log-magnitude":
        max_error /= LOG_POWER_PER_DB
    sections = layout.sos(run.x)
    for row, order in zip(sections, layout.poles, strict=True) if allpass else ():
        row[: order + 1] = row[3 : 4 + order][::-1]
    gain, residuals = curves[0].gain(reached.levels[0]), reached.residuals * unit
    offset = 0.0 - reached.levels[-1] if has_delay else None
    return make_filter(sections, gain, run, residuals, plan.p, max_error, request.fixed, offset)

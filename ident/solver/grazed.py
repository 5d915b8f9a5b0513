"""Grazor search on a filter's residuals, with the limit on pole radius as its constraints."""

from dataclasses import replace

import numpy as np

from polezero._ident.solver.descent import Run
from polezero._ident.solver.grazor import Functions, constrained_grazor
from polezero._ident.solver.minimax import Stages, least_pth
from polezero._ident.solver.norms import PEAK
from polezero._ident.solver.objective import TargetError

_ROUND = 100  # iterations between changes of variables


def graze(stages: Stages, run: Run, formulation: int) -> Run:
    """Grazor search uses gradients alone, so it sets out from the least-8th design."""
    run = stages.peak(least_pth(stages, run, 8))
    limit = run.iterations + stages.method.max_iterations
    while run.iterations < limit:
        found = stages.peak(_round(stages, run.x, formulation, min(_ROUND, limit - run.iterations)))
        if not found.cost < run.cost * (1 - 1e-5):
            return replace(run.then(found), x=run.x, cost=run.cost, status="converged")
        run = run.then(found)
    return replace(run, status="limit")


def _round(stages: Stages, start: np.ndarray, formulation: int, limit: int) -> Run:
    """Search in variables that each move the residuals equally, as a share of the largest."""
    region, objective, size = stages.region, TargetError(stages.terms, PEAK), len(start)
    peak = np.sqrt(objective.cost(start))
    origin = np.append(start, objective.levels)
    free = np.append(region.free, [term.level is None for term in stages.terms])
    jacobian = objective.jacobian()[free] / peak
    lengths = np.maximum(np.linalg.norm(jacobian, axis=1), 1e-300)
    values, vectors = np.linalg.eigh(jacobian @ jacobian.T / np.outer(lengths, lengths))
    axes = np.zeros((len(free), len(values)))
    axes[free] = vectors / np.sqrt(np.maximum(values, 1e-8)) / lengths[:, None]
    axes *= np.sqrt(jacobian.shape[1] / len(values))

    def sizes(step: np.ndarray) -> np.ndarray:
        point = origin + axes @ step
        objective.cost(point[:size], point[size:])
        return np.abs(objective.residuals) / peak

    def gradients(step: np.ndarray) -> np.ndarray:
        sizes(step)
        return (objective.jacobian() * np.sign(objective.residuals) / peak).T @ axes

    # Each constraint is a distance in the new variables, so that one weight suits them all.
    edges = region.edge_gradients() @ axes[:size]
    reach = np.linalg.norm(edges, axis=1)
    reach[reach == 0] = np.inf
    slack = -region.excess(start).ravel() / reach
    inward = -edges / reach[:, None]
    # Formulation 2 lets a constraint be broken by max y / w, so its edges are drawn in by that.
    weight, margin = (10.0, 0.0) if formulation == 1 else (100.0, 0.01)
    constraints = Functions(
        lambda step: np.where(reach < np.inf, slack - margin + inward @ step, 1), lambda _: inward
    )
    run = constrained_grazor(
        Functions(sizes, gradients), constraints, np.zeros(len(values)), formulation, weight, limit
    )
    return replace(run, x=region.confine(start + axes[:size] @ run.x))

"""The local minimisers, by name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, cycle

import numpy as np
from scipy import optimize

from polezero._ident.solver import marquardt, newton, secant
from polezero._ident.solver.descent import (
    STEP_TOLERANCE,
    AlongLine,
    CorrectedMarquardt,
    Run,
    ScaledTrueMarquardt,
    Stepper,
    descend,
)
from polezero._ident.solver.line_search import LINE_SEARCHES
from polezero._ident.solver.norms import SQUARES, Norm
from polezero._ident.solver.objective import TargetError, Term
from polezero._ident.solver.progress import stopping
from polezero._ident.solver.region import Region

MATRIX_RULES: dict[str, Callable[[], newton.Rule]] = {
    "line-marquardt": newton.Marquardt,
    "line-marquardt-scaled": lambda: newton.Scaled(newton.Marquardt()),
    "greenstadt": lambda: newton.greenstadt,
    "greenstadt-scaled": lambda: newton.Scaled(newton.greenstadt),
    "gill-murray": lambda: newton.gill_murray,
    "fletcher-freeman": newton.FletcherFreeman,
}
GRADIENT_RULES: dict[str, Callable[[], newton.Rule]] = {
    "bfgs": lambda: secant.QuasiNewton(secant.bfgs),
    "dfp": lambda: secant.QuasiNewton(secant.dfp),
    "sr1": lambda: secant.QuasiNewton(secant.sr1),
    "broyden": lambda: secant.QuasiNewton(secant.broyden),
    "broyden-symmetric": lambda: secant.QuasiNewton(secant.symmetric_broyden),
    "conjugate-gradients": lambda: secant.ConjugateGradients(secant.hestenes_stiefel),
    "fletcher-reeves": lambda: secant.ConjugateGradients(secant.fletcher_reeves),
    "steepest-descent": secant.ConjugateGradients,
}
RULES = MATRIX_RULES | GRADIENT_RULES
TRUE_MARQUARDT: dict[str, Callable[[], Stepper]] = {
    "marquardt-scaled": ScaledTrueMarquardt,
    "marquardt-corrected": CorrectedMarquardt,
}
MATRIX_METHODS = ("auto", "marquardt", *TRUE_MARQUARDT, *MATRIX_RULES)
METHODS = (*MATRIX_METHODS, *GRADIENT_RULES, "simplex")
MATRICES = ("gauss-newton", "hessian")

_ROUND = 40  # iterations of the compiled solver between reflections, which it does not make
_TURNS = [
    ("marquardt-scaled", "hessian", _ROUND),
    ("marquardt-corrected", "gauss-newton", 2 * _ROUND),
]


class _Interruptible:
    """Ends the compiled solver where it stands, by showing it level ground."""

    def __init__(self, objective: TargetError):
        self.objective, self.cost = objective, objective.cost

    def derivatives(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (0 * x, 0 * np.eye(len(x))) if stopping() else self.objective.derivatives(x)


def _end_if_stopping(_: np.ndarray) -> None:
    if stopping():
        raise StopIteration  # as SciPy asks


@dataclass(frozen=True)
class Method:
    name: str = "auto"
    matrix: str = "gauss-newton"
    line_search: str = "at-qi"
    max_iterations: int = 2000
    tolerance: float = 1e-12  # the share of the cost that an iteration must remove
    enough: float = 0.0  # a cost at which "auto" takes no further turn

    def minimize(
        self, terms: Sequence[Term], x: np.ndarray, region: Region, norm: Norm = SQUARES
    ) -> Run:
        objective = TargetError(terms, norm, self.matrix == "hessian")
        if not region.free.any() or stopping():
            return Run(x, objective.cost(x), 0, 1)
        if self.name == "auto":
            return self._take_turns(terms, x, region, norm)
        if self.name == "marquardt":
            return self._in_rounds(self._compiled, objective, x, region)
        if self.name == "simplex":
            return self._in_rounds(self._simplex, objective, x, region)
        limits = self.max_iterations, self.tolerance
        return descend(objective, x, region, self._stepper, self.name in MATRIX_METHODS, *limits)

    def _stepper(self) -> Stepper:
        if self.name in RULES:
            return AlongLine(RULES[self.name](), LINE_SEARCHES[self.line_search])
        return TRUE_MARQUARDT[self.name]()

    def _take_turns(self, terms: Sequence[Term], x: np.ndarray, region: Region, norm: Norm) -> Run:
        """The compiled solver finishes most problems in one turn. For the rest, the scaled
        Hessian copes with large residuals and narrow bands, and corrected Gauss-Newton steps
        follow a curved valley."""
        run = Run(x, np.inf)
        for name, matrix, length in chain([("marquardt", self.matrix, _ROUND)], cycle(_TURNS)):
            length = min(length, self.max_iterations - run.iterations)
            turn = replace(self, name=name, matrix=matrix, max_iterations=length)
            last, run = run.cost, run.then(turn.minimize(terms, run.x, region, norm))
            # Each kind can stall where the other would not, so a second opinion ends the search.
            if not self.enough < run.cost < last * (1 - 100 * self.tolerance):
                return replace(run, status="converged")
            if run.iterations >= self.max_iterations:
                break
        return run

    def _in_rounds(
        self,
        solve: Callable[[TargetError, np.ndarray, Region, int], Run],
        objective: TargetError,
        x: np.ndarray,
        region: Region,
    ) -> Run:
        """Go on for as long as reflection and pairing open a way further down."""
        run, x = Run(x, np.inf), region.tidy(x)
        while True:
            last = run.cost
            run = run.then(solve(objective, x, region, self.max_iterations - run.iterations))
            x = region.tidy(run.x)
            settled = np.allclose(x, run.x, rtol=1e-7, atol=1e-7) and run.status == "converged"
            if settled or run.iterations >= self.max_iterations or not run.cost < last:
                return run

    def _compiled(self, objective: TargetError, x: np.ndarray, region: Region, left: int) -> Run:
        found = marquardt.minimize(
            _Interruptible(objective),
            region.cascade(x),
            zero_radius=np.inf,
            pole_radius=region.radius,
            free=region.free,
            max_iterations=min(left, _ROUND),
            step_tolerance=STEP_TOLERANCE,
            cost_tolerance=self.tolerance,
        )
        status = "converged" if found.status == "converged" else "limit"
        return Run(found.model.vector(), found.cost, found.iterations, found.evaluations, status)

    def _simplex(self, objective: TargetError, x: np.ndarray, region: Region, left: int) -> Run:
        basis = np.eye(len(x))[:, region.free.ravel()]
        size = basis.shape[1]
        found = optimize.minimize(
            lambda step: objective.cost(region.confine(x + basis @ step)),
            np.zeros(size),
            method="Nelder-Mead",
            callback=_end_if_stopping,
            options={
                "initial_simplex": 0.1 * np.eye(size + 1, size, -1),
                "maxiter": left,
                "xatol": np.sqrt(self.tolerance),
                "fatol": np.inf,
                "adaptive": size > 2,
            },
        )
        status = "converged" if found.success else "limit"
        return Run(region.confine(x + basis @ found.x), found.fun, found.nit, found.nfev, status)

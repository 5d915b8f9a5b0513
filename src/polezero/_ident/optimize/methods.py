"""The local minimisers, by name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from polezero._ident import marquardt
from polezero._ident.optimize import newton, secant
from polezero._ident.optimize.descent import (
    STEP_TOLERANCE,
    AlongLine,
    Run,
    ScaledTrueMarquardt,
    descend,
)
from polezero._ident.optimize.line_search import LINE_SEARCHES
from polezero._ident.optimize.norms import SQUARES, Norm
from polezero._ident.optimize.objective import Objective, Term
from polezero._ident.optimize.region import Region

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
MATRIX_METHODS = ("marquardt", "marquardt-scaled", *MATRIX_RULES)
METHODS = (*MATRIX_METHODS, *GRADIENT_RULES, "simplex")
MATRICES = ("gauss-newton", "hessian")

_ROUND = 40  # iterations of the compiled solver between reflections, which it does not make


@dataclass(frozen=True)
class Method:
    name: str = "marquardt"
    matrix: str = "gauss-newton"
    line_search: str = "at-qi"
    max_iterations: int = 1000
    tolerance: float = 1e-12  # the share of the cost that an iteration must remove

    def minimize(
        self, terms: Sequence[Term], x: np.ndarray, region: Region, norm: Norm = SQUARES
    ) -> Run:
        objective = Objective(terms, norm, self.matrix == "hessian")
        if not region.free.any():
            return Run(x, objective.cost(x), 0, 1)
        if self.name == "marquardt":
            return self._in_rounds(self._compiled, objective, x, region)
        if self.name == "simplex":
            return self._in_rounds(self._simplex, objective, x, region)
        search = LINE_SEARCHES[self.line_search]
        return descend(
            objective,
            x,
            region,
            (lambda: AlongLine(RULES[self.name](), search))
            if self.name in RULES
            else ScaledTrueMarquardt,
            self.name in MATRIX_METHODS,
            self.max_iterations,
            self.tolerance,
        )

    def _in_rounds(
        self,
        solve: Callable[[Objective, np.ndarray, Region, int], Run],
        objective: Objective,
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

    def _compiled(self, objective: Objective, x: np.ndarray, region: Region, left: int) -> Run:
        found = marquardt.minimize(
            objective,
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

    def _simplex(self, objective: Objective, x: np.ndarray, region: Region, left: int) -> Run:
        basis = np.eye(len(x))[:, region.free.ravel()]
        size = basis.shape[1]
        found = optimize.minimize(
            lambda step: objective.cost(region.confine(x + basis @ step)),
            np.zeros(size),
            method="Nelder-Mead",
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

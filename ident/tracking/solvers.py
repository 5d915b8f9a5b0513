"""The seam between a tracker's decisions and the minimiser that carries them out.

A tracker's kernel chooses starts, springs and orders, and gives every minimisation to its `Solver`.
A plain `Solver()` is the compiled Marquardt. `delegate` makes one from a Python function, which
is how another machine takes its place.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from polezero._ident._engines import PythonSolver, Solver
from polezero._ident._marquardt import Outcome


@dataclass(frozen=True)
class Problem:
    """Minimise the sum over n >= 1 of weights[n] * (model[n] - target[n])^2, and the springs.

    With (u, v) a section less its anchor, its springs cost
    stiffness[0] * (u + shear * v)^2 + stiffness[1] * v^2.
    """

    frame: int  # the row, in the block of targets that is being fitted
    start: np.ndarray  # (sections, 2); it may lie outside the radii
    numerators: int  # these sections come first
    free: np.ndarray  # (sections, 2); False where a coefficient keeps its start
    radius: np.ndarray  # (sections,); the roots stay within it
    stiffness: np.ndarray  # (sections, 2)
    anchor: np.ndarray  # (sections, 2)
    shear: np.ndarray  # (sections,)
    target: np.ndarray  # from term 0, which is not fitted
    weights: np.ndarray
    on_impulse: bool  # the target is an impulse response, not a cepstrum
    hessian: bool  # use it in place of the Gauss-Newton matrix
    pair: bool  # real roots may change sections (4.9.2)
    max_iterations: int
    step_tolerance: float  # stop when no coefficient moves by more
    cost_tolerance: float  # or when the cost falls by less than this share


@dataclass(frozen=True)
class Answer:
    sections: np.ndarray  # in the shape and order of the start
    cost: float  # with the springs'; NaN counts as infinite
    iterations: int
    outcome: Outcome = Outcome.CONVERGED


def delegate(solve: Callable[[Problem], Answer]) -> Solver:
    """If `solve` raises, it is not called again in that block, and the fitter's `run` raises."""
    return PythonSolver(lambda **parts: solve(Problem(**parts)))

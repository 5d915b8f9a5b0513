"""A raw record, and the least-squares problem that each structure of model makes of it.

output[n] = (B/A) input[n - delay] + free response + offset + drift n + noise
"""

from dataclasses import dataclass, field, replace

import numpy as np

from polezero._ident.identify.noise import Noise
from polezero._ident.solver.separable import Projection, Separable

RADIUS = 0.999999
_EXACT = 1e-13  # a share of the output's variance that is only rounding


@dataclass(frozen=True)
class Structure:
    poles: int
    zeros: int
    delay: int
    # The input at which the system rested before the record. If it is None, the state is fitted,
    # and the first `delay` samples are left out, as they answer an input that was not recorded.
    rest: float | None
    trends: int  # 0, 1 for an offset, or 2 for an offset and a drift

    @property
    def first(self) -> int:
        return self.delay if self.rest is None else 0

    @property
    def states(self) -> int:
        return max(self.poles, self.zeros) if self.rest is None else 0

    @property
    def unknowns(self) -> int:
        return self.poles + self.zeros + 1 + self.states + self.trends


@dataclass(frozen=True)
class Model:
    structure: Structure
    poles: np.ndarray
    variance: float  # of its errors, whitened as its experiment says
    status: str = "converged"


@dataclass(frozen=True)
class Experiment:
    input: np.ndarray
    output: np.ndarray
    noise: Noise = field(default_factory=Noise)
    held_out: int = 0  # samples at the end, which are simulated but not fitted

    def __len__(self) -> int:
        return len(self.output)

    def cut(self, part: slice) -> "Experiment":
        return replace(self, input=self.input[part], output=self.output[part])

    def is_outlasted(self, model: Model) -> bool:
        """Whether a mode still rings at the end of the record."""
        return bool(np.any(1 - np.abs(model.poles) < 3 / len(self)))

    def levels(self, structure: Structure) -> tuple[float, float]:
        """What is taken off the input and the output before they are fitted."""
        if not structure.trends:
            return structure.rest or 0.0, 0.0
        if structure.rest is None:
            return self.input.mean(), self.output.mean()
        return structure.rest, self.output[0]

    def trends(self, structure: Structure) -> np.ndarray:
        return np.linspace(-1, 1, len(self)) ** np.arange(structure.trends)[:, None]

    def problem(self, structure: Structure) -> Separable:
        first, delay = structure.first, structure.delay
        input_level, output_level = self.levels(structure)

        def weigh(rows: np.ndarray) -> np.ndarray:
            return self.noise.whiten(rows[..., : len(self) - first - self.held_out])

        return Separable(
            np.pad(self.input - input_level, (delay, 0))[first : len(self)],
            self.output[first:] - output_level,
            structure.poles,
            structure.zeros,
            RADIUS,
            weigh,
            transient=structure.rest is None,
            trends=self.trends(structure)[:, first:],
        )

    def settle(
        self,
        structure: Structure,
        poles: np.ndarray,
        relocations: int = 0,
        iterations: int = 15,
        tolerance: float = 3e-4,
    ) -> Model:
        """The local minimum from these poles; by default only near enough to compare it."""
        problem = self.problem(structure)
        x = problem.vector(poles)
        x = problem.relocate(x, relocations) if relocations else x
        run = problem.minimize(x, iterations, tolerance)
        floor = _EXACT * np.var(problem.target) + 1e-300
        return Model(
            structure, problem.roots(run.x), run.cost / len(problem.target) + floor, run.status
        )

    def project(self, model: Model) -> Projection:
        problem = self.problem(model.structure)
        return problem.project(problem.vector(model.poles))

    def residual(self, model: Model) -> np.ndarray:
        """Not whitened, from the structure's first sample."""
        fit = self.project(model)
        return fit.problem.output - fit.output()

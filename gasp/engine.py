"""The engines `fixed`, `gasp` and `gasp2` as a tracker's solver.

The tracker makes the decisions that it makes under `native`, from the machine's own results, and
the machine does every minimisation. The host only turns each problem into words.
"""

import numpy as np

from polezero._errors import InputError
from polezero._gasp import job
from polezero._gasp.problems import solve
from polezero._gasp.processors import make_processor
from polezero._ident.tracking.solvers import Answer, Problem, delegate


class MachineEngine:
    """Given `frame`, the number of samples in a frame, the machine makes its own targets."""

    def __init__(self, name: str, frame: int | None = None, preemphasis: bool = False) -> None:
        if frame and frame > job.MOST_FRAME:
            raise InputError(
                f"engine {name} takes frames of at most {job.MOST_FRAME} samples, but this "
                f"window at this ceiling has {frame}"
            )
        self.processor = make_processor(name, frame or 256)
        self.solver = delegate(self._solve)
        self._preemphasis = preemphasis
        self._samples: np.ndarray | None = None
        self._seconds: dict[int, float] = {}  # by row, for the frames that the machine has had

    def hear(self, samples: np.ndarray | None) -> None:
        self._samples = samples

    def machine_time(self, count: int) -> np.ndarray:
        rows, seconds = self._seconds, np.full(count, np.nan)
        self._seconds = {0: rows.pop(count)} if count in rows else {}
        seconds[list(rows)] = list(rows.values())
        return seconds

    def _solve(self, problem: Problem) -> Answer:
        row, frame = problem.frame, None
        if self._samples is not None:
            frame = job.Frame(None if row in self._seconds else job.digitise(self._samples[row]))
        answer, seconds = solve(self.processor, problem, frame, self._preemphasis)
        self._seconds[row] = self._seconds.get(row, 0) + seconds
        return answer

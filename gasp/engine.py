"""The engines `fixed` and `gasp`: the host's part in each preset.

Under the thesis preset the host hands over samples, and a cold start when the machine has no last
result or has lost its track. Under the speech preset it hands over the target, and the order and
springs that the native fitter chose. Otherwise the machine starts from its own last result.
"""

from dataclasses import dataclass, replace

import numpy as np

from polezero._cepstrum.homomorphic import TERMS
from polezero._cepstrum.targets import IMPULSE_LENGTH, Targets
from polezero._errors import InputError
from polezero._gasp import job, words
from polezero._gasp.processors import make_processor
from polezero._ident.tracking.fits import Fits, Fitter, Plan
from polezero._ident.tracking.fixed_order import LOST, POOR


@dataclass(frozen=True)
class Task:
    """What a preset asks of the machine."""

    engine: str
    error: str
    matrix: str
    preemphasis: bool
    exits: tuple[int, int, int]  # most iterations, the step in LSB, the bits of a change in cost
    frame: int | None  # samples in a frame, if the machine is to make its own targets


class GaspEngine:
    def __init__(self, task: Task, host: Fitter) -> None:
        if task.frame and task.frame > job.MOST_FRAME:
            raise InputError(
                f"engine {task.engine} takes frames of at most {job.MOST_FRAME} samples, but this "
                f"window at this ceiling has {task.frame}"
            )
        self._thesis = task.frame is not None
        self.slots = host.slots
        self._task, self._host = task, host
        self.processor = make_processor(task.engine, task.frame or 256)
        self._slots = np.zeros(0, int)  # those of the machine's sections, in its order
        self._usual = 0.0  # the misfit of recent frames

    def run(self, targets: Targets) -> Fits:
        hosted = self._host.run(targets)
        # The cost of a model with no roots.
        energy = np.maximum(hosted.cost, 1e-300) / np.maximum(hosted.misfit, 1e-300)
        sections = np.full_like(hosted.sections, np.nan)
        cost, seconds = np.full((2, len(targets)), np.nan)
        iterations, overflow = np.zeros_like(hosted.iterations), np.zeros(len(targets), bool)
        on_impulse = self._task.error == "impulse" and targets.samples is None
        impulses = targets.impulse() if on_impulse else None
        for i in range(len(targets)):
            if not targets.terms[i]:
                self._slots = self._slots[:0]
                continue
            start = self._start(hosted.plan, i)
            try:
                outcome = self.processor.solve(self._job(targets, impulses, hosted.plan, i, start))
            except OverflowError:  # the target has no representation in words
                outcome = job.Outcome(self._planned(hosted.plan, i), np.nan, 0, "overflow")
            else:
                if self._thesis and self._is_lost(outcome.cost / energy[i], cold=bool(start)):
                    outcome = self.processor.challenge(self._planned(hosted.plan, i))
                misfit = outcome.cost / energy[i]
                self._usual = misfit if start else (self._usual + misfit) / 2
                seconds[i] = self.processor.seconds
            sections[i, self._slots] = np.reshape(outcome.coefficients, (-1, 2)) / job.ONE
            cost[i], iterations[i] = outcome.cost, outcome.iterations
            if outcome.status == "overflow":
                overflow[i], self._slots = True, self._slots[:0]
        return Fits(sections, cost, iterations, cost / energy, overflow, seconds, hosted.plan)

    def _is_lost(self, misfit: float, cold: bool) -> bool:
        return not cold and misfit > min(LOST * self._usual, POOR[self._task.error])

    def _planned(self, plan: Plan, i: int) -> tuple[int, ...]:
        return job.to_coefficients(plan.start[i, self._slots])

    def _start(self, plan: Plan, i: int) -> tuple[int, ...] | None:
        used = np.flatnonzero(~np.isnan(plan.start[i, :, 0]))
        if (self._thesis or not plan.restarted[i]) and np.array_equal(used, np.sort(self._slots)):
            return None
        zeros, poles = np.split(used, [np.searchsorted(used, self.slots.numerators)])
        self._slots = np.concatenate((zeros, poles[job.spread(plan.start[i, poles])]))
        return self._planned(plan, i)

    def _job(
        self,
        targets: Targets,
        impulses: np.ndarray | None,
        plan: Plan,
        i: int,
        start: tuple[int, ...] | None,
    ) -> job.Job:
        slots, task = self._slots, self._task
        first_order = (~self.slots.free[slots, 1]).tolist()
        most_iterations, step_tolerance, cost_bits = task.exits
        setup = job.Setup(
            sections=tuple(map(job.section_within, plan.radius[i, slots].tolist(), first_order)),
            numerators=int(np.sum(slots < self.slots.numerators)),
            length=IMPULSE_LENGTH,
            hessian=task.matrix == "hessian",
            max_iterations=most_iterations,
            step_tolerance=step_tolerance,
            cost_bits=cost_bits,
            terms=TERMS,
            preemphasis=task.preemphasis,
        )
        if plan.stiffness[i, slots].any():
            setup = replace(setup, springs=_springs(plan, i, slots))
        if task.error == "cepstrum":
            length = int(targets.terms[i]) + 1
            setup = replace(
                setup, length=length, weights=_as_words(np.sqrt(targets.weights[i, :length]))
            )
        if targets.samples is not None:
            return job.Job(setup, start, samples=job.digitise(targets.samples[i]))
        if impulses is not None:
            return job.Job(setup, start, job.to_block(impulses[i]))
        gamma = np.arange(setup.length) * targets.cepstrum[i, : setup.length]
        return job.Job(setup, start, job.to_block(gamma))


def _springs(plan: Plan, i: int, slots: np.ndarray) -> tuple[job.Spring, ...]:
    # The host weights squared residuals, and the machine weights the residuals themselves.
    own = np.sqrt(plan.stiffness[i, slots])
    cross = own * np.outer(plan.shear[i, slots], (1, 0))
    return tuple(map(job.Spring, *map(_as_words, (own, cross, plan.anchor[i, slots]))))


def _as_words(values: np.ndarray) -> tuple[int, ...]:
    largest = words.value(0x7FFF)
    return tuple(map(words.from_value, np.clip(values, -largest, largest).ravel().tolist()))

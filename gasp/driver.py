"""The engine `gasp`: the host's side of the firmware's commands (firmware/main.asm)."""

import math
from functools import lru_cache

from polezero._gasp import words
from polezero._gasp._core import Stop
from polezero._gasp.assembler import load
from polezero._gasp.isa import CYCLE
from polezero._gasp.job import STATUSES, Job, Outcome, Setup
from polezero._gasp.machine import Machine
from polezero._gasp.program import Program
from polezero._gasp.source import FIRMWARE

SETUP, START, TARGET, SAMPLES, RIVAL = 1, 2, 3, 4, 5
# More than the largest job can take, so only faulty firmware meets it.
_MOST_CYCLES = 20_000_000_000


@lru_cache(maxsize=4)
def firmware(frame: int = 256) -> Program:
    return load(FIRMWARE / "main.asm", {"FRAME": frame})


class Driver:
    def __init__(self, program: Program, most_cycles: int = _MOST_CYCLES) -> None:
        self.machine = Machine(program)
        self.seconds = math.nan
        self._most_cycles = most_cycles
        self._setup: Setup | None = None
        self._began = 0  # the cycle at which the last job came
        self.machine.run(most_cycles)  # until it waits for its first command

    def solve(self, job: Job) -> Outcome:
        machine, self._began = self.machine, self.machine.core.cycles
        if job.setup != self._setup:
            machine.send(setup_words(job.setup))
            self._setup = job.setup
        if job.start is not None:
            machine.send([START, *map(words.join, job.start)])
        if job.samples is not None:
            machine.send([SAMPLES, *(job.samples & 0xFFFF).tolist()])
        elif job.target is not None:
            terms = job.target.exponent << 16 | job.target.mantissas & 0xFFFF
            machine.send([TARGET, *terms.tolist()])
        return self._answer(2 * len(job.setup.sections))

    def challenge(self, start: tuple[int, ...]) -> Outcome:
        self.machine.send([RIVAL, *map(words.join, start)])
        return self._answer(len(start))

    def _answer(self, size: int) -> Outcome:
        machine = self.machine
        stop, reply = machine.run(self._most_cycles), machine.receive()
        if stop != Stop.WAITING or len(reply) != 4 + size:
            raise machine.fault("the firmware did not answer the host")
        self.seconds = (machine.core.cycles - self._began) * CYCLE

        code, iterations, high, low, *coefficients = reply
        status = STATUSES[words.mantissa(code)]
        cost = math.nan if status == "overflow" else words.double_value(high, low)
        return Outcome(
            tuple(map(words.mantissa, coefficients)), cost, words.mantissa(iterations), status
        )


def setup_words(setup: Setup) -> list[int]:
    header = (
        SETUP, 2 * len(setup.sections), 2 * setup.numerators, setup.length,
        bool(setup.weights), bool(setup.springs), setup.hessian,
        setup.max_iterations, setup.step_tolerance, -setup.cost_bits,
        setup.terms, setup.preemphasis,
    )  # fmt: skip
    bounds = [n for s in setup.sections for n in (s.top, s.reach, s.slope, s.first_order)]
    springs = [word for s in setup.springs for word in (s.own, s.cross, s.anchor)]
    return [*map(words.join, (*header, *bounds)), *springs, *setup.weights]

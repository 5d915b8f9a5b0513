"""The engines `gasp` and `gasp2`: the host's side of the commands of firmware/main.asm."""

import math
from functools import lru_cache

import numpy as np

from polezero._gasp import words
from polezero._gasp._core import Stop
from polezero._gasp.assembler import load
from polezero._gasp.isa import CYCLE
from polezero._gasp.job import STATUSES, Block, Job, Outcome, Setup
from polezero._gasp.machine import Machine
from polezero._gasp.program import Program
from polezero._gasp.source import FIRMWARE

SETUP, START, TARGET, SAMPLES, SAME_SAMPLES = 1, 2, 3, 4, 6
SOURCES = {"gasp": FIRMWARE / "main.asm", "gasp2": FIRMWARE / "gasp2" / "main.asm"}
# More than the largest job can take, so only faulty firmware meets it.
_MOST_CYCLES = 20_000_000_000


@lru_cache(maxsize=4)
def firmware(engine: str = "gasp", frame: int = 256) -> Program:
    return load(SOURCES[engine], {"FRAME": frame})


class Driver:
    def __init__(self, program: Program, most_cycles: int = _MOST_CYCLES) -> None:
        self.machine = Machine(program)
        self.seconds = 0.0
        self._most_cycles = most_cycles
        self._setup: Setup | None = None
        self._by_dma = bool(program.constants["WITH_DMA"])
        self.machine.run(most_cycles)  # until it waits for its first command

    def solve(self, job: Job) -> Outcome:
        machine, source = self.machine, job.source
        began, size = machine.core.cycles, len(job.start)
        if job.setup != self._setup:
            machine.send(setup_words(job.setup))
            self._setup = job.setup
        machine.send([START, *map(words.join, job.start)])
        if isinstance(source, Block):
            machine.send(np.append(TARGET, source.exponent << 16 | source.mantissas & 0xFFFF))
        elif source.samples is None:
            machine.send([SAME_SAMPLES])
        else:
            machine.send([SAMPLES])
            machine.send(source.samples & 0xFFFF, self._by_dma)

        stop, reply = machine.run(self._most_cycles), machine.receive()
        if stop != Stop.WAITING or len(reply) != 4 + size:
            raise machine.fault("the firmware did not answer the host")
        self.seconds = (machine.core.cycles - began) * CYCLE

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

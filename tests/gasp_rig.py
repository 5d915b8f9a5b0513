"""What the tests of GASP share: small programs, single routines, mutations and seeded inputs."""

from dataclasses import replace
from unittest import mock

import numpy as np
from scipy import signal

from polezero._gasp import job, words
from polezero._gasp._core import Stop
from polezero._gasp.assembler import assemble
from polezero._gasp.driver import Driver, firmware, setup_words
from polezero._gasp.fixed.arithmetic import WIDE, from_machine
from polezero._gasp.job import Block
from polezero._gasp.machine import Machine

# Thesis, Table 7.1: the zeros' section, then the poles' two.
GENERATOR = np.array([[-1.718445, 0.864929], [-1.272766, 0.809998], [-0.099976, -0.559998]])
INITIAL_TRY = np.array([[-1.5, 0.75], [-1.0, 0.5], [0.0, -0.5]])


def as_sos(sections):
    return np.array([[1, *sections[0], 1, *sections[1]], [1, 0, 0, 1, *sections[2]]])


def impulse_response(sos, length):
    return signal.sosfilt(sos, np.eye(1, length)[0])


def run(text, inbox=(), cycles=100_000):
    """The machine, once it has run statements that are separated by new lines or `|`."""
    machine = Machine(assemble(text.replace("|", "\n") + "\nHALT"))
    machine.send([word & 0xFFFFF for word in inbox])
    machine.run(cycles)
    return machine


def mutated(change):
    """A context in which the simulated machines do `change(job)` in place of each job."""
    solve = Driver.solve
    return mock.patch.object(Driver, "solve", lambda self, case: solve(self, change(case)))


def deaf(case):
    """The machine hears nothing: it has only its start and its springs."""
    if isinstance(case.source, job.Frame):
        return replace(case, source=job.Frame(np.zeros(256, int)))
    setup = replace(case.setup, weights=(0,) * len(case.setup.weights))
    return job.Job(setup, case.start, Block(0 * case.source.mantissas, case.source.exponent))


def idle(case):
    """The machine gives back its start."""
    return replace(case, setup=replace(case.setup, max_iterations=0))


class Bench:
    """The firmware, started, with its memory open and any routine callable."""

    _STUB = 8100

    def __init__(self, engine, frame=256):
        self.program = firmware(engine, frame)
        self.machine = Machine(self.program)
        self.machine.run()
        self.core = self.machine.core

    def __getitem__(self, name):
        return (self.program.constants | self.program.labels)[name]

    def set(self, **variables):
        """A variable takes an integer, the name of an address, or a list of words."""
        for name, value in variables.items():
            value = self[value] if isinstance(value, str) else value
            self.core.write(False, self[name], value if type(value) is list else [value & 0xFFFF])

    def get(self, name, count=1):
        return self.core.read(False, self[name], count)

    def integers(self, name, count=1):
        return [words.mantissa(word) for word in self.get(name, count)]

    def put(self, array, content):
        if isinstance(content, Block):
            content = (content.exponent << 16 | content.mantissas & 0xFFFF).tolist()
        self.core.write(True, self[array], content)

    def data(self, where, count):
        return self.core.read(True, self[where] if isinstance(where, str) else where, count)

    def block(self, where, count):
        found = self.data(where, count)
        (exponent,) = {words.exponent(word) for word in found}
        return exponent, [words.mantissa(word) for word in found]

    def wides(self, where, count):
        found = self.data(where, 2 * count)
        return list(map(wide, found[::2], found[1::2]))

    def configure(self, setup, x=()):
        self.machine.send(setup_words(setup)[1:])
        self.call("SETUP")
        coefficients = [words.join(value, 8) for value in x]
        self.set(ACOEF=coefficients, BCOEF=coefficients)

    def call(self, routine, result=None, **registers):
        """Return the double at the unit `result`. OverflowError if the routine leaves V set."""
        lines = [f".machine {self.program.machine}", "CLEARV"]
        for k, (register, value) in enumerate(registers.items()):
            self.core.write(False, 8190 - k, [self[value] if isinstance(value, str) else value])
            lines.append(f"LOAD {8190 - k} -> {register}")
        lines.append(f"CALL {self[routine]}")
        if result:
            lines += [f"STORE {result} -> 8180", f"STORE {result}L -> 8181"]
        self.core.write(False, self._STUB, assemble("\n".join([*lines, "HALT"])).words)
        self.core.pc = self._STUB
        assert self.machine.run() == Stop.HALTED
        if self.core.registers()["V"]:
            raise OverflowError
        return wide(*self.core.read(False, 8180, 2)) if result else None


def wide(high, low):
    """A double in the model's units."""
    return int(words.double_value(high, low) * 2**WIDE)


def double(mantissa, exponent):
    return [
        (exponent & 15) << 16 | mantissa >> 16 & 0xFFFF,
        exponent >> 4 << 16 | mantissa & 0xFFFF,
    ]


def numbers(machine_words):
    return [from_machine(word) for word in machine_words]


def plain(block):
    return block.exponent, block.mantissas.tolist()


def values(block):
    return block.mantissas * 4.0 ** (1 - block.exponent)


def or_overflow(work):
    try:
        return work()
    except OverflowError:
        return "overflow"


def random_integers(rng, count, bits=16):
    """Of one of several kinds, the extremes among them."""
    top = 1 << bits - 1
    kinds = (
        lambda: rng.integers(-top, top, count),
        lambda: rng.integers(-top, top, count) >> rng.integers(bits),
        lambda: rng.integers(-top, top, count) >> rng.integers(bits, size=count),
        lambda: rng.choice([-top, top - 1, -1, 0, 1], count),
        lambda: np.full(count, rng.choice([-top, top - 1, -1, 0, 1])),
        lambda: np.eye(1, count, rng.integers(count), dtype=np.int64)[0] * rng.choice([-top, 1]),
        lambda: np.rint((top - 1) * np.cos(rng.uniform(0, 3.2) * np.arange(count))).astype(int),
    )
    return kinds[rng.integers(len(kinds))]()


def random_block(rng, count, exponents=(0, 16)):
    return Block(random_integers(rng, count), int(rng.integers(*exponents)))


def random_words(rng, count, decades=(-4, 3)):
    sizes = 10 ** rng.uniform(*decades, count)
    return [words.from_value(size) for size in sizes * rng.choice([-1, 0, 1, 1], count)]


def random_sections(rng, count, radius=0.97):
    """Stable ones, with complex roots or real."""
    first = rng.uniform(0.2, radius, count) * np.exp(1j * rng.uniform(0, np.pi, count))
    real = rng.uniform(-radius, radius, (2, count))
    pair = np.where(rng.random(count) < 0.3, real, [first, first.conj()])
    return np.column_stack((-pair.sum(axis=0).real, pair.prod(axis=0).real))


def random_job(rng, most_sections=5, wild=None):
    """A target near the start's own response, or if `wild` any words for both."""
    wild = rng.random() < 0.3 if wild is None else wild
    count, length = int(rng.integers(1, most_sections + 1)), int(rng.integers(3, 50))
    numerators, on_cepstrum = int(rng.integers(count + 1)), rng.random() < 0.5
    first_order = rng.random(count) < 0.15
    truth = random_sections(rng, count)
    truth[first_order] *= [0.5, 0]
    start = truth + rng.normal(0, 0.1, truth.shape) * np.where(first_order[:, None], [1, 0], 1)
    pulse = np.eye(1, length)[0]
    target = pulse * (not on_cepstrum)
    for k, (a, b) in enumerate(truth):
        if on_cepstrum:
            target += signal.lfilter([0, a, 2 * b], [1, a, b], pulse) * (-1) ** (k >= numerators)
        else:
            target = signal.lfilter(*([[1, a, b], [1]][:: 1 if k < numerators else -1]), target)
    target[1:] += rng.normal(0, 10 ** rng.uniform(-4, -0.5), length - 1)
    springs = ()
    if rng.random() < 0.4:
        own, cross = (random_words(rng, 2 * count, (-2, 2 if wild else 1)) for _ in range(2))
        cross[1::2] = [0] * count
        springs = tuple(map(job.Spring, own, cross, map(words.from_value, start.ravel())))
    setup = job.Setup(
        sections=tuple(job.section_within(rng.choice([0.8, 0.98, 1]), f) for f in first_order),
        numerators=numerators,
        length=length,
        weights=tuple(words.from_value(n**0.5) for n in range(length * on_cepstrum)),
        springs=springs,
        hessian=rng.random() < 0.5,
        max_iterations=int(rng.choice([0, 2, 12], p=[0.05, 0.25, 0.7])),
        cost_bits=int(rng.integers(4, 15)),
    )
    if wild:
        corner = np.tile([rng.choice([-0x8000, 0x7FFF]), 0x7FFF], count)  # all roots at 1 or -1
        start = corner if rng.random() < 0.3 else random_integers(rng, 2 * count)
        return job.Job(setup, tuple(start.tolist()), random_block(rng, length))
    return job.Job(setup, job.to_coefficients(start), job.to_block(target))

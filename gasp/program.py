"""An assembled program, and the file that stores one."""

import msgspec

from polezero._errors import InputError
from polezero._gasp.isa import GASP, MACHINES, PROGRAM_WORDS, InstructionSet

# Version 2 adds `machine`. A program of the first machine needs none, and is written as version 1.
FORMAT, VERSION = "gasp-program", 2


class Program(msgspec.Struct, frozen=True):
    words: list[int]  # from address 0, where execution starts
    labels: dict[str, int]  # program addresses; a local label is ROUTINE@name
    constants: dict[str, int]  # the other whole-number symbols, data addresses among them
    places: list[str]  # FILE:LINE of each word
    data: list[int]  # the addresses that hold data, not instructions
    machine: str = GASP.name

    @property
    def instruction_set(self) -> InstructionSet:
        return MACHINES[self.machine]

    def name_of(self, address: int) -> str:
        """An address as the nearest routine before it, plus an offset."""
        before = [(at, name) for name, at in self.labels.items() if at <= address]
        at, name = max((pair for pair in before if "@" not in pair[1]), default=(0, ""))
        if not name or address >= len(self.words):
            return str(address)
        return name if at == address else f"{name}+{address - at}"

    def locate(self, address: int) -> str:
        place = self.places[address] if 0 <= address < len(self.places) else ""
        return self.name_of(address) + (place and f" ({place})")


class _Header(msgspec.Struct):
    format: str
    version: int


def dumps(program: Program) -> bytes:
    content = {"format": FORMAT, "version": VERSION} | msgspec.structs.asdict(program)
    if program.instruction_set is GASP:
        content["version"] = 1
        del content["machine"]
    return msgspec.json.encode(content)


def loads(text: str, name: object) -> Program:
    try:
        header = msgspec.json.decode(text, type=_Header)
        if header.format != FORMAT:
            raise InputError(f"{name} is not a GASP program")
        if header.version > VERSION:
            raise InputError(f"{name} has format version {header.version}; upgrade polezero")
        program = msgspec.json.decode(text, type=Program)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{name} is not a GASP program: {error}") from None
    if program.machine not in MACHINES:
        raise InputError(f"{name} is for the machine {program.machine!r}, which is not known")
    bits = program.instruction_set.word_bits
    if len(program.words) > PROGRAM_WORDS or any(word >> bits for word in program.words):
        raise InputError(f"{name} must hold at most {PROGRAM_WORDS} words of {bits} bits")
    return program

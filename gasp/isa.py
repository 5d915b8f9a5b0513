"""The instruction set, as one table.

The assembler, the disassembler, the simulator's decoder and the tables in docs/gasp.md all come
from here. Stored programs depend on the bit patterns, so add forms but never change one.
"""

from dataclasses import dataclass
from functools import cached_property

PROGRAM_WORDS = 8192
DATA_WORDS = 32768
CYCLE = 90e-9  # seconds

SOURCES = {
    "MA": "Data memory, through read port A. Its pointer advances.",
    "MB": "Data memory, through read port B. Its pointer advances.",
    "ALU": "The high word of the ALU's result.",
    "ALUL": "Its low word.",
    "SUM": "The high word of the sum of products.",
    "SUML": "Its low word.",
    "NS": "The high word of the normalizer/shifter's result.",
    "NSL": "Its low word.",
    "LEAST": "The least exponent of any N/S result since its mode was set, as an integer.",
    "SAR": "The trial value of the successive-approximation register.",
    "HOST": "The next word from the host.",
    "CLOCK": "The real-time clock: microseconds, modulo 65536.",
    "ZERO": "A word of zeros.",
}
DESTINATIONS = {
    "MA": "Data memory, through write port A. Its pointer advances.",
    "MB": "Data memory, through write port B. Its pointer advances.",
    "I": "The ALU's first operand. Clears its low word.",
    "IL": "Its low word.",
    "J": "The ALU's second operand. Clears its low word.",
    "JL": "Its low word.",
    "MX": "The multiplicand, which stays until it is replaced.",
    "MY": "The multiplier. Starts SUM = MX * MY.",
    "MADD": "The multiplier. Starts SUM = SUM + MX * MADD.",
    "MSUB": "The multiplier. Starts SUM = SUM - MX * MSUB.",
    "NS": "The N/S operand. Clears its low word and starts the unit.",
    "NSL": "Its low word. Starts the unit.",
    "COUNT": "Replaces the n of the N/S mode by the low 8 bits, signed.",
    "SAR": "Starts a search of the 65536 values from this one up.",
    "HOST": "A word for the host.",
    "DAC": "The latch of the digital-to-analog converter.",
}
A_SOURCES = ("MA", "ALU", "SUM", "NS", "LEAST", "SAR", "HOST", "ZERO")
B_SOURCES = ("MB", "ALUL", "SUML", "NSL", "ALU", "NS", "CLOCK", "ZERO")
A_DESTINATIONS = ("MA", "I", "J", "NS", "MX", "COUNT", "SAR", "HOST")
B_DESTINATIONS = ("MB", "IL", "JL", "NSL", "MY", "MADD", "MSUB", "DAC")
# `MOV high => high` is short for the MOV that routes the low words too.
LOW_HALVES = {
    "MA": "MB", "ALU": "ALUL", "SUM": "SUML", "NS": "NSL", "I": "IL", "J": "JL", "ZERO": "ZERO"
}  # fmt: skip
COUNTERS = ("X", "C1", "C2", "C3")
POINTERS = ("P0", "P1", "P2", "P3")


@dataclass(frozen=True)
class Operand:
    """A kind of field. `names` lists its values by code, with "" for an illegal one."""

    label: str
    names: tuple[str, ...] = ()
    role: str = "number"  # or "source", "destination", "register"
    signed: bool = False


_EITHER_SOURCE = A_SOURCES + tuple("" if name in A_SOURCES else name for name in B_SOURCES)
OPERANDS = {
    "s": Operand("srcA", A_SOURCES, "source"),
    "d": Operand("dstA", A_DESTINATIONS, "destination"),
    "t": Operand("srcB", B_SOURCES, "source"),
    "e": Operand("dstB", B_DESTINATIONS, "destination"),
    "S": Operand("src", _EITHER_SOURCE, "source"),
    "D": Operand("dst", A_DESTINATIONS + B_DESTINATIONS, "destination"),
    "r": Operand("reg", COUNTERS + POINTERS, "register"),
    "c": Operand("counter", COUNTERS, "register"),
    "p": Operand("ptrA", POINTERS, "register"),
    "q": Operand("ptrB", POINTERS, "register"),
    "a": Operand("addr"),
    "n": Operand("n", signed=True),
}


@dataclass(frozen=True)
class Field:
    letter: str
    shift: int
    width: int

    @property
    def operand(self) -> Operand:
        return OPERANDS[self.letter]

    def read(self, word: int) -> int:
        code = word >> self.shift & (1 << self.width) - 1
        return code - (code >> self.width - 1 << self.width) if self.operand.signed else code


@dataclass(frozen=True)
class Form:
    action: str  # its name in the simulator
    syntax: str  # with a {letter} for each operand
    pattern: str  # the 20 bits: fixed ones, and the letters of the operands
    summary: str

    @cached_property
    def bits(self) -> str:
        return self.pattern.replace(" ", "")

    @cached_property
    def mask(self) -> int:
        return int("".join("1" if bit in "01" else "0" for bit in self.bits), 2)

    @cached_property
    def match(self) -> int:
        return int("".join("1" if bit == "1" else "0" for bit in self.bits), 2)

    @cached_property
    def fields(self) -> tuple[Field, ...]:
        """In the order of the syntax."""
        letters = [part[0] for part in self.syntax.split("{")[1:]]
        return tuple(
            Field(letter, 19 - self.bits.rindex(letter), self.bits.count(letter))
            for letter in letters
        )

    @property
    def mnemonic(self) -> str:
        return self.syntax.split()[0]

    @property
    def usage(self) -> str:
        return self.syntax.format(**{key: kind.label for key, kind in OPERANDS.items()})


def _addressed(action: str, syntax: str, head: str, summary: str) -> Form:
    return Form(action, syntax, f"{head} {'a' * 13}", summary)


def _control(action: str, syntax: str, tail: str, summary: str) -> Form:
    return Form(action, syntax, f"0000000 {tail}", summary)


FORMS = (
    Form("MOV_BOTH", "MOV {s} -> {d}, {t} -> {e}", "00000111 sss ddd ttt eee", "Route two words."),
    Form("MOV_ONE", "MOV {s} -> {d}", "00000110 sss ddd 000 000", "Route a word over bus A."),
    Form("MOV_ONE", "MOV {t} -> {e}", "00000101 000 000 ttt eee", "Route a word over bus B."),
    _addressed("LOAD_REVERSED", "LOAD {a}[XR] -> {D}", "011DDDD",
               "Read program word addr + XR, the low 8 bits of X in reverse."),
    _addressed("LOAD_INDEXED", "LOAD {a}[X] -> {D}", "010DDDD", "Read program word addr + X."),
    _addressed("LOAD", "LOAD {a} -> {D}", "001DDDD", "Read a program word."),
    _addressed("LOAD_REGISTER", "LOAD {a} -> {r}", "1100rrr", "Load a counter or a pointer."),
    _addressed("STORE_INDEXED", "STORE {S} -> {a}[X]", "101SSSS", "Write program word addr + X."),
    _addressed("STORE", "STORE {S} -> {a}", "100SSSS", "Write a program word."),
    _addressed("STORE_REGISTER", "STORE {r} -> {a}", "1101rrr", "Save a counter or a pointer."),
    _control("SET", "SET {s} -> {r}", "00010 00 sss rrr", "Load a counter or pointer from bus A."),
    _control("READ", "READ {p}, {q}", "00011 0000 pp qq", "Select the read ports' pointers."),
    _control("WRITE", "WRITE {p}, {q}", "00100 0000 pp qq", "Select the write ports' pointers."),
    _addressed("JUMP", "JUMP {a}", "1110000", "Jump."),
    _addressed("JEQ", "JEQ {a}", "1110001", "Jump if the ALU's exact result is zero."),
    _addressed("JNE", "JNE {a}", "1110010", "Jump if it is not zero."),
    _addressed("JLT", "JLT {a}", "1110011", "Jump if it is negative."),
    _addressed("JGE", "JGE {a}", "1110100", "Jump if it is not negative."),
    _addressed("JGT", "JGT {a}", "1110101", "Jump if it is positive."),
    _addressed("JLE", "JLE {a}", "1110110", "Jump if it is not positive."),
    _addressed("JV", "JV {a}", "1110111", "Jump if the overflow flag V is set."),
    _addressed("JNV", "JNV {a}", "1111000", "Jump if V is clear."),
    _addressed("TRY", "TRY {a}", "1111001",
               "Keep the SAR's trial bit unless the ALU is negative; jump if bits remain."),
    _addressed("LOOP", "LOOP {c}, {a}", "11111cc",
               "If the counter is above zero, decrement it and jump."),
    _addressed("CALL", "CALL {a}", "1111010", "Call a subroutine. Calls nest 16 deep."),
    _control("RETURN", "RETURN", "00001 0000 0001", "Return from a subroutine."),
    _control("HALT", "HALT", "00001 0000 0000", "Stop."),
    _control("CLEARV", "CLEARV", "00001 0000 0010", "Clear V."),
    _control("SETV", "SETV", "00001 0000 0011", "Set V."),
    _control("ADD", "MODE ADD", "00001 0001 0000", "The ALU gives I + J."),
    _control("SUB", "MODE SUB", "00001 0001 0001", "The ALU gives I - J."),
    _control("OR", "MODE OR", "00001 0001 0010", "The ALU gives the bitwise or of I and J."),
    _control("COMPARE", "MODE COMPARE", "00001 0001 0011", "Jumps test I - J; the ALU gives I."),
    _control("NARROW", "MODE NARROW", "00001 0010 0000", "SUM shows bits 31 to 0 of the sum."),
    _control("WIDE", "MODE WIDE", "00001 0010 0001", "SUM shows bits 41 to 10 of the sum."),
    _control("NORM_ROUND", "MODE NORM.R {n}", "01001 nnnnnnnn", "NORM, rounded to one word."),
    _control("NORM", "MODE NORM {n}", "01000 nnnnnnnn",
             "The N/S normalises, then adds n to the exponent."),
    _control("ALIGN_ROUND", "MODE ALIGN.R {n}", "01011 nnnnnnnn", "ALIGN, rounded to one word."),
    _control("ALIGN", "MODE ALIGN {n}", "01010 nnnnnnnn",
             "The N/S shifts until the exponent is n, keeping the value."),
    _control("SHIFT_ROUND", "MODE SHIFT.R {n}", "01101 nnnnnnnn", "SHIFT, rounded to one word."),
    _control("SHIFT", "MODE SHIFT {n}", "01100 nnnnnnnn",
             "The N/S shifts n bits left (right if negative), keeping the exponent."),
)  # fmt: skip


def encode(form: Form, codes: list[int]) -> int:
    word = form.match
    for field, code in zip(form.fields, codes, strict=True):
        least = -(1 << field.width - 1) if field.operand.signed else 0
        most = least + (1 << field.width) - 1
        if not least <= code <= most:
            raise ValueError(f"{field.operand.label} must be from {least} to {most}, not {code}")
        word |= (code & (1 << field.width) - 1) << field.shift
    return word


def decode(word: int) -> tuple[Form, list[int]] | None:
    """The form and operand codes of a word, or None if it is no instruction."""
    for form in FORMS:
        if word & form.mask == form.match:
            codes = [field.read(word) for field in form.fields]
            named = zip((field.operand.names for field in form.fields), codes, strict=True)
            return (form, codes) if all(names[code] for names, code in named if names) else None
    return None

"""Words back to text. The listing of a program assembles to the same words."""

from collections.abc import Callable, Iterator

from polezero._gasp import isa, words
from polezero._gasp.program import Program


def disassemble(
    word: int,
    machine: isa.InstructionSet,
    name_of: Callable[[int], str] = str,
    is_data: bool = False,
) -> str:
    decoded = machine.decode(word)
    if decoded is None or is_data:
        return f".word {words.spell(word)}"
    form, codes = decoded
    operands = {}
    for field, code in zip(form.fields, codes, strict=True):
        if field.operand.names:
            operands[field.letter] = field.operand.names[code]
        else:
            operands[field.letter] = name_of(code) if field.letter == "a" else str(code)
    text = form.syntax.format(**operands)
    bus_a = machine.operands["s"].names, machine.operands["d"].names
    if "s" not in operands and operands.get("t") in bus_a[0] and operands["e"] in bus_a[1]:
        return text.replace("MOV", "MOV ,")  # or it would be read as a move over bus A
    return text


def listing(program: Program) -> Iterator[str]:
    routines = {at: name for name, at in program.labels.items() if "@" not in name}
    labels = {at: name for at, name in routines.items() if at < len(program.words)}
    data, machine = set(program.data), program.instruction_set
    if machine is not isa.GASP:
        yield f".machine {machine.name}"
    for address, word in enumerate(program.words):
        if address in labels:
            yield f"{labels[address]}:"
        text = disassemble(word, machine, lambda at: labels.get(at, str(at)), address in data)
        place = program.places[address] if address < len(program.places) else ""
        digits = f"{word:0{machine.word_bits // 4}X}"
        yield f"        {text:36} ; {address:4}  {digits}  {place}".rstrip()

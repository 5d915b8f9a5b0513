"""Words back to text. The listing of a program assembles to the same words."""

from collections.abc import Callable, Iterator

from polezero._gasp import isa, words
from polezero._gasp.program import Program


def disassemble(word: int, name_of: Callable[[int], str] = str, is_data: bool = False) -> str:
    decoded = isa.decode(word)
    if decoded is None or is_data:
        return f".word {words.spell(word)}"
    form, codes = decoded
    operands = {}
    for field, code in zip(form.fields, codes, strict=True):
        if field.operand.names:
            operands[field.letter] = field.operand.names[code]
        else:
            operands[field.letter] = name_of(code) if field.letter == "a" else str(code)
    return form.syntax.format(**operands)


def listing(program: Program) -> Iterator[str]:
    routines = {at: name for name, at in program.labels.items() if "@" not in name}
    labels = {at: name for at, name in routines.items() if at < len(program.words)}
    data = set(program.data)
    for address, word in enumerate(program.words):
        if address in labels:
            yield f"{labels[address]}:"
        text = disassemble(word, lambda at: labels.get(at, str(at)), address in data)
        place = program.places[address] if address < len(program.places) else ""
        yield f"        {text:36} ; {address:4}  {word:05X}  {place}".rstrip()

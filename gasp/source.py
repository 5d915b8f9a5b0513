"""The assembler's first stage: files to lines, with includes and macros expanded."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from polezero._errors import InputError
from polezero._gasp.expressions import NAME
from polezero._gasp.isa import FORMS

FIRMWARE = Path(__file__).parent / "firmware"
MOST_DEPTH, MOST_LINES, MOST_COLUMNS, MOST_BYTES = 32, 100_000, 500, 1 << 22
_UTF16_MARKS = (b"\xff\xfe", b"\xfe\xff")
_LABEL = re.compile(rf"({NAME}):")


@dataclass(frozen=True)
class Line:
    text: str
    where: str  # FILE:LINE; inside a macro, that of the outermost use
    inside: str = ""  # the macro, and the place in its definition

    def error(self, message: object) -> InputError:
        return InputError(f"{self.where}: {message}" + (self.inside and f" (in {self.inside})"))

    def split(self) -> tuple[str, str]:
        """The first word in upper case, and the rest."""
        head, *rest = self.text.split(None, 1)
        return head.upper(), "".join(rest)


@dataclass(frozen=True)
class _Macro:
    parameters: list[str]
    body: list[Line]


def split_arguments(text: str) -> list[str]:
    """Split at the commas that are outside parentheses."""
    arguments, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "," and not depth:
            arguments.append("")
        else:
            arguments[-1] += character
    return [argument.strip() for argument in arguments] if text else []


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
        if len(content) > MOST_BYTES:
            raise InputError(f"{path} is larger than {MOST_BYTES >> 20} MB")
        return content.decode("utf-16" if content[:2] in _UTF16_MARKS else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def expand(text: str, path: Path) -> Iterator[Line]:
    """Each label and each statement of a program as a line of its own."""
    return _Expander().run(_lines(text, path), path, 0)


def _lines(text: str, path: Path) -> Iterator[Line]:
    name = path.name if path.parent == FIRMWARE else path
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        if statement := line.partition(";")[0].strip():
            yield Line(statement, f"{name}:{number}")


class _Expander:
    def __init__(self) -> None:
        self.macros: dict[str, _Macro] = {}
        self.included: set[Path] = set()
        self.uses = count()
        self.lines = count()

    def run(self, lines: Iterator[Line], path: Path, depth: int) -> Iterator[Line]:
        for line in lines:
            if depth > MOST_DEPTH:
                raise line.error(f"macros and includes nest more than {MOST_DEPTH} deep")
            if next(self.lines) > MOST_LINES:
                raise line.error(f"the program expands to more than {MOST_LINES} lines")
            if len(line.text) > MOST_COLUMNS:
                raise line.error(f"the line is longer than {MOST_COLUMNS} characters")
            while label := _LABEL.match(line.text):
                yield Line(label[0], line.where, line.inside)
                line = Line(line.text[label.end() :].strip(), line.where, line.inside)
            if not line.text:
                continue
            head, rest = line.split()
            if head == ".MACRO":
                self.define(line, lines)
            elif head == ".INCLUDE":
                yield from self.include(line, path, depth)
            elif head in self.macros and not rest.startswith("="):
                yield from self.run(self.substitute(line), path, depth + 1)
            else:
                yield line

    def define(self, header: Line, lines: Iterator[Line]) -> None:
        name, *rest = header.split()[1].split(None, 1) or [""]
        parameters = split_arguments("".join(rest))
        if not all(word.isidentifier() for word in (name, *parameters)):
            raise header.error("expected .macro NAME parameter, parameter, ...")
        if name.upper() in {*self.macros, *(form.mnemonic for form in FORMS)}:
            raise header.error(f"{name} is already an instruction or a macro")
        body: list[Line] = []
        for line in lines:
            if line.text.upper() == ".ENDM":
                self.macros[name.upper()] = _Macro(parameters, body)
                return
            body.append(line)
        raise header.error(f"the macro {name} has no .endm")

    def substitute(self, use: Line) -> Iterator[Line]:
        name, rest = use.split()
        macro, arguments = self.macros[name], split_arguments(rest)
        if len(arguments) != len(macro.parameters):
            raise use.error(f"expected {name} {', '.join(macro.parameters)}".rstrip())
        values = dict(zip(macro.parameters, arguments, strict=True)) | {"#": str(next(self.uses))}
        for line in macro.body:
            text = re.sub(r"\{(\w+|#)\}", lambda key: values.get(key[1], key[0]), line.text)
            yield Line(text.strip(), use.where, f"{name} at {line.where}")

    def include(self, line: Line, parent: Path, depth: int) -> Iterator[Line]:
        name = re.fullmatch(r'"([^"\0]+)"', line.split()[1])
        if not name:
            raise line.error('expected .include "FILE"')
        try:
            places = (parent.parent / name[1], FIRMWARE / name[1])
            path = next((place for place in places if place.is_file()), None)
            if path is None:
                raise InputError(f"there is no file {name[1]} to include")
            text = read_text(path)
        except (OSError, ValueError) as error:
            raise line.error(error) from None
        if path.resolve() not in self.included:
            self.included.add(path.resolve())
            yield from self.run(_lines(text, path), path, depth + 1)

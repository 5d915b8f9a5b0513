"""The assembler's first stage: files to lines, with includes, macros and conditions expanded."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Protocol

from polezero._errors import InputError
from polezero._gasp.expressions import NAME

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


class Context(Protocol):
    """What the lines so far have settled."""

    def is_instruction(self, name: str) -> bool: ...

    def holds(self, condition: str) -> bool: ...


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


def read_text(path: Path, standard_input: bool = False) -> str:
    try:
        with nullcontext(sys.stdin.buffer) if standard_input else path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
        if len(content) > MOST_BYTES:
            raise InputError(f"{path} is larger than {MOST_BYTES >> 20} MB")
        return content.decode("utf-16" if content[:2] in _UTF16_MARKS else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def expand(text: str, path: Path, context: Context) -> Iterator[Line]:
    """Each label and each statement of a program as a line of its own."""
    return _Expander(context).run(_lines(text, path), path, 0)


def _lines(text: str, path: Path) -> Iterator[Line]:
    plain = Path(os.path.normpath(path))
    name = plain.relative_to(FIRMWARE).as_posix() if plain.is_relative_to(FIRMWARE) else path
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        if statement := line.partition(";")[0].strip():
            yield Line(statement, f"{name}:{number}")


class _Expander:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.macros: dict[str, _Macro] = {}
        self.included: set[Path] = set()
        self.uses = count()
        self.lines = count()

    def run(self, lines: Iterator[Line], path: Path, depth: int) -> Iterator[Line]:
        for line in lines:
            if depth > MOST_DEPTH:
                raise line.error(f"macros and includes nest more than {MOST_DEPTH} deep")
            self.count_line(line)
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
            elif head == ".IF":
                yield from self.run(iter(self.choose(line, lines)), path, depth + 1)
            elif head in self.macros and not rest.startswith("="):
                yield from self.run(self.substitute(line), path, depth + 1)
            else:
                yield line

    def count_line(self, line: Line) -> None:
        if next(self.lines) > MOST_LINES:
            raise line.error(f"the program expands to more than {MOST_LINES} lines")

    def choose(self, header: Line, lines: Iterator[Line]) -> list[Line]:
        """The lines of the branch that holds."""
        try:
            wanted = self.context.holds(header.split()[1])
        except ValueError as error:
            raise header.error(error) from None
        chosen: list[Line] = []
        inner, in_else = 0, False
        for line in lines:
            self.count_line(line)
            head = line.split()[0]
            if head == ".ENDIF" and not inner:
                return chosen
            if head == ".ELSE" and not (inner or in_else):
                in_else = True
                continue
            inner += (head == ".IF") - (head == ".ENDIF")
            if wanted != in_else:
                chosen.append(line)
        raise header.error("this .if has no .endif")

    def define(self, header: Line, lines: Iterator[Line]) -> None:
        name, *rest = header.split()[1].split(None, 1) or [""]
        parameters = split_arguments("".join(rest))
        if not all(word.isidentifier() for word in (name, *parameters)):
            raise header.error("expected .macro NAME parameter, parameter, ...")
        if name.upper() in self.macros or self.context.is_instruction(name.upper()):
            raise header.error(f"{name} is already an instruction or a macro")
        body: list[Line] = []
        for line in lines:
            self.count_line(line)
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
            if path.resolve() in self.included:
                return
            text = read_text(path)
        except (OSError, ValueError) as error:
            raise line.error(error) from None
        self.included.add(path.resolve())
        yield from self.run(_lines(text, path), path, depth + 1)

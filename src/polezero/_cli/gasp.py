"""`polezero gasp`: the assembler, disassembler, simulator, debugger and profiler."""

import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from polezero._cli.options import with_settings
from polezero._errors import InputError, choice
from polezero._streams.settings import Settings

if TYPE_CHECKING:
    from polezero._gasp.machine import Machine
    from polezero._gasp.program import Program

app = typer.Typer(
    help="Write, run, debug and profile programs for the simulated GASP.", no_args_is_help=True
)

_PROGRAM = "Assembly source, an assembled .gasp file, or the word firmware or firmware2."
File = Annotated[Path, typer.Argument(metavar="FILE", help=_PROGRAM)]
FileOrAudio = Annotated[
    Path, typer.Argument(metavar="FILE", help=f"{_PROGRAM} Or a recording, for it to fit.")
]
Defines = Annotated[
    list[str] | None,
    typer.Option("--define", "-D", metavar="NAME=VALUE", help="Override a .default symbol."),
]
Send = Annotated[
    str | None, typer.Option(metavar="WORDS", help='Words from the host, as in "1 -2 coef(0.5)".')
]
Input = Annotated[
    Path | None,
    typer.Option("--input", metavar="FILE", help="A file of more such words; - is standard input."),
]
Dma = Annotated[
    Path | None,
    typer.Option("--dma", metavar="FILE", help="A file of words for gasp2 to fetch by DMA."),
]
MaxCycles = Annotated[
    int | None,
    typer.Option(
        min=1, max=10**15, metavar="N", help="Call it an endless loop after N cycles (100 million)."
    ),
]


@app.command()
def asm(
    file: File,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="OUT", help="By default FILE, ending in .gasp."),
    ] = None,
    define: Defines = None,
) -> None:
    """Assemble a program, and save it with its symbols."""
    from polezero._gasp.program import dumps
    from polezero._streams.storage.atomic import atomic_path

    program = _load(file, define)
    output = output or file.with_suffix(".gasp")
    if output.suffix.lower() in (".asm", ".inc") or output.resolve() == file.resolve():
        raise InputError(f"{output} is the input, or is named as source; give another name with -o")
    if output == Path("-"):
        sys.stdout.buffer.write(dumps(program))
        return
    with atomic_path(output) as part:
        part.write_bytes(dumps(program))
    print(f"{output}: {len(program.words)} words", file=sys.stderr)


@app.command()
def disasm(file: File, define: Defines = None) -> None:
    """List a program's words as text that assembles to the same words."""
    from polezero._gasp.disassembler import listing

    for line in listing(_load(file, define)):
        print(line)


@app.command()
def run(
    file: File,
    send: Send = None,
    input: Input = None,
    dma: Dma = None,
    format: Annotated[
        str, typer.Option(help="Print each word as its integer mantissa, its value, or a word.")
    ] = "integer",
    max_cycles: MaxCycles = None,
    define: Defines = None,
) -> None:
    """Run a program, and print the words that it gives the host.

    It ends at a HALT, or when it wants a word from the host and none is left.
    """
    from polezero._gasp.host import FORMATS

    choice("format", format, FORMATS)
    make_machine, cycles = _prepare(file, define, send, input, dma, max_cycles)
    machine = make_machine()
    try:
        stop = machine.run(cycles)
    finally:  # what came before a fault helps to find it
        sys.stdout.writelines(f"{FORMATS[format](word)}\n" for word in machine.receive())
        sys.stdout.flush()
    print(machine.report(stop), file=sys.stderr)


@app.command()
@with_settings
def debug(
    file: FileOrAudio,
    *,
    send: Send = None,
    input: Input = None,
    dma: Dma = None,
    max_cycles: MaxCycles = None,
    define: Defines = None,
    settings: Settings,
) -> None:
    """Step through a program. Commands come from standard input; help lists them."""
    from polezero._gasp.debugger import Debugger

    if Path("-") in (input, dma):
        flag = "--input" if input == Path("-") else "--dma"
        raise InputError(f"the debugger's commands come from standard input; give {flag} a file")
    make_machine, cycles = _prepare(file, define, send, input, dma, max_cycles, settings)
    debugger = Debugger(make_machine, cycles, sys.stdin, sys.stdout)
    if sys.stdin.isatty():
        with suppress(ImportError):
            import readline  # noqa: F401 (gives the prompt history and editing)
    try:
        debugger.serve()
    except UnicodeDecodeError:
        raise InputError("the debugger's commands are not UTF-8 text") from None
    if debugger.failed and not sys.stdin.isatty():
        raise typer.Exit(1)


@app.command()
@with_settings
def profile(
    file: FileOrAudio,
    *,
    send: Send = None,
    input: Input = None,
    dma: Dma = None,
    max_cycles: MaxCycles = None,
    define: Defines = None,
    settings: Settings,
) -> None:
    """Run a program, and print the cycles, stalls and use of units in each routine."""
    from polezero._gasp import profiler

    make_machine, cycles = _prepare(file, define, send, input, dma, max_cycles, settings)
    machine = make_machine()
    try:
        stop = machine.run(cycles)
    finally:  # it shows which routine an endless loop is in
        print("\n".join(profiler.table(profiler.profile(machine))), flush=True)
    print(machine.report(stop), file=sys.stderr)


def _load(file: Path, defines: list[str] | None) -> "Program":
    from polezero._gasp.assembler import load
    from polezero._gasp.driver import SOURCES
    from polezero._gasp.host import constant

    values = {}
    for text in defines or []:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"expected --define NAME=VALUE, not {text!r}")
        try:
            values[name.strip()] = constant(value)
        except ValueError as error:
            raise InputError(f"--define {text}: {error}") from None
    engine = {"firmware": "gasp", "firmware2": "gasp2"}.get(str(file))
    return load(SOURCES[engine] if engine and not file.is_file() else file, values)


def _prepare(
    file: Path,
    defines: list[str] | None,
    send: str | None,
    input: Path | None,
    dma: Path | None,
    max_cycles: int | None,
    settings: Settings | None = None,
) -> tuple[Callable[[], "Machine"], int]:
    """How to make the machine with its input queued, and the most cycles that it may run."""
    import numpy as np

    from polezero._gasp.host import parse_words, read_words
    from polezero._gasp.machine import DEFAULT_CYCLES, Machine
    from polezero._streams.storage.signatures import AUDIO_SUFFIXES, looks_like_audio

    if settings and file.is_file() and (looks_like_audio(file) or file.suffix in AUDIO_SUFFIXES):
        from polezero._cli.gasp_tape import record

        if defines or send or input or dma:
            raise InputError(
                f"{file} is a recording, so it takes no --define, --send, --input or --dma"
            )
        program, tape, needed = record(file, settings)
    elif settings not in (None, Settings()):
        raise InputError(f"analysis settings apply to a recording, and {file} is not one")
    else:
        program, needed = _load(file, defines), 0
        tape = [(np.array(parse_words(send or "", "--send")), False)]
        for path, by_dma in ((input, False), (dma, True)):
            if path:
                tape.append((np.array(read_words(path)), by_dma))

    def make_machine() -> Machine:
        machine = Machine(program)
        machine.play(tape)
        return machine

    return make_machine, max_cycles or DEFAULT_CYCLES + needed

"""`polezero fit` and `polezero design`."""

import inspect
import os
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import polezero
from polezero._cli.flags import Command, with_flags
from polezero._errors import InputError, InputWarning

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PICTURES = (".png", ".svg", ".pdf")
_UNITS = {"log-magnitude": "dB", "group-delay": "samples"}


def _flag(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, show_default=False)


@dataclass(frozen=True)
class _Shared:
    """The flags that both commands have."""

    output: Annotated[
        Path | None, _flag("Write .json, or a C array as .c or .h.", "-o", "--output")
    ] = None
    plot: Annotated[
        Path | None, _flag("Draw target, result, error and z-plane: .png, .svg or .pdf.")
    ] = None
    poles: Annotated[int | None, _flag("Roots, not pairs. By default 4.")] = None
    zeros: Annotated[int | None, _flag("Roots, not pairs. By default 2.")] = None
    norm: Annotated[str, _flag("The p of least-pth (by default 2), or minimax.")] = "2"
    bits: Annotated[int | None, _flag("Fractional bits of the coefficients.")] = None
    max_radius: Annotated[float | None, _flag("Limit on the radius of the poles.")] = None
    start: Annotated[Path | None, _flag("A filter in JSON to search from.")] = None
    fix: Annotated[
        list[str] | None, _flag("Hold b1, b2, a1 or a2 of the start; 1:b2 for section 1 only.")
    ] = None
    method: Annotated[
        str | None, _flag("auto (default), marquardt, bfgs, ... A wrong name lists all.")
    ] = None
    matrix: Annotated[str | None, _flag("gauss-newton or hessian.")] = None
    line_search: Annotated[
        str | None, _flag("at-qi (default), armijo, fletcher, brent or golden.")
    ] = None
    minimax: Annotated[
        str | None, _flag("least-pth (default), charalambous, grazor-1 or grazor-2.")
    ] = None
    restarts: Annotated[int | None, _flag("Random starts to try.")] = None
    seed: Annotated[int, _flag("Seed of the random starts and of --bits.")] = 0
    max_iterations: Annotated[int | None, _flag("Limit for each minimisation.")] = None
    channel: Annotated[int | None, _flag("Channel of an audio file, counted from 0.")] = None
    decimal: Annotated[str | None, _flag("point or comma, if a table leaves it in doubt.")] = None

    def arguments(self) -> dict[str, Any]:
        """Those that the Python function takes."""
        from polezero._cli.filters.outputs import fixed_mask, read_sections

        own = ("output", "plot", "fix", "channel", "decimal")
        arguments = {name: value for name, value in vars(self).items() if name not in own}
        arguments["norm"] = _number_or_word(self.norm)
        if self.start:
            arguments["start"] = start = read_sections(self.start)
            arguments["fixed"] = fixed_mask(self.fix, len(start)) if self.fix else None
        elif self.fix:
            raise InputError("--fix needs --start, which gives the values to hold")
        return arguments


def _with_shared(command: Command) -> Command:
    """Replace a command's `shared` parameter by the flags of `_Shared`."""
    return with_flags(command, "shared", inspect.signature(_Shared).parameters.values(), _Shared)


@_with_shared
def fit(
    shared: _Shared,
    file: Annotated[
        Path, typer.Argument(help="Audio or a table: the output, or an impulse response.")
    ],
    input: Annotated[Path | None, _flag("Audio or a table: what drove the system.")] = None,
    input_channel: Annotated[
        int | None, _flag("Channel of the input, in --input or else FILE.")
    ] = None,
    gain: Annotated[str | None, _flag("A number to hold the gain at, or best.")] = None,
    engine: Annotated[str, _flag("native (default), fixed or gasp.")] = "native",
) -> None:
    """Identify a system from its impulse response, or from its input and output."""
    from polezero._cli.filters.inputs import read_record

    _check_outputs(shared, file, input)
    record = read_record(file, input, shared.channel, input_channel, shared.decimal)
    result = polezero.fit(
        record.output, record.input, weights=record.weights, engine=engine,
        gain=gain and _number_or_word(gain), **shared.arguments(),
    )  # fmt: skip

    def draw() -> "Figure":
        from polezero._cli.filters.plot import draw_fit

        return draw_fit(record, result)

    _deliver(result, shared, record.sample_rate, "", draw)


@_with_shared
def design(
    shared: _Shared,
    file: Annotated[
        Path,
        typer.Argument(help="A table of frequency, target and optional weight; or audio to match."),
    ],
    response: Annotated[
        str | None, _flag("log-magnitude (dB; default), magnitude, power or group-delay (samples).")
    ] = None,
    sample_rate: Annotated[
        float | None, _flag("In Hz. Without it, frequencies are in radians.")
    ] = None,
    offset: Annotated[
        float | None, _flag("Hold the delay at its target plus so many samples.")
    ] = None,
    allpass: Annotated[bool | None, _flag("By default, on for a group-delay target.")] = None,
    sampling: Annotated[str | None, _flag("fixed or variable, for minimax.")] = None,
) -> None:
    """Design an IIR filter for a magnitude, a group delay, or both."""
    from polezero._cli.filters.inputs import read_target

    _check_outputs(shared, file)
    target = read_target(file, response, sample_rate, shared.channel, shared.decimal)
    result = polezero.design(
        **vars(target), offset=offset, allpass=allpass, sampling=sampling, **shared.arguments()
    )

    def draw() -> "Figure":
        from polezero._cli.filters.plot import draw_design

        return draw_design(target, result)

    _deliver(result, shared, target.sample_rate, _UNITS.get(target.response, ""), draw)


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _check_outputs(shared: _Shared, *inputs: Path | None) -> None:
    """Refuse before the search what could not be written after it."""
    from polezero._cli.filters.outputs import SUFFIXES
    from polezero._streams.storage.atomic import check_writable

    for path, suffixes in ((shared.output, SUFFIXES), (shared.plot, _PICTURES)):
        if path is None:
            continue
        if path.suffix.lower() not in suffixes:
            raise InputError(f"cannot write {path}: its name must end in {' or '.join(suffixes)}")
        if any(file and os.path.realpath(file) == os.path.realpath(path) for file in inputs):
            raise InputError(f"cannot write {path}: it is also the input")
        check_writable(path)


def _deliver(
    result: "polezero.Filter",
    shared: _Shared,
    sample_rate: float | None,
    unit: str,
    draw: Callable[[], "Figure"],
) -> None:
    from polezero._cli.filters import outputs
    from polezero._streams.storage.atomic import atomic_path

    try:
        with ExitStack() as stack:
            if path := shared.output:
                if path.suffix.lower() == ".json":
                    text = outputs.as_json(result, sample_rate, shared.bits)
                else:
                    text = outputs.as_c(result, path.stem, sample_rate, shared.bits)
                stack.enter_context(atomic_path(path)).write_text(text, encoding="ascii")
            if path := shared.plot:
                draw().savefig(
                    stack.enter_context(atomic_path(path)), format=path.suffix[1:].lower()
                )
    finally:  # a full disk must not cost the result
        print(outputs.summary(result, unit, shared.bits), flush=True)
    if result.status != "converged":
        cause = "a number overflowed" if result.status == "overflow" else "it ran out of iterations"
        warnings.warn(f"the search stopped early: {cause}", InputWarning, stacklevel=2)

"""A filter or a system as text for the terminal; a filter as JSON and as C."""

import json
import re
from pathlib import Path

import numpy as np

from polezero._errors import InputError
from polezero._ident.solver.result import Filter
from polezero._streams.storage.decoding import read_json
from polezero._system import System

FORMAT, VERSION = "polezero-filter", 1
SUFFIXES = (".json", ".c", ".h")
COEFFICIENTS = ("b0", "b1", "b2", "a0", "a1", "a2")


def summary(
    result: Filter, unit: str, bits: int | None, sample_rate: float | None, origin: str | None
) -> str:
    """With `bits` the sections are printed exactly, and the gain apart from them."""
    parts = [_sections(result.sos, 12) if bits is None else _sections(result.sections, 17)]
    if result.peaks is not None:
        heading = ["peak", f"centre ({'Hz' if sample_rate else 'rad'})", "Q", "gain (dB)"]
        rows = [[f"{centre:.5g}", f"{q:.3f}", f"{gain:+.2f}"] for centre, q, gain in result.peaks]
        parts.append(_numbered(heading, rows))
    error = result.relative_error
    figures = {
        "target": origin,
        "gain": None if bits is None else f"{result.gain:.12g}",
        "level": None if result.peaks is None else f"{20 * np.log10(result.gain):+.2f} dB",
        "delay": None if result.delay is None else _delay(result.delay, sample_rate),
        "cost": f"{result.cost:.7g}",
        "largest error": f"{result.max_error:.4g} {unit}".strip(),
        "relative error": None if error is None else f"{20 * np.log10(error or 1e-20):.1f} dB",
        "delay offset": None if result.offset is None else f"{result.offset:.6g} samples",
        "machine time": None if result.machine_time is None else f"{result.machine_time:.4g} s",
        "status": f"{result.status} after {result.iterations} iterations",
    }
    return "\n\n".join([*parts, _figures(figures)])


def system_summary(system: System) -> str:
    rate = system.sample_rate
    hertz, seconds = ("Hz", "s") if rate else ("cycles/sample", "samples")
    rows = [
        [
            _measured(mode.frequency, mode.frequency_error),
            _measured(mode.damping, mode.damping_error),
            _measured(mode.time_constant, mode.time_constant_error),
        ]
        for mode in system.modes
    ]
    figures = {
        "orders": f"poles {system.poles}, zeros {system.zeros}",
        "delay": _delay(system.delay, rate),
        "gain at 0 Hz": _measured(system.dc_gain, system.dc_gain_error),
        "operating point": f"input {system.input_offset:.6g}, output {system.output_offset:.6g}",
        "drift": f"{system.drift:.3g} per {'second' if rate else 'sample'}"
        if system.drift
        else None,
        "sample rate": f"{rate:g} Hz" if rate else None,
        "fit on held-out samples": f"{system.score:.1f}%",
    }
    modes = _numbered(
        ["mode", f"frequency ({hertz})", "damping", f"time constant ({seconds})"], rows
    )
    return "\n\n".join([_sections(system.sos, 12), *[modes] * bool(rows), _figures(figures)])


def _sections(sos: np.ndarray, digits: int) -> str:
    return _numbered(["section", *COEFFICIENTS], [[f"{v:.{digits}g}" for v in row] for row in sos])


def _numbered(heading: list[str], rows: list[list[str]]) -> str:
    cells = [heading, *([str(number), *row] for number, row in enumerate(rows, 1))]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in cells)


def _figures(figures: dict[str, str | None]) -> str:
    return "\n".join(f"{name}: {text}" for name, text in figures.items() if text)


def _measured(value: float, error: float) -> str:
    return f"{value:.5g} +- {error:.2g}" if error else f"{value:.5g}"


def _delay(samples: float, sample_rate: float | None) -> str:
    seconds = f" ({samples / sample_rate:.6g} s)" if sample_rate else ""
    return f"{samples:.8g} sample{'s' * bool(samples != 1)}{seconds}"


def as_json(result: Filter, sample_rate: float | None, bits: int | None) -> str:
    fields = {"format": FORMAT, "version": VERSION, "sample_rate": sample_rate, "bits": bits}
    fields |= {name: np.asarray(value).tolist() for name, value in vars(result).items()}
    if not np.isfinite(result.cost):  # a high power of a large error; JSON has no infinity
        fields["cost"] = None
    lines = [f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in fields.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def as_c(result: Filter, stem: str, sample_rate: float | None, bits: int | None) -> str:
    name = re.sub(r"\W+", "_", stem, flags=re.ASCII).strip("_").lower()
    name = name if name[:1].isalpha() else f"filter_{name}".rstrip("_")
    rate = f", for {sample_rate:g} Hz" if sample_rate else ""
    rate += "" if result.delay is None else f", without its delay of {result.delay:.8g} samples"

    def array(kind: str, suffix: str, rows: np.ndarray) -> str:
        body = "".join(f"    {{{', '.join(map(repr, row))}}},\n" for row in rows.tolist())
        return f"static const {kind} {name}_{suffix}[{len(rows)}][6] = {{\n{body}}};\n"

    text = (
        f"/* {FORMAT} version {VERSION}{rate}. Each row is b0, b1, b2, a0, a1, a2:\n"
        "   a0 y[n] = b0 x[n] + b1 x[n-1] + b2 x[n-2] - a1 y[n-1] - a2 y[n-2]. */\n"
        f"#define {name.upper()}_SECTIONS {len(result.sos)}\n" + array("double", "sos", result.sos)
    )
    if bits is None:
        return text
    whole = result.sections * 2.0**bits
    if np.abs(whole).max() >= 2**63:
        raise InputError(f"a coefficient is too large for a C integer with {bits} fractional bits")
    kind = "int32_t" if np.abs(whole).max() < 2**31 else "int64_t"
    return (
        f"{text}\n/* The same filter: these rows, divided by 2^{bits}, and the gain. */\n"
        f"#include <stdint.h>\n#define {name.upper()}_BITS {bits}\n"
        f"static const double {name}_gain = {result.gain!r};\n"
        + array(kind, "fixed", whole.astype(np.int64))
    )


def read_sections(path: Path) -> list:
    """The `sos` of a stored filter, or a bare JSON array of rows."""
    stored = read_json(path)
    if isinstance(stored, dict):
        version = stored.get("version", VERSION)
        if not isinstance(version, int) or version > VERSION:
            raise InputError(f"{path}: its format is version {version!r}; upgrade polezero")
        stored = stored.get("sos")
    if not isinstance(stored, list):
        raise InputError(f"{path}: it holds no sos")
    return stored


def fixed_mask(names: list[str], rows: int) -> np.ndarray:
    """From names such as "b2", for every section, and "1:a1", for the first."""
    mask = np.zeros((rows, 6), dtype=bool)
    for name in names:
        found = re.fullmatch(r"(?:(\d{1,3}):)?([ab][12])", name.lower())
        if not found or not 1 <= int(found[1] or 1) <= rows:
            raise InputError(
                f"--fix takes b1, b2, a1 or a2, or with a section from 1 to {rows} as in 1:b2; "
                f"not {name!r}"
            )
        mask[int(found[1]) - 1 if found[1] else slice(None), COEFFICIENTS.index(found[2])] = True
    return mask

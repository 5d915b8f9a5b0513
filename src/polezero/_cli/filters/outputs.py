"""A filter as text for the terminal, as JSON and as C."""

import json
import re
from pathlib import Path

import numpy as np

from polezero._errors import InputError
from polezero._ident.solver.result import Filter

FORMAT, VERSION = "polezero-filter", 1
SUFFIXES = (".json", ".c", ".h")
COEFFICIENTS = ("b0", "b1", "b2", "a0", "a1", "a2")


def summary(result: Filter, unit: str, bits: int | None) -> str:
    """With `bits` the sections are printed exactly, and the gain apart from them."""
    rows = result.sos if bits is None else result.sections
    cells = [["section", *COEFFICIENTS]]
    for number, row in enumerate(rows, 1):
        cells.append([str(number), *(f"{value:.{12 if bits is None else 17}g}" for value in row)])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in cells]
    figures = {
        "gain": None if bits is None else f"{result.gain:.12g}",
        "cost": f"{result.cost:.7g}",
        "largest error": f"{result.max_error:.4g} {unit}".strip(),
        "delay offset": None if result.offset is None else f"{result.offset:.6g} samples",
        "machine time": None if result.machine_time is None else f"{result.machine_time:.4g} s",
        "status": f"{result.status} after {result.iterations} iterations",
    }
    return "\n".join([*lines, "", *(f"{name}: {text}" for name, text in figures.items() if text)])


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
    try:
        stored = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: it is not JSON ({error})") from None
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

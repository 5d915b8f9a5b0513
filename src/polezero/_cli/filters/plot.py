"""Target, result, error and z-plane."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from polezero._cli.filters.inputs import Record, Target
from polezero._ident.design.responses import respond
from polezero._ident.solver.result import Filter
from polezero._streams.render.filters import draw_roots

_LABELS = {
    "log-magnitude": "Magnitude (dB)",
    "magnitude": "Magnitude",
    "power": "Power",
    "group-delay": "Group delay (samples)",
    "phase": "Phase without the delay (degrees)",
}


@dataclass(frozen=True)
class _Panel:
    label: str
    points: np.ndarray
    target: np.ndarray
    reached: np.ndarray  # at the points
    dense: np.ndarray
    curve: np.ndarray  # at the dense points


def draw_fit(record: Record, result: Filter) -> Figure:
    count = len(record.output)
    reached = signal.sosfilt(
        result.sos, np.eye(1, count)[0] if record.input is None else record.input
    )
    times = np.arange(count) / (record.sample_rate or 1)
    label = "Impulse response" if record.input is None else "Output"
    panel = _Panel(label, times, record.output, reached, times, reached)
    return _draw([panel], "Time (s)" if record.sample_rate else "Sample", False, result)


def draw_design(target: Target, result: Filter, band: tuple[float, float] | None = None) -> Figure:
    low, high = band or (0, np.inf)
    order = np.argsort(target.frequencies)
    order = order[(target.frequencies[order] >= low) & (target.frequencies[order] <= high)]
    points, nyquist = target.frequencies[order], (target.sample_rate or 2 * np.pi) / 2
    logarithmic = points[0] > 0 and np.median(points) < np.ptp(points) / 5
    dense = np.geomspace(points[0], nyquist, 2000) if logarithmic else np.linspace(0, nyquist, 2000)

    def responses(response: str) -> list[np.ndarray]:
        return [respond(result.sos, response, f * np.pi / nyquist) for f in (points, dense)]

    curves, panels = {target.response: target.target[order]}, []
    if target.delay is not None:
        curves["group-delay"] = target.delay[order]
    if result.delay is not None:
        early = curves.pop("complex") * np.exp(1j * points * np.pi / nyquist * result.delay)
        curves["log-magnitude"] = 20 * np.log10(
            np.maximum(np.abs(early), 1e-12 * np.abs(early).max())
        )
        reached, curve = responses("complex")
        phases = np.angle(reached, deg=True)
        wanted = phases + np.angle(early * reached.conj(), deg=True)  # on the same turn
        panels.append(
            _Panel(_LABELS["phase"], points, wanted, phases, dense, np.angle(curve, deg=True))
        )
    for response, values in reversed(curves.items()):
        reached, curve = responses(response)
        values = values + ((result.offset or 0) if response == "group-delay" else 0)
        panels.insert(0, _Panel(_LABELS[response], points, values, reached, dense, curve))
    unit = "Hz" if target.sample_rate else "radians per sample"
    return _draw(panels, f"Frequency ({unit})", bool(logarithmic), result)


def _draw(panels: list[_Panel], axis: str, logarithmic: bool, result: Filter) -> Figure:
    figure = Figure(figsize=(11, 1 + 4.5 * len(panels)), layout="constrained")
    grid = figure.add_gridspec(
        2 * len(panels), 2, width_ratios=(2, 1), height_ratios=(2, 1) * len(panels)
    )
    for k, panel in enumerate(panels):
        above = figure.add_subplot(grid[2 * k, 0])
        below = figure.add_subplot(grid[2 * k + 1, 0], sharex=above)
        few = len(panel.points) <= 1000
        above.plot(panel.points, panel.target, "." if few else "-", color="0.55", label="target")
        above.plot(panel.points, np.where(np.isnan(panel.target), np.nan, panel.reached), alpha=0)
        # Notches, and delays where none is specified, must not set the scale; a peak must show.
        low, high = above.get_ylim()
        if panel.label != _LABELS["group-delay"]:
            high = max(high, np.nanmax(panel.curve) + 0.02 * (high - low))
        above.set_ylim(low, high)
        above.plot(panel.dense, panel.curve, color="C0", linewidth=1, label="result")
        above.set(ylabel=panel.label, xscale="log" if logarithmic else "linear")
        above.legend(loc="best" if few else "upper right")
        below.plot(panel.points, panel.reached - panel.target, "." if few else "-", color="C3")
        below.set(xlabel=axis, ylabel="Error")
    draw_roots(figure.add_subplot(grid[:, 1]), result.sections)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    return figure

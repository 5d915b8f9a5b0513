"""Target, result, error and z-plane."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import signal

from polezero._cli.filters.inputs import Record, Target
from polezero._ident.solver.result import Filter

_LABELS = {
    "log-magnitude": "Magnitude (dB)",
    "magnitude": "Magnitude",
    "power": "Power",
    "group-delay": "Group delay (samples)",
}
_FARTHEST = 3  # a zero beyond this radius would shrink the unit circle to a dot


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


def draw_design(target: Target, result: Filter) -> Figure:
    order = np.argsort(target.frequencies)
    points, nyquist = target.frequencies[order], (target.sample_rate or 2 * np.pi) / 2
    logarithmic = points[0] > 0 and np.median(points) < np.ptp(points) / 5
    dense = np.geomspace(points[0], nyquist, 2000) if logarithmic else np.linspace(0, nyquist, 2000)
    panels = []
    for response, values in ((target.response, target.target), ("group-delay", target.delay)):
        if values is not None:
            reached, curve = (
                _respond(result.sos, response, f * np.pi / nyquist) for f in (points, dense)
            )
            values = values[order] + ((result.offset or 0) if response == "group-delay" else 0)
            panels.append(_Panel(_LABELS[response], points, values, reached, dense, curve))
    unit = "Hz" if target.sample_rate else "radians per sample"
    return _draw(panels, f"Frequency ({unit})", bool(logarithmic), result)


def _respond(sos: np.ndarray, response: str, angles: np.ndarray) -> np.ndarray:
    powers = np.exp(-1j * np.arange(3)[:, None] * angles)
    top, bottom = sos[:, :3] @ powers, sos[:, 3:] @ powers
    with np.errstate(all="ignore"):
        if response == "group-delay":
            ramped = np.arange(3)[:, None] * powers
            return (sos[:, :3] @ ramped / top - sos[:, 3:] @ ramped / bottom).real.sum(axis=0)
        magnitude = np.abs(top / bottom).prod(axis=0)
        return {"magnitude": magnitude, "power": magnitude**2}.get(
            response, 20 * np.log10(magnitude)
        )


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
    _draw_roots(figure.add_subplot(grid[:, 1]), result.sections)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    return figure


def _draw_roots(axes: Axes, sections: np.ndarray) -> None:
    zeros, poles = (
        np.concatenate([np.roots(np.trim_zeros(row, "b")) for row in side])
        for side in (sections[:, :3], sections[:, 3:])
    )
    near = zeros[np.abs(zeros) <= _FARTHEST]
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 400))
    axes.plot(circle.real, circle.imag, color="0.55", linewidth=0.8)
    label = "zeros" + f" ({len(zeros) - len(near)} more far outside)" * (len(near) < len(zeros))
    axes.plot(near.real, near.imag, "o", markerfacecolor="none", color="C0", label=label)
    axes.plot(poles.real, poles.imag, "x", color="C3", label="poles")
    axes.set(aspect="equal", title="z-plane")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=2)

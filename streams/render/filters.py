"""Pictures of filters and of identified systems."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import signal

from polezero._ident.design.responses import respond
from polezero._ident.identify.summary import Replay
from polezero._ident.solver.cascade import roots

_FARTHEST = 3  # a zero beyond this radius would shrink the unit circle to a dot
_MOST_STEP_SAMPLES = 100_000


def draw_roots(axes: Axes, sos: np.ndarray) -> None:
    zeros, poles = (
        np.concatenate([np.roots(np.trim_zeros(row, "b")) for row in side])
        for side in (sos[:, :3], sos[:, 3:])
    )
    near = zeros[np.abs(zeros) <= _FARTHEST]
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 400))
    axes.plot(circle.real, circle.imag, color="0.55", linewidth=0.8)
    label = "zeros" + f" ({len(zeros) - len(near)} more far outside)" * (len(near) < len(zeros))
    axes.plot(near.real, near.imag, "o", markerfacecolor="none", color="C0", label=label)
    axes.plot(poles.real, poles.imag, "x", color="C3", label="poles")
    axes.set(aspect="equal", title="z-plane")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=2)


def draw_system(
    sos: np.ndarray, delay: int, sample_rate: float | None, score: float, replay: Replay | None
) -> Figure:
    figure, rate = Figure(figsize=(11, 8.5), layout="constrained"), sample_rate or 1
    panels = figure.subplot_mosaic(
        [["level", "roots"], ["phase", "roots"], ["output", "output"], ["residual", "residual"]]
        if replay
        else [["level", "roots"], ["phase", "roots"], ["output", "output"]],
        width_ratios=(2.2, 1),
        height_ratios=(1.2, 1, 1.6, 1)[: 4 if replay else 3],
    )
    poles = roots(sos[:, 4:]).ravel()
    s = np.log(np.append(poles[poles != 0], 0.5))
    slowest = max(np.abs(s).min(), 1 / _MOST_STEP_SAMPLES)
    angles = np.union1d(np.geomspace(slowest / 20, 0.999 * np.pi, 1500), s.imag[s.imag > 0])
    whole, hertz = respond(sos, "complex", angles), angles * rate / (2 * np.pi)
    panels["level"].semilogx(hertz, respond(sos, "log-magnitude", angles))
    late = f", without its delay of {delay} sample{'s' * (delay > 1)}" * (delay > 0)
    panels["level"].set(ylabel="Magnitude (dB)", title=f"Response{late}")
    panels["phase"].semilogx(hertz, np.degrees(np.unwrap(np.angle(whole))))
    unit = "Hz" if sample_rate else "cycles per sample"
    panels["phase"].set(xlabel=f"Frequency ({unit})", ylabel="Phase (degrees)")
    draw_roots(panels["roots"], sos)

    output, axis = panels["output"], "Time (s)" if sample_rate else "Sample"
    if replay is None:
        count = int(np.clip(-6 / min(s.real.max(), -1e-9), 20, _MOST_STEP_SAMPLES))
        output.plot((delay + np.arange(count)) / rate, signal.sosfilt(sos, np.ones(count)))
        output.set(xlabel=axis, ylabel="Step response", xlim=(0, None))
    else:
        times = (replay.start + np.arange(len(replay.output))) / rate
        output.plot(times, replay.output, color="0.6", label="measured")
        output.plot(times, replay.fitted, color="C0", linewidth=0.8, label="simulated")
        output.set(ylabel="Output", title=f"Fit on held-out samples: {score:.1f}%")
        output.legend(loc="upper right", ncols=2)
        panels["residual"].sharex(output)
        panels["residual"].plot(times, replay.output - replay.fitted, color="C3", linewidth=0.8)
        panels["residual"].set(xlabel=axis, ylabel="Residual")
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    return figure

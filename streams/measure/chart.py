"""A vowel chart for each speaker, as a picture."""

import math
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from polezero._streams.audio.source import warn
from polezero._streams.measure.norms import Cluster, Norms
from polezero._streams.storage.atomic import atomic_path

MOST_SPEAKERS = 64
_MOST_LABELS = 40
_MOST_DOTS = 300  # of one label
_TICKS = (200, 300, 400, 500, 700, 1000, 1500, 2000, 3000, 4000)  # Hz
COLOURS = (
    *("#1f6fc4", "#d6452f", "#23904f", "#a640b5", "#c77700", "#0f8f9c", "#d1367f", "#6b7a14"),
    *("#5b50d6", "#8a5632", "#3f5568", "#9c1c3a", "#5e9e1f", "#0b4f8a", "#a08400", "#6b2a80"),
)


def label_colours(norms: Norms) -> dict[str, str]:
    """The commonest labels differ, and a label has one colour for every speaker."""
    counts: Counter[str] = Counter()
    for clusters in norms.clusters.values():
        counts.update({label: len(cluster.tokens) for label, cluster in clusters.items()})
    return {label: COLOURS[n % len(COLOURS)] for n, (label, _) in enumerate(counts.most_common())}


def save_chart(path: Path, norms: Norms) -> None:
    from matplotlib.figure import Figure

    speakers = sorted(norms.clusters)[:MOST_SPEAKERS]
    if len(speakers) < len(norms.clusters):
        warn(str(path), f"it shows the first {len(speakers)} of {len(norms.clusters)} speakers")
    columns = max(math.ceil(math.sqrt(len(speakers))), 1)
    rows = max(math.ceil(len(speakers) / columns), 1)
    side = max(7 / columns**0.6, 3.2)
    figure = Figure(figsize=(side * columns, 0.85 * side * rows), dpi=120, layout="constrained")
    colours = label_colours(norms)
    for number, speaker in enumerate(speakers, 1):
        axes = figure.add_subplot(rows, columns, number)
        axes.set_title(speaker[:40], loc="left", parse_math=False)
        _draw(axes, norms.clusters[speaker], colours)
    if not speakers:
        figure.text(0.5, 0.5, "No token has both F1 and F2.", ha="center")
    figure.supxlabel(f"F2 (Hz) at {norms.middle}%")
    figure.supylabel("F1 (Hz)")
    with atomic_path(path) as part, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a label in a script that the font lacks
        figure.savefig(part, format=path.suffix[1:].lower())


def _draw(axes: Any, clusters: dict[str, Cluster], colours: dict[str, str]) -> None:
    """Tokens as dots, and each label at its median. Front vowels are left, and close ones up."""
    from matplotlib.patheffects import withStroke

    commonest = sorted(clusters, key=lambda label: -len(clusters[label].tokens))[:_MOST_LABELS]
    dots = {k: c.tokens[:: len(c.tokens) // _MOST_DOTS + 1] for k, c in clusters.items()}
    f1, f2 = np.concatenate(list(dots.values())).T
    shades = [colours[label] for label, tokens in dots.items() for _ in tokens]
    axes.scatter(f2, f1, s=14, c=shades, alpha=0.45, linewidths=0)
    style = {"ha": "center", "va": "center", "weight": "bold", "parse_math": False}
    outline = [withStroke(linewidth=2.5, foreground="white")]
    for label in commonest:
        y, x = np.exp(clusters[label].centre)
        text = axes.text(x, y, label[:12], color=colours[label], path_effects=outline, **style)
        text.set_in_layout(False)
    axes.set(xscale="log", yscale="log")
    axes.minorticks_off()
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(_TICKS, labels=map(str, _TICKS), fontsize=8)
    axes.set(xlim=(1.1 * f2.max(), f2.min() / 1.1), ylim=(1.1 * f1.max(), f1.min() / 1.1))
    axes.grid(color="#eeeeee")
    axes.set_axisbelow(True)

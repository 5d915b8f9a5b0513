"""Trained weights, laid out for ext/cepstrum/network.h. benchmarks/tuning/ makes the files."""

from functools import cache
from pathlib import Path

import numpy as np

PANEL = 16
_CACHE_LINE = 16  # floats


@cache
def load_layers(path: Path) -> dict[str, np.ndarray]:
    """A file holds each layer as (1 + inputs, outputs), with the biases first."""
    with np.load(path) as file:
        return {name: _in_panels(file[name]) for name in file}


def _in_panels(layer: np.ndarray) -> np.ndarray:
    layer = np.pad(layer, ((0, 0), (0, -layer.shape[1] % PANEL)))
    panels = layer.reshape(len(layer), -1, PANEL).swapaxes(0, 1)
    memory = np.empty(layer.size + _CACHE_LINE, np.float32)
    start = -(memory.ctypes.data // memory.itemsize) % _CACHE_LINE
    aligned = memory[start : start + layer.size].reshape(panels.shape)
    aligned[:] = panels
    return aligned

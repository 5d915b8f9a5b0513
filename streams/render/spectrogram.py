"""A picture of a whole recording's spectrum, gathered block by block in bounded memory."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

RANGE = 60  # dB


class Spectrogram:
    """Column k is centred on sample k * `step`. Beyond `most` columns every other one goes."""

    def __init__(self, rate: float, width: int, top: float, most: int, tilted: bool) -> None:
        """`width` is in samples and `top` in Hz. A `tilted` picture rises by 6 dB an octave."""
        self._rate, self._most, self._tilted = rate, most, tilted
        self._window = np.hanning(width)
        self._size = (4 if tilted else 1) << width.bit_length()
        self._bins = min(self._size // 2, int(top / rate * self._size) + 1) + 1
        self._step = max(round(width / 6), 1)
        self._tail = np.empty(0)
        self._samples = 0
        self._columns: list[np.ndarray] = []

    @property
    def seconds(self) -> float:
        return self._samples / self._rate

    def add(self, fresh: np.ndarray) -> None:
        width = len(self._window)
        if not self._samples and len(fresh):
            self._tail = np.full(width // 2, fresh[0])
        origin = self._samples + width // 2 - len(self._tail)
        self._samples += len(fresh)
        while self._samples > self._most * self._step:
            self._columns, self._step = self._columns[::2], 2 * self._step
        samples = np.concatenate([self._tail, fresh])
        self._tail = samples[-width:].copy()
        if len(samples) > width:
            first = len(self._columns) * self._step - origin
            with np.errstate(all="ignore"):
                values = np.diff(samples) if self._tilted else samples[1:]
                frames = sliding_window_view(values, width)[first :: self._step]
                if not self._tilted:
                    frames = frames - frames.mean(axis=1, keepdims=True)
                spectra = np.fft.rfft(frames * self._window, self._size)[:, : self._bins]
                levels = (20 * np.log10(np.abs(spectra))).astype(np.float32)
            self._columns.extend(column.copy() for column in levels)

    def picture(self, top: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Times, frequencies up to `top`, and levels in dB from the peak. Silence has none."""
        spacing = self._rate / self._size
        levels = np.array(self._columns).reshape(-1, self._bins).T[: int(top / spacing) + 2]
        finite = np.isfinite(levels)
        if finite.any():
            levels = np.where(finite, levels - np.percentile(levels[finite], 99.9), -RANGE)
        else:
            levels = levels[:, :0]
        rows, columns = levels.shape
        return np.arange(columns) * self._step / self._rate, np.arange(rows) * spacing, levels

"""A spectrogram with the formants and antiformants drawn on it."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from polezero._errors import InputError
from polezero._streams.samples import Mixer
from polezero._streams.settings import Settings
from polezero._streams.storage.atomic import atomic_path, check_writable
from polezero._streams.track import Track

_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_MOST = 4000  # columns or frames kept; beyond it every other one goes, so memory stays flat
_WINDOW, _STEP = 0.006, 0.001  # seconds: a broad-band spectrogram, as phoneticians read
_RANGE = 60  # dB
_TOP = 5500  # Hz, unless the ceiling or the formants are higher
_COLOURS = ("#e6261f", "#f08c00", "#12a150", "#c837ab", "#8c6d1f")


def check_plot(path: Path) -> None:
    if path.suffix.lower() not in _PICTURES:
        raise InputError(f"cannot plot to {path}: end its name in one of {', '.join(_PICTURES)}")
    check_writable(path)


class Plot:
    """Gathers audio through `listen` and frames through `write`, to draw them in `save`."""

    def __init__(self, name: str, sample_rate: float, settings: Settings) -> None:
        self._name = Path(name).name.encode(errors="replace").decode()
        self._rate = sample_rate
        self._ceiling = settings.ceiling
        self._mixer = Mixer(sample_rate, settings.channel)
        self._window = np.hanning(max(round(_WINDOW * sample_rate), 4))
        self._size = 4 << len(self._window).bit_length()
        self._bins = min(self._size // 2, int(12_000 / sample_rate * self._size)) + 1
        self._step = max(round(_STEP * sample_rate), 1)
        self._tail = np.zeros(len(self._window) // 2)
        self._samples = 0
        self._columns: list[np.ndarray] = []
        self._frames: list[np.ndarray] = []
        self._seen, self._stride, self._formants = 0, 1, 0

    def listen(self, block: np.ndarray) -> None:
        """Column k is centred on sample k * step."""
        width = len(self._window)
        origin = self._samples + width // 2 - len(self._tail)
        self._samples += len(block)
        while self._samples > _MOST * self._step:
            self._columns, self._step = self._columns[::2], 2 * self._step
        samples = np.concatenate([self._tail, self._mixer.push(block)])
        self._tail = samples[-width:].copy()
        if len(samples) > width:
            first = len(self._columns) * self._step - origin
            with np.errstate(all="ignore"):
                # The difference lifts the higher formants by 6 dB an octave.
                frames = sliding_window_view(np.diff(samples), width)[first :: self._step]
                spectra = np.fft.rfft(frames * self._window, self._size)[:, : self._bins]
                levels = (20 * np.log10(np.abs(spectra))).astype(np.float32)
            self._columns.extend(column.copy() for column in levels)

    def write(self, track: Track) -> None:
        self._formants = track.formants.shape[1]
        firm = track.voiced & (track.status == "ok")
        rows = np.column_stack([track.time, firm, track.formants, track.antiformants])
        self._frames.extend(row.copy() for row in rows[-self._seen % self._stride :: self._stride])
        self._seen += len(track)
        while len(self._frames) > _MOST:
            self._frames, self._stride = self._frames[::2], 2 * self._stride

    def save(self, path: Path) -> None:
        from matplotlib.figure import Figure

        frames = np.array(self._frames)
        time, firm = frames[:, 0], frames[:, 1] > 0
        formants, antiformants = np.split(frames[:, 2:], [self._formants], axis=1)
        fourth = formants[firm, :4]
        fourth = fourth[np.isfinite(fourth)]
        highest = 1.1 * np.percentile(fourth, 98) if fourth.size else 0
        top = min(self._ceiling or max(_TOP, highest), self._rate / 2)

        figure = Figure(figsize=(12, 5), dpi=130, layout="constrained")
        axes = figure.subplots()
        spacing, step = self._rate / self._size, self._step / self._rate
        levels = np.array(self._columns).reshape(-1, self._bins).T[: int(top / spacing) + 2]
        finite = np.isfinite(levels)
        if finite.any():
            peak = np.percentile(levels[finite], 99.9)
            rows, columns = levels.shape
            axes.imshow(
                np.where(finite, levels, peak - _RANGE),
                cmap="gray_r",
                vmin=peak - _RANGE,
                vmax=peak + _RANGE / 6,
                origin="lower",
                aspect="auto",
                extent=(-step / 2, (columns - 0.5) * step, -spacing / 2, (rows - 0.5) * spacing),
            )
        size = float(np.clip(70 / np.sqrt(len(time)), 1.6, 4.5))
        for number, (values, colour) in enumerate(zip(formants.T, _COLOURS, strict=False), 1):
            if (values < top).any():
                dots: dict[str, Any] = {
                    "marker": "o",
                    "linestyle": "",
                    "color": colour,
                    "markeredgewidth": 0,
                }
                axes.plot(time[firm], values[firm], ms=size, label=f"F{number}", **dots)
                axes.plot(time[~firm], values[~firm], ms=0.7 * size, alpha=0.3, **dots)
        times = np.repeat(time, antiformants.shape[1])
        axes.plot(times, antiformants.ravel(), "x", ms=size, color="#0a6cff", label="antiformant")
        axes.set(xlim=(0, self._samples / self._rate), ylim=(0, top))
        axes.set(xlabel="Time (s)", ylabel="Frequency (Hz)")
        axes.set_title(self._name, loc="left", parse_math=False)
        axes.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=6,
            frameon=False,
            borderaxespad=0,
            handletextpad=0.1,
            columnspacing=1,
            markerscale=6 / size,
        )
        with atomic_path(path) as part, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
            figure.savefig(part, format=path.suffix[1:].lower())

"""A picture of a track: formants, or a system's modes, on a spectrogram."""

import warnings
from pathlib import Path

import numpy as np

from polezero._errors import InputError
from polezero._streams.presets import PRESETS
from polezero._streams.render.spectrogram import Spectrogram
from polezero._streams.samples import Mixer, output_channel
from polezero._streams.settings import Settings, decimation
from polezero._streams.storage.atomic import atomic_path, check_writable
from polezero._streams.track import Track

_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_MOST = 4000  # frames kept; beyond it every other one goes, so memory stays flat
_PIECES = 64  # of a track, held before they are joined
_BROAD_BAND = 0.006  # seconds in the window of a spectrogram that phoneticians read


def check_plot(path: Path) -> None:
    if path.suffix.lower() not in _PICTURES:
        raise InputError(f"cannot plot to {path}: end its name in one of {', '.join(_PICTURES)}")
    check_writable(path)


class Plot:
    """Gathers audio through `listen` and frames through `write`, to draw them in `save`."""

    def __init__(self, name: str, sample_rate: float, settings: Settings) -> None:
        self._name = Path(name).name.encode(errors="replace").decode()
        self._of_speech = PRESETS[settings.preset].of_speech
        self._mixer = Mixer(sample_rate, output_channel(settings))
        if self._of_speech:
            width = max(round(_BROAD_BAND * sample_rate), 4)
            self._spectrogram = Spectrogram(sample_rate, width, 12_000, _MOST, tilted=True)
        else:
            factor = decimation(sample_rate, settings.ceiling)
            width = min(round(np.clip(0.1 * sample_rate / factor, 128, 4096)) * factor, 1 << 16)
            top = settings.ceiling or sample_rate / 2
            self._spectrogram = Spectrogram(sample_rate, width, top, _MOST // 4, tilted=False)
        self._pieces: list[Track] = []
        self._seen, self._stride = 0, 1

    def listen(self, block: np.ndarray) -> None:
        self._spectrogram.add(self._mixer.push(block))

    def write(self, track: Track) -> None:
        kept = np.arange(-self._seen % self._stride, len(track), self._stride)
        self._pieces.append(track[kept])
        self._seen += len(track)
        if len(self._pieces) > _PIECES or self._seen > _MOST * self._stride:
            whole = Track.concatenate(self._pieces)
            while len(whole) > _MOST:
                whole, self._stride = whole[np.arange(0, len(whole), 2)], 2 * self._stride
            self._pieces = [whole]

    def save(self, path: Path) -> None:
        from polezero._streams.render.figures import formant_figure, mode_figure

        draw = formant_figure if self._of_speech else mode_figure
        figure = draw(Track.concatenate(self._pieces), self._spectrogram)
        figure.axes[0].set_title(self._name, loc="left", parse_math=False)
        with atomic_path(path) as part, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
            figure.savefig(part, format=path.suffix[1:].lower())

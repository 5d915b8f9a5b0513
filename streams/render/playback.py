"""A recording or a saved track -> the sound of its model, in a WAV file."""

import tempfile
import wave
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from polezero._errors import InputError
from polezero._streams.audio import open_audio
from polezero._streams.audio.pcm import raw_layout
from polezero._streams.corpus.request import Raw
from polezero._streams.pipeline import track_source
from polezero._streams.render.resynth import Synthesiser
from polezero._streams.settings import Settings
from polezero._streams.storage.loading import load
from polezero._streams.storage.writers import open_output

Progress = Callable[[float, float | None], None]
_LONGEST_WAV = (1 << 31) - 64  # samples


def play_recording(
    name: str, raw: Raw | None, settings: Settings, output: Path | None, progress: Progress
) -> None:
    with open_audio(name, raw and raw_layout(*raw)) as source:
        samples = 0

        def count(block: np.ndarray) -> None:
            nonlocal samples
            samples += len(block)
            progress(samples, source.length)

        def blocks() -> Iterator[np.ndarray]:
            synthesiser = None
            for piece in track_source(source, settings, count):
                synthesiser = synthesiser or Synthesiser(piece.sample_rate, piece.settings.hop)
                yield from synthesiser.push(piece)
            assert synthesiser
            yield from synthesiser.flush(samples)

        _write_wav(output, blocks(), source.sample_rate)


def play_saved(path: Path, output: Path | None, progress: Progress) -> None:
    track = load(path)
    if not len(track):
        raise InputError(f"{path}: it has no frames")
    if np.isnan(track.sos).all() and np.isfinite(track.gain).any():
        raise InputError(f"{path}: this format holds no filters; use .npz, .parquet or .jsonl")
    if track.time[0] < 0 or not (np.diff(track.time) > 0).all():
        raise InputError(f"{path}: its frames are not in the order of time")
    if np.isnan(track.sample_rate):
        raise InputError(f"{path}: its sample rate is unknown, as its description is missing")
    rate = track.sample_rate
    synthesiser = Synthesiser(rate, track.settings.hop)
    length = round((track.time[-1] + track.settings.hop) * rate)

    def blocks() -> Iterator[np.ndarray]:
        done = 0
        for block in synthesiser.push(track):
            progress(done := done + len(block), length)
            yield block
        yield from synthesiser.flush(length)

    _write_wav(output, blocks(), rate)


def _write_wav(path: Path | None, blocks: Iterable[np.ndarray], sample_rate: float) -> None:
    """As 16 bits, turned down if it would clip. The peak is known last, so the samples wait."""
    folder = path.parent if path and (path.is_file() or not path.exists()) else None
    with open_output(path) as file, tempfile.TemporaryFile(dir=folder) as spool:
        peak, count = 1.0, 0
        for block in blocks:
            peak, count = max(peak, np.abs(block).max()), count + len(block)
            if count > _LONGEST_WAV:
                raise InputError("the result would be longer than a WAV file can hold")
            spool.write(block.tobytes())
        spool.seek(0)
        with wave.open(file, "wb") as sound:
            sound.setparams((1, 2, round(sample_rate), count, "NONE", ""))
            while run := spool.read(1 << 20):
                samples = np.rint(np.frombuffer(run) * (32767 / peak))
                sound.writeframesraw(samples.astype(np.int16).tobytes())

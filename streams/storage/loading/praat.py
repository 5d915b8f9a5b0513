"""Tracks from the .Formant files that polezero wrote."""

import re
import warnings
from itertools import islice
from pathlib import Path

import numpy as np

from polezero._errors import InputError, InputWarning
from polezero._streams.storage.about import KEY, About, from_words
from polezero._streams.storage.decoding import lines_of, open_text
from polezero._streams.storage.formats import paths_for
from polezero._streams.storage.loading.fields import Fields
from polezero._streams.storage.writers.praat import UNDEFINED

_WIDEST = 1024  # formants in a frame; far above any order that can be set


def about_formant(path: Path) -> About | None:
    with open_text(path) as file:
        found = re.search(rf"^! {KEY} (.*)", file.read(4096), re.MULTILINE)
    return from_words(found[1]) if found else None


def read_formant(path: Path) -> Fields:
    main, anti = paths_for(path, "Formant")
    time, intensity, values = _praat_frames(main)
    fields = {"time": time, "formants": values[:, :, 0], "bandwidths": values[:, :, 1]}
    fields["gain"] = np.sqrt(np.where(intensity > 0, intensity, np.nan))
    fields["status"] = np.where(intensity > 0, "ok", "silent")
    values = _praat_frames(anti)[2] if anti.exists() else np.full((len(time), 1, 2), np.nan)
    fields |= {"antiformants": values[:, :, 0], "antibandwidths": values[:, :, 1]}
    frames = min(len(time), len(values))
    if len(time) != len(values):  # as when a recording is killed between the two files
        warnings.warn(
            f"{path}: {anti.name} differs in length; using {frames} frames", InputWarning, 2
        )
    return {name: values[:frames] for name, values in fields.items()}


def _praat_frames(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times, intensities, and (frames, formants, 2) frequencies with bandwidths.

    Like Praat, it ignores lines beyond the header's count, which a killed recording may leave.
    """
    with open_text(path) as file:
        lines = (line for line in islice(lines_of(file), 3, None) if line.strip())
        _, _, frames, hop, first, width = map(float, islice(lines, 6))
        if not (0 <= frames < path.stat().st_size and 0 < width <= _WIDEST):
            raise InputError("it is truncated or damaged")
        table = np.empty((int(frames), 2 + 2 * int(width)))
        for row in table:
            numbers = [float(word) for word in next(lines, "").replace(UNDEFINED, "nan").split()]
            if len(numbers) < 2 or len(numbers) != 2 + 2 * numbers[1]:
                raise InputError("it is truncated or damaged")
            row[: len(numbers)], row[len(numbers) :] = numbers, np.nan
    time = first + hop * np.arange(len(table))
    return time, table[:, 0], table[:, 2:].reshape(len(table), -1, 2)

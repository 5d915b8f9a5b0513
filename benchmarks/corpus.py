"""The corpus folder that the benchmarks read.

    vowels/NAME.wav      NAME starts with m, w, b or g: man, woman, boy, girl
    vowels/labels.csv    a header, then rows of name, time, F1, F2, F3; blank if unmeasurable
    sentences/NAME.wav   a woman's NAME starts with slt
    sentences/NAME.tsv   optional rows of start, end and phone

The figures in docs/figures.md use Hillenbrand et al. (1995) and CMU ARCTIC, laid out so.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas
import parselmouth
import soundfile

PRAAT_CEILINGS = {"m": 5000, "w": 5500, "b": 6500, "g": 6500}


@dataclass(frozen=True)
class Labelled:
    group: str
    samples: np.ndarray
    rate: float
    times: np.ndarray
    formants: np.ndarray  # (times, 3)


def folder_from_arguments(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("corpus", type=Path, help="a folder laid out as benchmarks/corpus.py says")
    folder = parser.parse_args().corpus
    if not (folder / "vowels/labels.csv").exists() or not any(folder.glob("sentences/*.wav")):
        parser.error(f"{folder} needs vowels/labels.csv and sentences/*.wav")
    return folder


def read_vowels(folder):
    table = pandas.read_csv(folder / "vowels/labels.csv", index_col=0)
    vowels = []
    for name, rows in table.groupby(level=0, sort=False):
        samples, rate = soundfile.read(folder / "vowels" / f"{name}.wav")
        values = rows.to_numpy(float)
        vowels.append(Labelled(name[0], samples, rate, values[:, 0], values[:, 1:4]))
    return vowels


def sentence_paths(folder):
    return sorted(folder.glob("sentences/*.wav"))


def rows_at(track, times):
    rows = np.rint((times - track.time[0]) / track.settings.hop).astype(int)
    return rows.clip(0, len(track) - 1)


def praat_formants(samples, rate, times, group):
    """F1-F3 by Burg's method, with the ceiling and order that suit the talker and the band."""
    ceiling = min(PRAAT_CEILINGS[group], rate / 2)
    count = round(10 * ceiling / PRAAT_CEILINGS[group]) / 2
    burg = parselmouth.Sound(samples, rate).to_formant_burg(0.01, count, ceiling)
    return np.transpose([[burg.get_value_at_time(n, time) for time in times] for n in (1, 2, 3)])

"""Voice quality and intensity from `polezero.measure`, beside Praat and against known sources.

python benchmarks/voice_quality.py CORPUS

CORPUS is laid out as for measuring.py. The first recording of each talker is used.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import parselmouth
import soundfile
from parselmouth.praat import call

import polezero

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from grids import evenly, label
from sources import FORMANTS, steady_vowel

PRAAT_ZERO = 20 * np.log10(2e-5)  # dB; Praat takes samples for pascals


def beside_praat(corpus):
    ours, praat = [], []
    for folder in sorted(path for path in corpus.iterdir() if path.is_dir()):
        path = min(path for path in folder.iterdir() if path.suffix in (".flac", ".wav"))
        table = polezero.measure(path, labels="vowels", min_duration=0.06, voice_quality=True)
        sound = parselmouth.Sound(str(path))
        cepstra = call(sound, "To PowerCepstrogram", 60, 0.005, 5000, 50)
        harmonicity, intensity = sound.to_harmonicity_cc(), sound.to_intensity()
        search = 60, 1150, "Parabolic", 0.001, 0.05, "Straight", "Least squares"
        for time in table.start + table.duration / 2:
            cpp = call(
                call(cepstra, "To PowerCepstrum (slice)", time), "Get peak prominence", *search
            )
            hnr = harmonicity.get_value(time)  # -200 where Praat finds no voice
            praat.append(
                [cpp, hnr if hnr > -20 else np.nan, intensity.get_value(time) + PRAAT_ZERO]
            )
        ours.extend(table[["cpp_50", "hnr_50", "intensity_50"]].to_numpy())
    print("beside Praat: vowels, median difference and median size of it in dB, correlation")
    for name, a, b in zip(
        ["cpp", "hnr", "intensity"], *map(np.transpose, (ours, praat)), strict=True
    ):
        a, b = a[both := np.isfinite(a - b)], b[both]
        figures = np.median(a - b), np.median(np.abs(a - b)), np.corrcoef(a, b)[0, 1]
        print(f"  {name:10} {len(a)}", *(f"{figure:6.2f}" for figure in figures))


def against_sources(audio):
    def measured(samples):
        soundfile.write(audio, samples, 16_000, "FLOAT")
        label(audio, evenly(["", "a", ""], 0.2))
        return polezero.measure(audio, voice_quality=True, mean=True).iloc[0]

    rng, errors = np.random.default_rng(0), {}
    for name in FORMANTS:
        for f0 in np.geomspace(90, 260, 12):
            source, ratio = rng.uniform(-3, 12), rng.uniform(10, 40)
            samples, raw = steady_vowel(name, f0, source, 16_000)
            row = measured(samples)
            noisy = measured(
                samples + 0.1 * 10 ** (-ratio / 20) * rng.standard_normal(len(samples))
            )
            for key, error in [
                ("hnr", noisy.hnr_mean - ratio),
                ("h1h2", row.h1h2_50 - raw),
                (f"h1h2c of [{name}]", row.h1h2c_50 - source),
                (f"uncorrected, of [{name}]", raw - source),
            ]:
                errors.setdefault(key, []).append(abs(error))
    print("against known sources: median and largest error in dB")
    for key, sizes in errors.items():
        print(f"  {key:20} {np.median(sizes):5.2f} {np.max(sizes):5.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path)
    beside_praat(parser.parse_args().corpus)
    with tempfile.TemporaryDirectory() as folder:
        against_sources(Path(folder) / "vowel.wav")

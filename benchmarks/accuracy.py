"""Formant and antiformant accuracy beside Praat, which is told the talker's group."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import parselmouth
import soundfile
from corpus import (
    Labelled,
    folder_from_arguments,
    praat_formants,
    read_vowels,
    rows_at,
    sentence_paths,
)
from scipy import signal

import polezero

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from synthesis import utterance

VOICES = {"m": (1.0, 90, 160), "w": (1.15, 170, 250), "b": (1.3, 220, 320)}  # scale, f0 range


def synthetic(rng, count=90, **options):
    for group in np.resize(list(VOICES), count):
        scale, *pitches = VOICES[group]
        wishes = {"f0": rng.uniform(*pitches), "glide": rng.uniform(0.04, 0.09), **options}
        phones = rng.choice(list("aeiour"), 4)
        voice = utterance(phones, scale=scale * rng.uniform(0.95, 1.05), **wishes)
        times = np.arange(0.05, 0.75, 0.01)
        truth = voice.pole_frequencies(times)[:, :3]
        yield Labelled(group, voice.samples, voice.rate, times, truth)


def level(case):
    return case.samples[int(case.times[0] * case.rate) : int(case.times[-1] * case.rate)].std()


def noisy(case, rng, snr):
    noise = rng.standard_normal(len(case.samples))
    return replace(case, samples=case.samples + noise * level(case) * 10 ** (-snr / 20))


def humming(case):
    phase = 2 * np.pi * 50 * np.arange(len(case.samples)) / case.rate
    hum = np.sin(phase) + np.sin(3 * phase) / 3
    return replace(case, samples=case.samples + 0.3 * level(case) * hum)


def clipped(case):
    limit = 0.4 * np.abs(case.samples).max()
    return replace(case, samples=case.samples.clip(-limit, limit))


def telephoned(case):
    band = signal.butter(8, [300, 3400], "bandpass", fs=case.rate, output="sos")
    samples = signal.resample_poly(signal.sosfilt(band, case.samples), 8000, int(case.rate))
    formants = np.where(case.formants < 3200, case.formants, np.nan)
    return replace(case, samples=samples, rate=8000, formants=formants)


def compare(title, cases):
    ours, theirs, truth, doubted = [], [], [], []
    for case in cases:
        track = polezero.track(case.samples, case.rate)
        rows = rows_at(track, case.times)
        ours.append(track.formants[rows, :3])
        doubted.append(track.status[rows] != "ok")
        theirs.append(praat_formants(case.samples, case.rate, case.times, case.group))
        truth.append(case.formants)
    truth, doubted = np.vstack(truth), np.concatenate(doubted)
    misses = [np.abs(np.nan_to_num(np.vstack(found)) - truth) for found in (ours, theirs)]
    gross = [np.where(np.isnan(truth), np.nan, miss > 0.1 * truth) for miss in misses]
    means = ["/".join(f"{value:.0f}" for value in np.nanmean(miss, axis=0)) for miss in misses]
    trusted = f"{np.nanmean(gross[0][~doubted]):.1%}" if not doubted.all() else "-"
    print(
        f"| {title} | {np.nanmean(gross[0]):.1%} | {np.nanmean(gross[1]):.1%} "
        f"| {means[0]} | {means[1]} | {doubted.mean():.0%} | {trusted} |"
    )


def planted_zeros(title, cases, rng):
    found, reported = [], []
    for case in cases:
        choices = rng.uniform(700, 2800, 100)
        clear = choices[np.nanmin(np.abs(case.formants.reshape(-1, 1) - choices), axis=0) > 300]
        if not len(clear):
            continue
        zero, pole = (
            np.poly(np.exp(np.pi * (np.array([2j, -2j]) * clear[0] - width) / case.rate))
            for width in (rng.uniform(60, 150), 1000)
        )
        notched = polezero.track(signal.lfilter(zero, pole, case.samples), case.rate)
        plain, rows = polezero.track(case.samples, case.rate), rows_at(notched, case.times)
        found += list(np.abs(notched.antiformants[rows, 0] / clear[0] - 1) < 0.1)
        reported += list(np.isfinite(plain.antiformants[rows, 0]))
    print(f"{title}: a planted zero is found in {np.mean(found):.1%} of frames;", end=" ")
    print(f"with none planted, one is reported in {np.mean(reported):.1%}")


def leaps(paths):
    counts, steps = np.zeros(2), 0
    for path in paths:
        samples, rate = soundfile.read(path)
        pitch = parselmouth.Sound(samples, rate).to_pitch(0.01)
        voiced = pitch.selected_array["frequency"] > 0
        within = voiced[1:] & voiced[:-1]
        track = polezero.track(samples, rate)
        ours = track.formants[rows_at(track, pitch.xs()), :3]
        theirs = praat_formants(samples, rate, pitch.xs(), "w" if path.name[:3] == "slt" else "m")
        ratios = np.exp(np.abs(np.diff(np.log([ours, theirs]), axis=1)))
        counts += np.sum(~(ratios < 1.2).all(axis=2) & within, axis=1)
        steps += within.sum()
    print("voiced steps with a leap: polezero {:.1%}, Praat {:.1%}".format(*counts / steps))


def glide_lag(rng):
    """The delay of the true F2 that best matches the track, over glides of 40 ms."""
    lags, misses = np.arange(-100, 101) / 10_000, []
    for scale, *pitches in 5 * list(VOICES.values()):
        voice = utterance("uiuiaia", f0=rng.uniform(*pitches), scale=scale, glide=0.04, pace=0.15)
        track = polezero.track(voice.samples, voice.rate)
        times, found = track.time[5:-5], track.formants[5:-5, 1]
        misses.append([np.abs(voice.pole_frequencies(times - lag)[:, 1] - found) for lag in lags])
    print(f"F2 lags glides of 40 ms by {1000 * lags[np.mean(misses, axis=(0, 2)).argmin()]:.1f} ms")


def main():
    folder, rng = folder_from_arguments(__doc__), np.random.default_rng(0)
    vowels, voices = read_vowels(folder), list(synthetic(rng))
    print("| audio | gross | Praat | F1/F2/F3, Hz | Praat | doubtful | gross when `ok` |")
    print("|---" * 7 + "|")
    compare("real vowels", vowels)
    for title, groups in {"men": "m", "women": "w", "children": "bg"}.items():
        compare(f"&emsp;{title}", [case for case in vowels if case.group in groups])
    for snr in (20, 10):
        compare(f"in white noise, {snr} dB", [noisy(case, rng, snr) for case in vowels])
    compare("telephone band", map(telephoned, vowels))
    compare("clipped at 40%", map(clipped, vowels))
    compare("with mains hum", map(humming, vowels))
    compare("synthetic voices", voices)
    compare("synthetic whisper", synthetic(rng, 30, breath=1))
    planted_zeros("real vowels", vowels, rng)
    planted_zeros("synthetic voices", voices, rng)
    leaps(sentence_paths(folder))
    glide_lag(rng)


if __name__ == "__main__":
    main()

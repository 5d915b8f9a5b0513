"""Antiformants in real nasals and oral vowels, and the fit beside other models of the same size.

Uses the sentences whose phones are marked, and writes nasals.png in the current folder.
"""

import re

import matplotlib.pyplot as plt
import numpy as np
import pandas
import soundfile
from corpus import folder_from_arguments, sentence_paths
from scipy import linalg, signal

import polezero
from polezero._cepstrum.frames import Frames
from polezero._cepstrum.targets import minimum_phase

NASALS = ["m", "n", "ng"]
VOWELS = r"aa|ae|ah|ao|aw|ax|ay|eh|er|ey|ih|iy|ow|oy|uh|uw"
EMPHASIS = np.poly([0.9, 0.6])
EARLY = 0.01  # seconds by which the marks lead the audio


def middle_frames(path, track):
    """The class and row of each voiced frame in the middle half of a nasal or an oral vowel."""
    marks = pandas.read_csv(path, sep="\t", header=None, keep_default_na=False).to_numpy()
    for k, (start, end, phone) in enumerate(marks):
        beside = {mark[2] for mark in marks[max(k - 1, 0) : k + 2]}
        if phone in NASALS:
            kind = phone
        elif re.fullmatch(VOWELS, phone):
            kind = "vowels beside a nasal" if beside & set(NASALS) else "oral vowels"
        else:
            continue
        inside = np.abs(track.time - EARLY - (start + end) / 2) <= (end - start) / 4
        for row in np.flatnonzero(inside & track.voiced):
            yield kind, row


def harmonic_levels(samples, rate, time, f0, ceiling):
    """The frequency and dB of the strongest bin near each harmonic, under a 40 ms window."""
    half, centre = round(0.02 * rate), round(time * rate)
    frame = np.pad(samples, half)[centre : centre + 2 * half] * np.hanning(2 * half)
    levels = 20 * np.log10(np.abs(np.fft.rfft(frame, 8192)) + 1e-12)
    reach = round(0.4 * f0 * 8192 / rate)
    bins = np.rint(np.arange(f0, ceiling - f0 / 2, f0) * 8192 / rate).astype(int)
    bins = np.array([k - reach + levels[k - reach : k + reach].argmax() for k in bins])
    return bins * rate / 8192, levels[bins]


def all_pole(response, order):
    lags = np.correlate(response, response, "full")[len(response) - 1 :]
    return [1], np.append(1, -linalg.solve_toeplitz(lags[:order], lags[1 : order + 1]))


def steiglitz_mcbride(response, poles, zeros, steps=10):
    a, pulse = all_pole(response, poles)[1], signal.unit_impulse(len(response))
    for _ in range(steps):
        y, x = signal.lfilter([1], a, [response, pulse])
        past = linalg.toeplitz(y, np.zeros(poles + 1))[:, 1:]
        basis = np.hstack([-past, linalg.toeplitz(x, np.zeros(zeros + 1))])
        solution = linalg.lstsq(basis, y)[0]
        found, b = np.roots(np.append(1, solution[:poles])), solution[poles:]
        a = np.poly(np.where(np.abs(found) > 1, 1 / found.conj(), found)).real
    return b, a


def measure(path):
    samples, rate = soundfile.read(path)
    track, analysis = polezero.track(samples, rate), polezero.Tracker(rate)._analysis
    frames = Frames(samples, 0, track.time * rate)
    targets = analysis.deconvolver.run(frames, analysis.pitch.run(frames))
    # Both peers minimise errors in time, and need pre-emphasis to see the weak top of the band.
    responses = signal.lfilter(EMPHASIS, 1, minimum_phase(targets.cepstrum, 256))
    for kind, row in middle_frames(path.with_suffix(".tsv"), track):
        poles, zeros = (np.isfinite(roots[row]).sum() for roots in (track.poles, track.zeros))
        models = {
            "polezero": signal.sos2tf(track.sos[row]),
            "all-pole": all_pole(responses[row], poles + zeros),
            "Steiglitz-McBride": steiglitz_mcbride(responses[row], poles, zeros),
        }
        for name in list(models)[1:]:
            models[name] = models[name][0], np.convolve(models[name][1], EMPHASIS)
        model_rate = track.model_rate[row]
        hertz, levels = harmonic_levels(
            samples, rate, track.time[row], track.f0[row], model_rate / 2
        )
        misfits = {
            name: np.std(levels - 20 * np.log10(abs(signal.freqz(*model, hertz, fs=model_rate)[1])))
            for name, model in models.items()
        }
        yield {"kind": kind, "antiformant": track.antiformants[row, 0], **misfits}


def main():
    paths = sentence_paths(folder_from_arguments(__doc__))
    rows = [row for path in paths if path.with_suffix(".tsv").exists() for row in measure(path)]
    groups = pandas.DataFrame(rows).groupby("kind")
    print("| frames | count | antiformant | quartiles, Hz | dB: polezero | all-pole | S-McB |")
    print("|---" * 7 + "|")
    figure, axes = plt.subplots(len(groups), sharex=True, figsize=(7, 8), layout="constrained")
    for axis, (kind, group) in zip(axes, groups, strict=True):
        found = group.antiformant.dropna()
        quartiles = "/".join(f"{value:.0f}" for value in found.quantile([0.25, 0.5, 0.75]))
        misfits = " | ".join(f"{value:.1f}" for value in group.iloc[:, 2:].mean())
        print(
            f"| {kind} | {len(group)} | {len(found) / len(group):.0%} | {quartiles} | {misfits} |"
        )
        axis.hist(found, np.arange(400, 4500, 100), weights=np.full(len(found), 100 / len(group)))
        axis.set(title=kind, ylabel="% of frames")
    axes[-1].set_xlabel("antiformant, Hz")
    figure.savefig("nasals.png")


if __name__ == "__main__":
    main()

"""Antiformants in real nasals, in simulated ones, and planted in vowels. Talkers are held out."""

from collections import defaultdict

import numpy as np
from corpus import (
    NASALS,
    VOWELS,
    folder_from_arguments,
    read_sentences,
    read_tracts,
    read_vowels,
    rows_at,
    split,
)
from material import synthetic
from scipy import signal

import polezero


def real_nasals(sentences):
    """At the middle of each phone, if it is voiced."""
    lowest = defaultdict(list)
    for sentence in sentences:
        track = polezero.track(sentence.samples, sentence.rate)
        starts, ends, labels = zip(*sentence.phones, strict=True)
        middles = track[rows_at(track, np.add(starts, ends) / 2)]
        for k in np.flatnonzero(middles.voiced):
            kind = labels[k].lower()
            if labels[k] in VOWELS:
                oral = NASALS.isdisjoint(labels[max(k - 1, 0) : k + 2])
                kind = "oral vowels" if oral else "vowels beside a nasal"
            if labels[k] in VOWELS | NASALS:
                lowest[kind].append(middles.antiformants[k, 0])
    print(f"{len({sentence.talker for sentence in sentences})} talkers")
    print(
        "| phone | tokens | with an antiformant | quartiles of the lowest, Hz |\n|---|---|---|---|"
    )
    for kind, values in sorted(lowest.items()):
        quartiles = "/".join(f"{q:.0f}" for q in np.nanpercentile(values, [25, 50, 75]))
        print(f"| {kind} | {len(values)} | {np.isfinite(values).mean():.0%} | {quartiles} |")


def simulated_nasals(tracts):
    true, reported = [], 0
    for tract in tracts:
        track = polezero.track(tract.samples, tract.rate)
        frames = tract.frames[tract.frames.kind == "nasal"]
        found = track.antiformants[rows_at(track, frames.time.to_numpy())]
        for row, zeros in zip(found, frames.zeros, strict=True):
            true.append(np.sum(np.min(np.abs(np.divide.outer(row, zeros) - 1), axis=1) < 0.05))
        reported += np.isfinite(found).sum()
    print(f"simulated nasals: a true zero, to 5%, in {np.mean(np.array(true) > 0):.0%}", end=" ")
    print(f"of frames; {sum(true) / reported:.0%} of those reported are true")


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
        found += list((np.abs(notched.antiformants[rows] / clear[0] - 1) < 0.1).any(axis=1))
        reported += list(np.isfinite(plain.antiformants[rows, 0]))
    print(f"{title}: a planted zero is found in {np.mean(found):.1%} of frames;", end=" ")
    print(f"with none planted, one is reported in {np.mean(reported):.1%}")


def main():
    folder, rng = folder_from_arguments(__doc__), np.random.default_rng(0)
    learners = split(read_sentences(folder, "learners"))["held out"]
    real_nasals(learners)
    real_nasals(read_sentences(folder, "readers"))
    simulated_nasals(split(read_tracts(folder))["held out"])
    planted_zeros("real vowels", split(read_vowels(folder))["held out"], rng)
    planted_zeros("synthetic voices", synthetic(rng), rng)


if __name__ == "__main__":
    main()

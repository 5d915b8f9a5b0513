"""Pitch and voicing beside Praat's autocorrelation method, where the truth is known.

Praat is given polezero's default range. The simulated tract's sentences were not trained on; their
pitch is labelled in sonorants. Synthetic whispers must be unvoiced.
"""

import numpy as np
import parselmouth
from corpus import Labelled, folder_from_arguments, read_tracts, rows_at
from material import humming, noisy, reverberant, synthetic, telephoned

import polezero


def both(case):
    track = polezero.track(case.samples, case.rate)
    limits = track.settings.f0_min, track.settings.f0_max
    pitch = parselmouth.Sound(case.samples, case.rate).to_pitch(0.01, *limits)
    theirs = [pitch.get_value_at_time(time) for time in case.times]
    return np.c_[track.f0[rows_at(track, case.times)], theirs]


def main():
    folder, rng = folder_from_arguments(__doc__), np.random.default_rng(0)
    tracts = read_tracts(folder, ".flac")
    truth = np.concatenate([tract.frames.f0 for tract in tracts])[:, None]
    cases = [
        Labelled(each.talker, each.samples, each.rate, each.frames.time.to_numpy(), np.zeros(1))
        for each in tracts
    ]
    conditions = {
        "clean": cases,
        "in white noise, 10 dB": [noisy(case, rng, 10) for case in cases],
        "in white noise, 0 dB": [noisy(case, rng, 0) for case in cases],
        "in a room": [reverberant(case, rng) for case in cases],
        "telephone band": map(telephoned, cases),
        "with mains hum": map(humming, cases),
    }
    print("| simulated sentences | called unvoiced | Praat | off by over 20% | Praat |")
    print("|---" * 5 + "|")
    for title, heard in conditions.items():
        found = np.vstack([both(case) for case in heard])
        shares = [*np.isnan(found).mean(axis=0), *(np.abs(found / truth - 1) > 0.2).mean(axis=0)]
        print("|", " | ".join([title, *(f"{share:.1%}" for share in shares)]), "|")

    shares = np.isfinite(np.vstack([both(case) for case in synthetic(rng, 30, breath=1)]))
    print("whispers called voiced: {:.1%}, Praat {:.1%}".format(*shares.mean(axis=0)))


if __name__ == "__main__":
    main()

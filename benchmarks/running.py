"""Running speech beside Praat, on talkers that are held out.

Sentences have no formant labels, but vowels must keep their order: an open vowel has a higher F1
than a close one, and a front vowel a higher F2 than a back one.
"""

import numpy as np
import pandas
import parselmouth
from corpus import VOWELS, folder_from_arguments, praat_formants, read_sentences, rows_at, split
from scipy import stats

import polezero

ORDERS = {
    "f1": (["AA", "AE", "AY"], ["IY", "UW"]),
    "f2": (["IY", "EY"], ["AA", "AO", "OW"]),
}
FORMANTS = ["f1", "f2", "f3"]
SHORTEST = 0.055  # seconds
STRAY = 1.35  # times the talker's median for that vowel


def ours(sentence, times, **settings):
    track = polezero.track(sentence.samples, sentence.rate, **settings)
    return track.formants[rows_at(track, times), :3]


TRACKERS = {
    "polezero": ours,
    "with hindsight": lambda sentence, times: ours(sentence, times, lookahead=0.5),
    "Praat": lambda s, times: praat_formants(s.samples, s.rate, times, s.talker[0]),
}


def points(sentence):
    """The quarter points of each vowel that is long enough, and voiced at all three."""
    pitch = parselmouth.Sound(sentence.samples, sentence.rate).to_pitch(0.01)
    rows = []
    for start, end, label in sentence.phones:
        times = np.linspace(start, end, 5)[1:4]
        voiced = np.isfinite([pitch.get_value_at_time(time) for time in times]).all()
        if label in VOWELS and end - start > SHORTEST and voiced:
            rows += [(sentence.talker, label, k, time) for k, time in enumerate(times)]
    return pandas.DataFrame(rows, columns=["talker", "label", "point", "time"])


def out_of_order(table, column):
    """The share of pairs, at the same point of their vowels, that are the wrong way round."""
    shares = []
    for _, rows in table.groupby("point"):
        high, low = (rows[column][rows.label.isin(labels)] for labels in ORDERS[column])
        shares.append(stats.mannwhitneyu(low, high).statistic / (len(high) * len(low)))
    return np.mean(shares)


def disorder(measured, tracker):
    table = pandas.concat([rows for _, rows in measured], ignore_index=True)
    found = np.vstack([tracker(sentence, rows.time.to_numpy()) for sentence, rows in measured])
    table[FORMANTS] = np.log(np.nan_to_num(found, nan=100))  # a missing value is far too low
    table[FORMANTS] -= table.groupby("talker")[FORMANTS].transform("median")
    alike = table.groupby(["talker", "label", "point"])
    away = (table[FORMANTS] - alike[FORMANTS].transform("median"))[alike.time.transform(len) >= 5]
    strays = np.mean(away.abs().to_numpy() > np.log(STRAY))
    return out_of_order(table, "f1"), out_of_order(table, "f2"), strays


def main():
    folder = folder_from_arguments(__doc__)
    sets = {
        "learners": split(read_sentences(folder, "learners"))["held out"],
        "readers": read_sentences(folder, "readers"),
    }
    print("| talkers | tracker | F1 out of order | F2 out of order | strays |\n" + "|---" * 5 + "|")
    for name, sentences in sets.items():
        measured = [(sentence, rows) for sentence in sentences if len(rows := points(sentence))]
        talkers = len({sentence.talker for sentence in sentences})
        for title, tracker in TRACKERS.items():
            shares = " | ".join(f"{share:.1%}" for share in disorder(measured, tracker))
            print(f"| {talkers} {name} | {title} | {shares} |")


if __name__ == "__main__":
    main()

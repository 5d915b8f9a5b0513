"""`polezero measure` beside fasttrackpy on a corpus, and how its time and memory scale.

python benchmarks/measuring.py CORPUS [--talkers N] [--cache FOLDER] [--only peer|scaling]

CORPUS has a folder for each talker, of .flac or .wav files with TextGrids whose tier `phones` is
in ARPAbet. fasttrackpy (pip install '.[benchmarks]') takes a fifth of a second for each vowel, so
`--talkers` compares on so many, evenly spread, and `--cache` keeps its values and its time for
later runs on the same machine. All times are processor times.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas
import parselmouth
import soundfile
from offline import DEMO, POLEZERO, peak_megabytes
from parselmouth.praat import call

POINTS = (25, 50, 75)
VALUES = [f"f{number}_{point}" for point in POINTS for number in (1, 2, 3)]
OPEN, CLOSE = {"AA", "AE", "AY"}, {"IY", "UW"}
FRONT, BACK = {"IY", "EY"}, {"AA", "AO", "OW"}
SCORED = OPEN | CLOSE | FRONT | BACK | {"IH", "EH", "UH", "AH", "ER"}
PEER_SHORTEST, PEER_MARGIN = 0.05, 0.0125  # seconds, as in fasttrackpy.process_corpus


def recordings(folder):
    return sorted(path for path in folder.rglob("*") if path.suffix in (".flac", ".wav"))


def vowels_of(path):
    """Start, end and label, as Praat reads them."""
    grid = parselmouth.read(str(path.with_suffix(".TextGrid")))
    names = [call(grid, "Get tier name", n + 1) for n in range(call(grid, "Get number of tiers"))]
    tier = names.index("phones") + 1
    for number in range(1, call(grid, "Get number of intervals", tier) + 1):
        start, end, label = (
            call(grid, f"Get {what} of interval", tier, number)
            for what in ("start time", "end time", "label")
        )
        if label.startswith(tuple("AEIOU")):
            yield start, end, label.rstrip("012")


def run_peer(talker):
    """What `process_corpus` does with its defaults, in one process, timing only its own work."""
    from fasttrackpy import CandidateTracks

    rows, seconds = [], 0.0
    for path in recordings(talker):
        sound = parselmouth.Sound(str(path))
        pitch = sound.to_pitch(time_step=0.01)
        for start, end, label in vowels_of(path):
            if end - start <= PEER_SHORTEST:
                continue
            times = start + (end - start) * np.array(POINTS) / 100
            part = sound.extract_part(start - PEER_MARGIN, end + PEER_MARGIN, preserve_times=True)
            began = time.process_time()
            try:
                winner = CandidateTracks(sound=part).winner
            except parselmouth.PraatError:
                continue  # process_corpus drops these too
            finally:
                seconds += time.process_time() - began
            row = {"file": f"{talker.name}/{path.name}", "start": start, "label": label}
            voiced = all(pitch.get_value_at_time(at) > 0 for at in times)
            row["scored"] = label in SCORED and end - start > 0.055 and voiced
            for kind, tracks in [("raw", winner.formants), ("smoothed", winner.smoothed_formants)]:
                found = [np.interp(times, winner.time_domain, track) for track in tracks[:3]]
                row[kind] = np.transpose(found).ravel().tolist()
            rows.append(row)
    return {"version": version("fasttrackpy"), "seconds": seconds, "rows": rows}


def recall_peer(talker, cache):
    kept = cache / f"{talker.name}.json"
    if not kept.exists():
        with warnings.catch_warnings(action="ignore"):
            kept.write_text(json.dumps(run_peer(talker)))
    return json.loads(kept.read_text())


def disorder(tokens, values):
    """Percentages: open vowels with F1 no higher than a close one's, front vowels with F2 no
    higher than a back one's, and values over 35% from their talker's median for the vowel.

    Pairs are taken across talkers, once each talker's median is removed. What is missing is wrong.
    """
    logs = pandas.DataFrame(np.log(np.fmax(np.array(values, float), 100)), tokens.index, VALUES)
    talker = tokens.file.str.split("/").str[0]
    for number in (1, 2, 3):
        names = [f"f{number}_{point}" for point in POINTS]
        centres = logs[names].groupby(talker).apply(np.median)
        logs[names] = logs[names].sub(talker.map(centres), axis=0)

    def inverted(higher, lower, number):
        names = [f"f{number}_{point}" for point in POINTS]
        above, below = (logs.loc[tokens.label.isin(s), names].to_numpy() for s in (higher, lower))
        return np.mean(above[:, None] <= below)

    alike = logs.groupby([talker, tokens.label])
    strays = ((logs - alike.transform("median")).abs() > np.log(1.35))[alike.transform("size") >= 5]
    return 100 * np.array(
        [inverted(OPEN, CLOSE, 1), inverted(FRONT, BACK, 2), strays.mean(axis=None)]
    )


def processor_seconds(*arguments):
    before = sum(os.times()[2:4])
    subprocess.run([*POLEZERO, "measure", *arguments, "--quiet"], check=True)
    return sum(os.times()[2:4]) - before


def beside_peer(corpus, count, cache, folder):
    talkers = sorted({path.parent for path in recordings(corpus)})
    count = min(count or len(talkers), len(talkers))
    talkers = [talkers[(2 * n + 1) * len(talkers) // (2 * count)] for n in range(count)]
    cache.mkdir(exist_ok=True)
    peers = [recall_peer(talker, cache) for talker in talkers]
    theirs = pandas.DataFrame([row for peer in peers for row in peer["rows"]])
    slow = sum(peer["seconds"] for peer in peers)
    flags = "--labels", "vowels", "--points", ",".join(map(str, POINTS)), "--jobs", "1"
    seconds = processor_seconds(*talkers, *flags, "-o", folder / "vowels.csv")
    table = pandas.read_csv(folder / "vowels.csv")
    table["file"] = table.speaker + "/" + table.file.str.split("/").str[-1]
    print(f"  {count} talkers")
    print(f"  fasttrackpy {peers[0]['version']}: {len(theirs)} vowels in {slow:.0f} s")
    print(f"  polezero: {len(table)} vowels in {seconds:.1f} s, with start-up, reading and writing")
    print(f"  {slow / seconds:.0f} times as fast (target 20)")
    ours = table[["file", "start", *VALUES]]
    tokens = theirs[theirs.scored].merge(ours, "left", ["file", "start"], validate="1:1")
    print(f"  % out of order in {len(tokens)} voiced vowels: height, backness, strays")
    for name, values in [
        ("polezero", tokens[VALUES]),
        ("fasttrackpy, raw", tokens.raw.tolist()),
        ("fasttrackpy, smoothed", tokens.smoothed.tolist()),
    ]:
        print(f"  {name:22}", *(f"{share:5.1f}" for share in disorder(tokens, values)))


def scale_files(corpus, folder):
    """The writer's batch of rows is full only after some hundreds of short recordings."""
    paths, peaks = recordings(corpus), []
    for count in (len(paths) // 10, len(paths) // 2, len(paths)):
        flags = "--labels", "vowels", "--normalise", "lobanov", "--jobs", "1", "--quiet"
        output = folder / f"{count}.csv"
        peaks.append(peak_megabytes(*POLEZERO, "measure", *paths[:count], *flags, "-o", output))
        print(f"  {count} files: {peaks[-1]:.1f} MB in the largest process")
    print(f"  ten times the files: {peaks[-1] / peaks[0]:.2f} times the memory")


def scale_intervals(folder):
    """A recording with ten intervals a second. A very short one gives the time to start."""
    samples, rate = soundfile.read(DEMO, dtype="int16")
    times = {}
    for count in (10, 3600, 36_000):
        soundfile.write(folder / "long.wav", np.resize(samples, count * rate // 10), rate)
        head = f'"ooTextFile" "TextGrid" 0 {count / 10} <exists> 1 "IntervalTier" "phones"'
        rows = [f'{n / 10} {(n + 1) / 10} "{"iau"[n % 3]}"' for n in range(count)]
        (folder / "long.TextGrid").write_text("\n".join([head, f"0 {count / 10} {count}", *rows]))
        times[count] = processor_seconds(folder / "long.wav", "-o", folder / "long.csv")
        print(f"  {count} intervals: {times[count]:.2f} s")
    ratio = (times[36_000] - times[10]) / (times[3600] - times[10])
    print(f"  ten times the intervals, after start-up: {ratio:.1f} times as long")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--talkers", type=int, help="how many to compare on; by default all")
    parser.add_argument("--cache", type=Path, help="a folder for fasttrackpy's results")
    parser.add_argument("--only", choices=["peer", "scaling"])
    options = parser.parse_args()
    if not recordings(options.corpus):
        sys.exit(f"{options.corpus} has no folders of .flac or .wav files")
    with tempfile.TemporaryDirectory() as name:
        if options.only != "scaling":
            print("beside fasttrackpy", flush=True)
            beside_peer(options.corpus, options.talkers, options.cache or Path(name), Path(name))
        if options.only != "peer":
            print("scaling", flush=True)
            scale_files(options.corpus, Path(name))
            scale_intervals(Path(name))


if __name__ == "__main__":
    main()

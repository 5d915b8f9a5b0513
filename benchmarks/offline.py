"""`polezero track` on files: two jobs against one, memory against length, and start-up time.

python benchmarks/offline.py [jobs memory start-up]

`jobs` needs two idle cores. `memory` needs 2 GB in the temporary folder.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

DEMO = Path(__file__).parents[1] / "data" / "demo.wav"
POLEZERO = [sys.executable, "-m", "polezero"]
PRAAT = "import parselmouth, sys; parselmouth.Sound(sys.argv[1]).to_formant_burg(time_step=0.01)"
# A child starts with its parent's peak, so a small process launches the one that is measured.
LAUNCHER = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def write_speech(path, seconds):
    samples, rate = soundfile.read(DEMO, dtype="int16")
    minute = np.resize(samples, 60 * rate)
    with soundfile.SoundFile(path, "w", rate, 1) as file:
        for done in range(0, seconds, 60):
            file.write(minute[: (seconds - done) * rate])


def elapsed(*command):
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def peak_megabytes(*command):
    peak = int(subprocess.check_output([sys.executable, "-c", LAUNCHER, *command]))
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def jobs(folder):
    """An hour of speech as sentences, where each file's flush to disk counts, and as passages."""
    for files, seconds in [(600, 6), (60, 60)]:
        compare_jobs(folder, files, seconds)
        shutil.rmtree(folder / "in")


def compare_jobs(folder, files, seconds):
    (folder / "in").mkdir()
    for number in range(files):
        write_speech(folder / "in" / f"{number}.wav", seconds)
    runs = {1: [], 2: []}
    for _ in range(3):
        for count, times in runs.items():
            flags = ["-o", folder / "out", "--jobs", str(count), "--quiet"]
            before = os.times()
            wall = elapsed(*POLEZERO, "track", folder / "in", *flags)
            times.append((wall, sum(os.times()[2:4]) - sum(before[2:4])))
            shutil.rmtree(folder / "out")
    print(f"  {files} files of {seconds} s, best of three")
    best = {}
    for count, times in runs.items():
        best[count], processor = min(times)
        print(f"  --jobs {count}: {best[count]:.2f} s, using {processor:.2f} s of processor time")
    print(f"  two jobs / one: {best[1] / best[2]:.2f} times as fast (target 1.7)")


def memory(folder):
    peaks, audio = {}, folder / "long.wav"
    for hours in (1, 10):
        write_speech(audio, 3600 * hours)
        peaks[hours] = peak_megabytes(*POLEZERO, "track", audio, "-q", "-o", folder / "long.csv")
        print(f"  {hours} h: {peaks[hours]:.1f} MB (target: under 200)", flush=True)
        if hours == 1:
            praat = peak_megabytes(sys.executable, "-c", PRAAT, audio)
            print(f"  1 h in Praat: {praat:.0f} MB; polezero / Praat {peaks[1] / praat:.3f}")
    print(f"  10 h / 1 h: {peaks[10] / peaks[1]:.3f}")


def start_up(_folder):
    commands = [[*POLEZERO, "--help"], [sys.executable, "-c", "import parselmouth"]]
    times = [[elapsed(*command) for command in commands] for _ in range(15)]
    ours, praat = map(statistics.median, zip(*times, strict=True))
    print(f"  polezero --help: {ours:.3f} s (target: under 0.3)")
    print(f"  import parselmouth: {praat:.3f} s; polezero / that {ours / praat:.2f}")


def main():
    benchmarks = {"jobs": jobs, "memory": memory, "start-up": start_up}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help=f"any of: {' '.join(benchmarks)} (default: all)")
    names = parser.parse_args().names or list(benchmarks)
    if unknown := set(names) - set(benchmarks):
        parser.error(f"no benchmark named {unknown.pop()}")
    for name in names:
        print(name, flush=True)
        with tempfile.TemporaryDirectory() as folder:
            benchmarks[name](Path(folder))


if __name__ == "__main__":
    main()

"""Speed beside Praat's Burg analysis, threads, and growth with length."""

import os
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import parselmouth
import soundfile
import soxr
from corpus import folder_from_arguments, sentence_paths

import polezero
from polezero._ident._solver import SIMD


def least_times(runs, clock=time.process_time, repeats=7):
    """The runs take turns, so that a busy moment does not favour one."""
    times = np.empty((repeats, len(runs)))
    for repeat in range(repeats):
        for index, run in enumerate(runs):
            start = clock()
            run()
            times[repeat, index] = clock() - start
    return times.min(axis=0)


def beside_praat(files, rate):
    files = [soxr.resample(samples, own, rate) for samples, own in files]
    ours, late, praat = least_times(
        [
            lambda: [polezero.track(samples, rate) for samples in files],
            lambda: [polezero.track(samples, rate, lookahead=0.5) for samples in files],
            lambda: [parselmouth.Sound(samples, rate).to_formant_burg(0.01) for samples in files],
        ]
    )
    seconds = sum(map(len, files)) / rate
    print(f"{rate} Hz, {SIMD}: {seconds / ours:.0f} times real time,", end=" ")
    print(f"Praat {seconds / praat:.0f}: {praat / ours:.2f} times as fast,", end=" ")
    print(f"{praat / late:.2f} with hindsight")


def threads(samples, rate):
    def run(workers):
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(lambda _: polezero.track(samples, rate), range(4)))

    one, two = least_times([lambda: run(1), lambda: run(2)], time.perf_counter)
    print(f"two threads / one, on {os.cpu_count()} cores: {one / two:.2f} times as fast")


def growth(samples, rate):
    def stream(repeats):
        tracker = polezero.Tracker(rate)
        for _ in range(repeats):
            for start in range(0, len(samples), 65_536):
                tracker.push(samples[start : start + 65_536])

    def peak(repeats):
        tracemalloc.start()
        stream(repeats)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    short, long = least_times([lambda: stream(1), lambda: stream(10)], repeats=3)
    print(f"ten times the audio: {long / short:.2f} times the time,", end=" ")
    print(f"{peak(10) / peak(1):.2f} times the memory")


def main():
    files = [soundfile.read(path) for path in sentence_paths(folder_from_arguments(__doc__))]
    for rate in (16_000, 44_100):
        beside_praat(files, rate)
    joined = np.concatenate([soxr.resample(samples, rate, 16_000) for samples, rate in files])
    threads(joined, 16_000)
    growth(joined, 16_000)


if __name__ == "__main__":
    main()

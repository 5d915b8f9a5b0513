"""GASP: simulated times beside the thesis's, the simulator's speed, and how the engines agree.

python benchmarks/gasp.py [times speed agreement] [--audio FILE...]

`speed` and `agreement` use the signal of 7.7, and the recordings (by default data/demo.wav).
"""

import argparse
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile

import polezero
from polezero._cli.gasp_tape import record
from polezero._gasp.isa import CYCLE
from polezero._gasp.machine import Machine
from polezero._gasp.profiler import profile
from polezero._streams.settings import make_settings

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from synthesis import thesis_signal

DEMO = Path(__file__).parents[1] / "data" / "demo.wav"
# Each stage, its routines, the matrix of the run that times it, and the thesis's milliseconds.
TABLE_7_3 = [
    ("get data, de-mean, window", ["WINDOW"], "gauss-newton", 1.835),
    ("cepstrum", ["CEPSTRUM"], "gauss-newton", 44.90),
    ("target impulse response", ["RECUR"], "gauss-newton", 4.035),
    ("error sequence and cost", ["EGEN"], "gauss-newton", 1.721),
    ("gradient and Gauss-Newton matrix", ["GSEQ", "MGEN"], "gauss-newton", 3.299),
    ("gradient and Hessian", ["GSEQ", "MGEN", "SECDR"], "hessian", 7.454),
    ("linear equations", ["GCHOL", "BACKSB"], "gauss-newton", 1.368),
]
# The mean milliseconds of the first ten frames, and the mean iterations of all 39.
TABLE_7_2 = {"gauss-newton": (139, 6.05), "hessian": (179, 7.05)}


def replay(path, **settings):
    """A machine with all that the host would send about a recording already queued."""
    program, words, _ = record(path, make_settings(**settings))
    machine = Machine(program)
    machine.send(words)
    return machine


def times(signal, _recordings):
    each = {}
    for matrix in TABLE_7_2:
        machine = replay(signal, preset="thesis", matrix=matrix)
        machine.run()
        each[matrix] = {r.name: r.total / r.calls * CYCLE for r in profile(machine) if r.calls}
    print(f"  {'ms':38}{'simulated':>10}{'thesis':>9}{'ratio':>7}")
    for stage, routines, matrix, theirs in TABLE_7_3:
        ours = 1e3 * sum(each[matrix][name] for name in routines)
        print(f"  {stage:38}{ours:10.3f}{theirs:9.3f}{ours / theirs:7.2f}")
    for matrix, (theirs, iterations) in TABLE_7_2.items():
        track = polezero.track(signal, preset="thesis", engine="gasp", matrix=matrix)
        ours = 1e3 * track.machine_time
        print(
            f"  {'frame, ' + matrix:38}{ours.mean():10.1f}{theirs:9}{ours.mean() / theirs:7.2f}"
            f"  (first ten {ours[:10].mean():.1f}, longest {ours.max():.1f}; "
            f"{track.iterations.mean():.2f} iterations against {iterations})"
        )


def processor_time(work, *arguments, **options):
    start = time.process_time()
    result = work(*arguments, **options)
    return time.process_time() - start, result


def speed(signal, recordings):
    for name, paths, preset in cases(signal, recordings):
        cycles = core = whole = duration = 0
        for path in paths:
            machine = replay(path, preset=preset)
            core += processor_time(machine.run, 10**12)[0]
            cycles += machine.core.cycles
            seconds, track = processor_time(polezero.track, path, preset=preset, engine="gasp")
            whole += seconds
            duration += len(track) * track.settings.hop
        print(
            f"  {name}, {preset}: {cycles / core / 1e6:.0f} M cycles/s (target 67), "
            f"{cycles * CYCLE / core:.1f} times the real machine; a second of audio takes "
            f"{whole / duration:.2f} s to track, and GASP {cycles * CYCLE / duration:.1f} s"
        )


def agreement(signal, recordings):
    for name, paths, preset in cases(signal, recordings):
        frames, differing, misses, seconds = 0, 0, [], []
        for path in paths:
            native, fixed, gasp = (
                polezero.track(path, preset=preset, engine=engine)
                for engine in ("native", "fixed", "gasp")
            )
            same = (np.nan_to_num(fixed.sos) == np.nan_to_num(gasp.sos)).all(axis=(1, 2))
            same &= (fixed.iterations == gasp.iterations) & (fixed.status == gasp.status)
            frames, differing = frames + len(same), differing + np.sum(~same)
            misses.append(pole_misses(native, gasp, native.voiced | (path == signal)))
            seconds.append(gasp.machine_time)
        pooled = np.concatenate(misses)
        print(
            f"  {name}, {preset}: gasp and fixed differ in {differing} of {frames} frames; against "
            f"native, median {np.median(pooled):.3%} (target 1%), {np.mean(pooled < 0.01):.0%} "
            f"of poles within 1%, worst file's median {max(map(np.median, misses)):.3%}; "
            f"{1e3 * np.nanmean(np.concatenate(seconds)):.0f} ms a frame",
            flush=True,
        )


def pole_misses(native, other, frames):
    """From each complex pole of `native` to the nearest of `other`, as a share of its frequency."""
    theirs, ours = native.poles[frames], np.angle(other.poles[frames])
    gaps = np.fmin.reduce(np.abs(ours[:, None] - np.angle(theirs)[..., None]), axis=2)
    return gaps[theirs.imag > 0] / np.angle(theirs[theirs.imag > 0])


def cases(signal, recordings):
    name = recordings[0].name if len(recordings) == 1 else f"{len(recordings)} recordings"
    return [("7.7", [signal], "thesis"), (name, recordings, "thesis"), (name, recordings, "speech")]


def main():
    benchmarks = {"times": times, "speed": speed, "agreement": agreement}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help=f"any of: {' '.join(benchmarks)} (default: all)")
    parser.add_argument("--audio", nargs="+", type=Path, default=[DEMO], metavar="FILE")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(benchmarks):
        parser.error(f"no benchmark named {unknown.pop()}")
    with TemporaryDirectory() as folder:
        signal, made = Path(folder, "7.7.wav"), thesis_signal()
        soundfile.write(signal, made.samples, made.rate, "DOUBLE")
        for name in arguments.names or benchmarks:
            print(name, flush=True)
            benchmarks[name](signal, arguments.audio)


if __name__ == "__main__":
    main()

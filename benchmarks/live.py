"""Latency, processor time and memory of `polezero live`, on real PortAudio.

    python benchmarks/live.py --seconds 60
    python benchmarks/live.py --seconds 120 --subscribers 20    # one of them never reads

Speech is fed to a PulseAudio pipe source by the wall clock, so the true time of capture of each
sample is known here, and latency does not rest on the `captured` that the publisher claims.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
import soundfile
import soxr
from scipy.signal import correlate

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from rig import RATE, open_rig
from support import DEMO
from wiring import ANY_PORT, Process, Reader, start

CHUNK = 160  # samples in each write to the source: 10 ms, as a sound card's period
WARM_UP = 3  # seconds before processor time and memory are counted

SUBSCRIBER = """
import json, sys, time, zmq
socket = zmq.Context().socket(zmq.SUB)
socket.subscribe("polezero ")
socket.connect(sys.argv[1])
rows = []
while (message := json.loads(socket.recv()[9:]))["type"] != "end":
    if message["type"] == "frame":
        rows.append([message["time"], message["captured"], time.time()])
    else:
        rows.append(None)
print(json.dumps({"sent": message["seq"], "rows": rows}))
"""
# The peer: what any Python program pays to be handed a block every 20 ms.
BARE_CAPTURE = """
import sounddevice, time
rate = sounddevice.query_devices(kind="input")["default_samplerate"]
with sounddevice.RawInputStream(rate, round(rate / 50), None, 1, "float32", "low",
                                callback=lambda *_: None):
    time.sleep(1e6)
"""


def feed(pipe, speech, began, done):
    """Write the speech over and over, each chunk once its last sample is due."""
    with open(pipe, "wb", buffering=0) as source:
        position = 0
        while not done.wait(max(began + (position + CHUNK) / RATE - time.time(), 0)):
            source.write(speech.take(range(position, position + CHUNK), mode="wrap").tobytes())
            position += CHUNK


def true_origin(recording, speech, began, claimed):
    """When the recording's first sample was fed: where it best matches, near the claim."""
    rate = soundfile.info(recording).samplerate
    heard = soxr.resample(soundfile.read(recording, 4 * rate)[0], rate, RATE)
    first = round((claimed - began - 0.5) * RATE)
    fed = speech.take(range(first, first + len(heard) + RATE), mode="wrap").astype(float)
    return began + (first + np.argmax(correlate(fed, heard, "valid"))) / RATE


def watch(processes, seconds):
    """The share of one core that each process takes, and the first one's megabytes each second."""
    time.sleep(WARM_UP)
    watched = [psutil.Process(process.pid) for process in processes]
    for process in watched:
        process.cpu_percent()
    memory = []
    for _ in range(seconds):
        time.sleep(1)
        memory.append(watched[0].memory_info().rss / 1e6)
    return [process.cpu_percent() for process in watched], memory


def run(seconds, subscribers, flags):
    samples, rate = soundfile.read(DEMO)
    speech = np.round(32767 * soxr.resample(samples, rate, RATE).clip(-1, 1)).astype("<i2")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        pipe, recording = folder / "mic", folder / "take.wav"
        rig = stack.enter_context(open_rig(pipe))
        began, done = time.time(), threading.Event()
        feeder = threading.Thread(target=feed, args=[pipe, speech, began, done])
        feeder.start()
        stack.callback(feeder.join)
        stack.callback(done.set)

        def python(*arguments, **options):
            return stack.enter_context(Process([sys.executable, "-c", *arguments], **options))

        bare = python(BARE_CAPTURE, env=rig.env)
        flags = ["--publish", ANY_PORT, "--wait-for", subscribers, "--record", recording, *flags]
        live = stack.enter_context(start("live", *flags, env=rig.env))
        endpoint = live.endpoint()
        readers = [
            python(SUBSCRIBER, endpoint, stdout=subprocess.PIPE)
            for _ in range(max(subscribers - 1, 1))
        ]
        if subscribers > 1:
            stack.enter_context(Reader(endpoint))
        print(live.expect("Listening to .* Hz"))
        shares, memory = watch([live, bare], seconds)
        live.terminate()
        results = [json.load(reader.stdout) for reader in readers]
        assert live.finish() == 0, live.said
        rows = np.array([row for result in results for row in result["rows"] if row])
        origin = true_origin(recording, speech, began, rows[0, 1] - rows[0, 0])
    report(results, rows, origin, shares, memory)


def report(results, rows, origin, shares, memory):
    times, claimed, arrived = rows.T
    latency = 1000 * (arrived - origin - times)
    sent, gaps = results[0]["sent"], results[0]["rows"].count(None)
    lost = sum(sent - len(result["rows"]) for result in results)
    print(f"{sent} messages, {gaps} of them gaps; {len(results)} readers lost {lost} in all")
    print(
        f"latency: median {np.median(latency):.1f} ms, "
        f"99th percentile {np.percentile(latency, 99):.1f} ms, most {latency.max():.1f} ms"
    )
    print(f"`captured` is late by {1000 * np.median(claimed - origin - times):.1f} ms (median)")
    print(
        f"processor: {shares[0]:.1f}% of a core; bare capture {shares[1]:.1f}%; "
        f"ratio {shares[0] / shares[1]:.1f}"
    )
    tenths = [memory[(len(memory) - 1) * tenth // 10] for tenth in range(11)]
    print("MB at each tenth of the run:", *(f"{size:.1f}" for size in tenths))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.epilog = "Other flags go to `polezero live`."
    parser.add_argument("--seconds", type=int, default=60, help="how long to measure")
    parser.add_argument("--subscribers", type=int, default=1)
    options, others = parser.parse_known_args()
    run(options.seconds, options.subscribers, others)

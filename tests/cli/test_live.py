"""`polezero live` on real PortAudio, fed by a private PulseAudio server."""

import csv
import io
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from http.client import HTTPConnection

import numpy as np
import pytest
import rig as rigs
import soundfile
from support import DEMO, need, run_command
from wiring import ANY_PORT, PATIENCE, Reader, Sender, start, track_of

import polezero

# The promises are 1 s and 3 s, and benchmarks/live_exits.py times them. Here the fault is a hang.
SOON = 15


@pytest.fixture
def rig():
    need(rigs.available(), rigs.PACKAGES)
    with rigs.open_rig() as rig:
        yield rig


@contextmanager
def listening(rig, *flags, **options):
    """A running `live`, and a subscriber that was there from its first frame."""
    arguments = ["live", "--publish", ANY_PORT, "--wait-for", 1, *flags]
    with start(*arguments, env=rig.env, **options) as live, Reader(live.endpoint()) as reader:
        yield live, reader


def until(seconds):
    return lambda message: message["time"] >= seconds


def frames_in(messages):
    return [message for message in messages if message["type"] == "frame"]


def column(frames, name):
    return np.array([frame[name] for frame in frames], dtype=float)


def saved_times(path):
    with open(path) as file:
        return [float(row["time"]) for row in csv.DictReader(file)]


@pytest.mark.parametrize(
    ("flags", "stop"), [([], signal.SIGINT), (["--rate", rigs.RATE], signal.SIGTERM)]
)
def test_a_subscriber_gets_the_frames_of_the_recorded_audio(rig, tmp_path, flags, stop):
    audio, table = tmp_path / "take.wav", tmp_path / "take.csv"
    with listening(rig, "--record", audio, "-o", table, *flags) as (live, reader):
        messages = reader.read_until(until(0))
        rig.play(DEMO).wait(PATIENCE)
        played = time.time()
        messages += reader.read_until(lambda message: message.get("captured", 0) > played + 0.1)
        assert saved_times(table), "rows must be saved as they come"
        live.send_signal(stop)
        messages += reader.read_until()
        assert live.finish() == 0

    assert [message["seq"] for message in messages] == list(range(len(messages)))
    assert messages[-1]["error"] is None
    frames = frames_in(messages)
    assert np.allclose(saved_times(table), column(frames, "time"), atol=1e-4)
    assert sum(column(frames, "voiced")) > 0.8 * track_of().voiced.sum()
    assert np.ptp(column(frames, "captured") - column(frames, "time")) < 1

    # An overloaded machine can truly lose audio; frames then agree up to the loss.
    lost = min((m["time"] - 0.1 for m in messages if m["type"] == "gap"), default=np.inf)
    offline = polezero.track(audio)
    frames = [frame for frame in frames if frame["time"] < lost]
    for name in ("time", "f0", "formants", "bandwidths", "antiformants", "sos", "gain"):
        expected = getattr(offline, name)[offline.time < lost]
        np.testing.assert_array_equal(column(frames, name), expected, err_msg=name)
    if flags and lost == np.inf:
        heard, spoken = (np.trim_zeros(soundfile.read(path)[0]) for path in (audio, DEMO))
        np.testing.assert_array_equal(heard, spoken)


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP], ids=["dies", "freezes"])
def test_a_failed_sound_server_is_reported_and_nothing_is_lost(rig, tmp_path, fault):
    audio, saved = tmp_path / "take.flac", tmp_path / "take.npz"
    with listening(rig, "--record", audio, "-o", saved) as (live, reader):
        messages = reader.read_until(until(0.3))
        rig.daemon.send_signal(fault)
        assert live.wait(SOON) == live.finish() == 1
        messages += reader.read_until()
    assert "lost the microphone" in live.said
    assert "lost the microphone" in messages[-1]["error"]
    np.testing.assert_array_equal(polezero.load(saved).time, column(frames_in(messages), "time"))
    assert soundfile.info(audio).duration > 0.3


def test_ctrl_c_works_while_the_sound_server_is_frozen(rig):
    with listening(rig) as (live, reader):
        reader.read_until(until(0.1))
        rig.daemon.send_signal(signal.SIGSTOP)
        time.sleep(0.1)
        live.send_signal(signal.SIGINT)
        live.wait(SOON)
        assert reader.read_until()[-1]["type"] == "end"


def test_lost_audio_is_a_gap_and_later_times_stay_right(rig, tmp_path):
    audio = tmp_path / "take.wav"
    with listening(rig, "--record", audio) as (live, reader):
        before = frames_in(reader.read_until(until(0.5)))[-1]
        with rig.losing_audio():
            time.sleep(1)
        resumed = time.time()
        messages = reader.read_until(lambda message: message.get("captured", 0) > resumed + 1)
        after, arrived = frames_in(messages)[-1], time.time()
        live.terminate()
        assert live.finish() == 0
    gaps = [message for message in messages if message["type"] == "gap"]
    assert sum(gap["duration"] for gap in gaps) > 0.8
    assert "warning: lost" in live.said
    # Unnoticed, the loss would put `time` a second behind the wall clock.
    elapsed = after["captured"] - before["captured"]
    assert after["time"] - before["time"] == pytest.approx(elapsed, abs=0.2)
    assert after["captured"] < arrived
    assert soundfile.info(audio).duration > after["time"]
    for gap in gaps:
        inside = np.abs(column(frames_in(messages), "time") - gap["time"] - gap["duration"] / 2)
        assert inside.min() >= gap["duration"] / 2 - 0.011


def test_view_serves_the_live_frames(rig):
    arguments = ["live", "--publish", ANY_PORT, "--view", "--port", 0, "-o", "-"]
    with start(*arguments, env=rig.env, stdout=subprocess.PIPE) as live:
        page = HTTPConnection(live.expect(r"Viewer at http://(.*)/"), timeout=PATIENCE)
        page.request("GET", "/events")
        with page.getresponse() as events:
            line = next(line for line in events if b'"frame"' in line)
        assert json.loads(line.removeprefix(b"data: "))["seq"] == 0
        live.terminate()
        assert next(csv.reader(io.StringIO(live.stdout.read())))[:2] == ["time", "f0"]
        assert live.finish() == 0


def test_devices_lists_the_default_input(rig):
    rows = run_command("devices", env=rig.env).stdout.splitlines()
    assert any(row.startswith("*") and "default" in row for row in rows)


def test_mistakes_are_named_and_no_file_is_harmed(rig, tmp_path):
    kept = tmp_path / "kept.wav"
    kept.write_text("an earlier take")
    with Sender() as other:
        mistakes = {
            "no input 'trombone'": ["--device", "trombone"],
            "never overwritten": ["--record", kept],
            "already in use": ["--publish", other.endpoint, "-o", tmp_path / "out.csv"],
        }
        for cause, flags in mistakes.items():
            result = run_command("live", "--publish", ANY_PORT, *flags, env=rig.env)
            assert (result.returncode, result.stderr.count("\n")) == (1, 1)
            assert cause in result.stderr
    assert list(tmp_path.iterdir()) == [kept]
    assert kept.read_text() == "an earlier take"


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere sounddevice brings its own")
def test_without_portaudio_files_work_and_live_says_what_to_install(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import ctypes.util as u\n"
        "u.find_library = lambda name, f=u.find_library: None if 'portaudio' in name else f(name)\n"
    )
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    env = os.environ | {"PYTHONPATH": path}
    assert run_command("track", DEMO, env=env).returncode == 0
    result = run_command("live", "--publish", ANY_PORT, env=env)
    assert result.returncode == 1
    assert "libportaudio2" in result.stderr

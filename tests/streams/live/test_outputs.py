"""What a running stream has written survives a second run, a kill and a full disk."""

import shutil
from contextlib import ExitStack

import numpy as np
import parselmouth
import pytest
import soundfile
from wiring import limited_files, track_of

import polezero
from polezero import InputError, InputWarning
from polezero._streams.live.recorder import Recorder
from polezero._streams.storage.writers import open_writer

RATE = 16_000
AUDIO = np.random.default_rng(0).integers(-(2**14), 2**14, (4 * RATE, 2)).astype("f4") / 2**15
FORMS = ["csv", "jsonl", "npz", "parquet", "Formant"]


def growing(path):
    return open_writer(path, track_of().settings, RATE, incremental=True)


def frames_in(path):
    """Read as a user would after a crash: the file itself, or else its journal."""
    found = polezero.load(path if path.exists() else f"{path}.jsonl")
    np.testing.assert_allclose(found.formants, track_of().formants[: len(found)], rtol=1e-6)
    if path.suffix == ".Formant":
        assert len(parselmouth.read(str(path))) == len(found)
    return len(found)


def samples_in(path):
    """By the header, which is all that Praat goes by."""
    heard = parselmouth.Sound(str(path)).values.T if path.suffix != ".rf64" else None
    heard = soundfile.read(path)[0] if heard is None else heard
    np.testing.assert_array_equal(heard, AUDIO[: len(heard)])
    return len(heard)


@pytest.mark.parametrize("form", FORMS)
def test_earlier_runs_are_set_aside(tmp_path, form):
    with growing(tmp_path / f"take.{form}") as writer:
        writer.write(track_of()[:10])
    for run, count in enumerate([20, 30], 1):
        with (
            pytest.warns(InputWarning, match=rf"kept as .*take\.{run}\."),
            growing(tmp_path / f"take.{form}") as writer,
        ):
            writer.write(track_of()[:count])
    counts = [frames_in(tmp_path / f"{stem}.{form}") for stem in ("take.1", "take.2", "take")]
    assert counts == [10, 20, 30]
    assert len(list(tmp_path.iterdir())) == (6 if form == "Formant" else 3)


@pytest.mark.parametrize("form", FORMS)
def test_frames_are_on_the_disk_after_each_write(tmp_path, form):
    (folder := tmp_path / "running").mkdir()
    with growing(folder / f"take.{form}") as writer:
        for end in (7, 14):
            writer.write(track_of()[end - 7 : end])
            killed = shutil.copytree(folder, tmp_path / f"killed{end}")
            assert frames_in(killed / f"take.{form}") == end


def test_the_journal_of_a_killed_run_is_set_aside_too(tmp_path):
    track_of()[:5].save(tmp_path / "take.npz.jsonl")
    with pytest.warns(InputWarning, match="kept as"), growing(tmp_path / "take.npz") as writer:
        writer.write(track_of()[:9])
    assert [frames_in(tmp_path / name) for name in ("take.1.npz", "take.npz")] == [5, 9]


@pytest.mark.parametrize("form", FORMS)
def test_a_full_disk_is_named_and_the_frames_stay(tmp_path, form):
    path, track, written = tmp_path / f"take.{form}", track_of(), []

    def fill():
        with limited_files(15_000), growing(path) as writer:
            for start in range(0, len(track), 2):
                writer.write(track[start : start + 2])
                written.append(start + 2)

    with pytest.raises(InputError, match=rf"take\.{form}: File too large") as caught:
        fill()
    assert str(tmp_path) not in caught.value.public
    assert frames_in(path) == written[-1]


@pytest.mark.parametrize("form", ["npz", "parquet"])
def test_an_output_that_cannot_be_finished_leaves_its_journal(tmp_path, form):
    path, stack = tmp_path / f"take.{form}", ExitStack()
    stack.enter_context(growing(path)).write(track_of()[:50])
    with limited_files(1000), pytest.raises(InputError, match=r"50 frames are in .*\.jsonl"):
        stack.close()
    assert [file.name for file in tmp_path.iterdir()] == [f"take.{form}.jsonl"]
    assert frames_in(path) == 50


@pytest.mark.parametrize("suffix", ["wav", "flac", "rf64"])
def test_a_recording_is_whole_while_it_grows(tmp_path, suffix):
    path = tmp_path / f"take.{suffix}"
    with Recorder(path, RATE, 2) as recorder:
        for end in range(320, len(AUDIO) + 1, 320):
            recorder.write(AUDIO[end - 320 : end])
            if end >= RATE and end % 3200 == 0:
                assert samples_in(path) > end - 0.7 * RATE
    assert samples_in(path) == len(AUDIO)


@pytest.mark.parametrize("suffix", ["wav", "flac", "rf64"])
def test_a_recording_outlives_a_full_disk(tmp_path, suffix):
    path, written = tmp_path / f"take.{suffix}", []

    def fill():
        with limited_files(200_000), Recorder(path, RATE, 2) as recorder:
            for block in np.split(AUDIO, 200):
                recorder.write(block)
                written.append(len(block))

    with pytest.raises(InputError, match=rf"take\.{suffix}: File too large"):
        fill()
    assert samples_in(path) > sum(written) - 0.7 * RATE > 0


def test_a_short_gap_is_silence_and_a_long_one_starts_a_new_file(tmp_path):
    with Recorder(tmp_path / "take.wav", RATE, 2) as recorder:
        recorder.write(AUDIO)
        recorder.skip(RATE)
        with pytest.warns(InputWarning, match="goes on in"):
            recorder.skip(8 * 3600 * RATE)
        recorder.write(AUDIO[:100])
    assert soundfile.info(tmp_path / "take.wav").duration == 5
    assert samples_in(tmp_path / "take-from-28805.000s.wav") == 100

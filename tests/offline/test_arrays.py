import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from recordings import RATE, speech, write
from scipy import signal

import polezero
from polezero import InputError
from polezero._streams.samples import Mixer

pytestmark = pytest.mark.filterwarnings("error")

X = speech()
PCM = (32768 * X).astype(np.int16)
NOISE = np.random.default_rng(0).standard_normal(len(X))


def mixed(*channels, channel=None):
    return Mixer(RATE, channel).push(np.column_stack(channels))


@pytest.mark.parametrize(
    "audio",
    [
        PCM,
        PCM.astype(">i2"),
        PCM.astype(np.int32) << 16,
        (PCM.astype(int) + 32768).astype(np.uint16),
        X.astype(np.float32),
        X.astype(object),
        X.tolist(),
        np.repeat(X, 3)[::3],
        X[::-1].copy()[::-1],
        np.frombuffer(b"\0" + X.tobytes(), offset=1),
        X[:, None],
        X[None],
        np.stack([X, X]),
        np.stack([X, -X]).T,
        np.column_stack([X, 0 * X]),
        np.column_stack([0 * PCM, PCM]),
        np.column_stack([0 * X, X, -X, 0 * X]),
    ],
)
def test_every_kind_of_array_gives_the_same_track(audio):
    expected, found = polezero.track(X, RATE), polezero.track(audio, RATE)
    assert_array_equal(found.formants, expected.formants)
    assert_array_equal(found.gain, expected.gain)


def test_a_list_of_integers_changes_only_the_gain():
    expected, found = polezero.track(X, RATE), polezero.track(PCM.tolist(), RATE)
    assert_allclose(found.formants[:, :3], expected.formants[:, :3], rtol=1e-3)
    assert_allclose(found.gain, 32768 * expected.gain, rtol=1e-3)


@pytest.mark.parametrize(
    ("audio", "cause"),
    [
        (X.astype(complex), "real numbers, not complex"),
        (X > 0, "real numbers, not bool"),
        (["a", "b"], "real numbers"),
        ([[1, 2], [3]], "rows of equal length"),
        (PCM.tobytes(), "not bytes"),
        (None, "not NoneType"),
        (np.zeros((4, 4, 4)), r"\(samples, channels\)"),
        (np.zeros((1000, 300)), "up to 256 channels"),
        ([], "empty"),
        (X[:40], "too short: it lasts 2.5 ms"),
    ],
)
def test_bad_arrays_are_refused_by_name(audio, cause):
    with pytest.raises(InputError, match=cause):
        polezero.track(audio, RATE)


def test_a_rate_is_needed_for_an_array_and_must_suit_a_file(tmp_path):
    with pytest.raises(InputError, match="needs its sample rate"):
        polezero.track(X)
    with pytest.raises(InputError, match="its sample rate is 16000 Hz, not 8000"):
        polezero.track(write(tmp_path / "a.wav"), 8000)


def test_a_stream_refuses_transposed_or_changing_blocks():
    with pytest.raises(InputError, match="transposed"):
        polezero.Tracker(RATE).push(np.zeros((2, 160)))
    tracker = polezero.Tracker(RATE)
    tracker.push(np.zeros((1, 2)))
    tracker.push([])
    with pytest.raises(InputError, match="changed from 2 to 3"):
        tracker.push(np.zeros((10, 3)))


def test_channel_picks_one():
    assert_array_equal(mixed(NOISE, X, channel=1), X)
    with pytest.raises(InputError, match="no channel 2: the audio has channels 0 to 1"):
        mixed(X, X, channel=2)
    with pytest.raises(InputError, match="no channel 1"):
        polezero.track(X, RATE, channel=1)


@pytest.mark.parametrize("other", [1e-4 * NOISE, -0.6 * X + 1e-3 * NOISE, 0.05 + 0 * X, 0.2 - X])
@pytest.mark.parametrize("order", [1, -1])
def test_a_nearly_silent_or_inverted_channel_does_no_harm(other, order):
    found = polezero.track(np.column_stack([X, other][::order]), RATE)
    error = np.abs(found.formants / polezero.track(X, RATE).formants - 1)[:, :3]
    assert np.percentile(error, 90) < 0.01


def test_unrelated_channels_are_averaged():
    assert_allclose(np.abs(mixed(X, 0.1 * NOISE))[800:], np.abs(X + 0.1 * NOISE)[800:] / 2)


@given(st.lists(st.integers(0, 3000), max_size=12), st.integers(0, 2999))
def test_mixing_does_not_depend_on_block_sizes(cuts, bad):
    audio = np.column_stack([X * np.linspace(0, 30, len(X)), -X, 0.01 * NOISE])[:3000]
    audio[bad, 1] = np.nan
    mixer = Mixer(RATE, None)
    pieces = np.concatenate([mixer.push(block) for block in np.split(audio, sorted(cuts))])
    assert_array_equal(pieces, Mixer(RATE, None).push(audio))
    assert np.flatnonzero(np.isnan(pieces)).tolist() == [bad]


@pytest.mark.parametrize("fault", [np.nan, np.inf])
def test_one_bad_sample_marks_only_the_frames_near_it(tmp_path, fault):
    stereo = np.column_stack([X, -X])
    stereo[RATE // 2, 1] = fault
    found = polezero.track(write(tmp_path / "a.wav", stereo, subtype="FLOAT"))
    marked = found.status == "invalid"
    assert marked.any()
    assert np.abs(found.time[marked] - 0.5).max() <= 0.05
    late = found.time > 0.65
    clean = polezero.track(X, RATE)
    assert np.median(np.abs(found.formants / clean.formants - 1)[late, :3]) < 0.005


def test_masked_samples_are_invalid():
    found = polezero.track(np.ma.masked_array(X, np.arange(len(X)) == RATE // 2), RATE)
    assert 0 < np.sum(found.status == "invalid") <= 10


def test_a_step_late_in_a_file_lands_at_its_time(tmp_path):
    """A hop of 220.5 samples, rounded either way, would be 0.27 s out after two minutes."""
    rate, pulses = 22_050, np.arange(11_025) % 147 == 0

    def vowel(first):
        frequencies = np.array([first, 1500, 2500, 3500, 4500])
        roots = np.exp(np.pi * (2j * frequencies - 80) / rate)
        sound = signal.lfilter([1], np.poly([*roots, *roots.conj(), 0.9]).real, pulses)
        return 0.5 * sound / np.abs(sound).max()

    def steps(start):
        """When the sound begins and ends, and when F1 falls and rises, counted from `start`."""
        audio = np.concatenate([vowel(750), vowel(350), vowel(750)])
        audio = np.pad(audio, (start * rate, rate))
        found = polezero.track(write(tmp_path / "a.wav", audio, rate))
        assert_allclose(found.time, found.time[0] + 0.01 * np.arange(len(found)), atol=1e-9)
        time = found.time - start
        low = (found.formants[:, 0] < 550) & (np.abs(time - 0.75) < 0.5)
        return time[found.status != "silent"][[0, -1]], time[low][[0, -1]] + [-0.005, 0.005]

    (early_sound, early_f1), (sound, f1) = steps(1), steps(120)
    assert_allclose([sound, f1], [early_sound, early_f1], atol=1e-6)
    assert sound.mean() == pytest.approx(0.75, abs=0.01)
    assert_allclose(f1, [0.5, 1], atol=0.015)

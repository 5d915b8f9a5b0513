"""The thesis preset on the signal of 7.7."""

import numpy as np
import pytest
from scipy import signal
from synthesis import thesis_signal

import polezero

SIGNAL = thesis_signal()


def pole_errors(track):
    return np.abs(track.formants[:, :3] / SIGNAL.pole_frequencies(track.time) - 1)


@pytest.mark.parametrize("error", ["impulse", "cepstrum"])
@pytest.mark.parametrize("matrix", ["gauss-newton", "hessian"])
def test_poles_and_zeros_are_tracked_in_as_few_iterations_as_in_the_thesis(error, matrix):
    track = polezero.track(SIGNAL.samples, SIGNAL.rate, "thesis", error=error, matrix=matrix)
    assert np.median(pole_errors(track)) < 0.01
    assert pole_errors(track).max() < 0.1  # also where two poles pass close
    assert track.iterations.mean() <= 6.05
    zero = np.angle(SIGNAL.zeros[np.rint(track.time * SIGNAL.rate).astype(int), 0])
    assert np.median(np.abs(np.angle(track.zeros[:, 0]) / zero - 1)) < 0.03


def test_the_frames_are_those_of_section_7_7():
    track = polezero.track(SIGNAL.samples, SIGNAL.rate, "thesis")
    np.testing.assert_allclose(track.time * 10_000, 128 + 256 * np.arange(39))
    assert (track.poles.shape[1], track.zeros.shape[1]) == (6, 2)
    assert (track.model_rate == 10_000).all()


def test_each_column_follows_one_pole_through_the_close_approach():
    track = polezero.track(SIGNAL.samples, SIGNAL.rate, "thesis")
    upper = track.poles[:, ::2]
    order = np.argsort(np.angle(upper[0]))
    truth = SIGNAL.poles[np.rint(track.time * SIGNAL.rate).astype(int)]
    assert np.abs(upper[:, order] - truth).max() < 0.08


@pytest.mark.parametrize("rate", [16_000, 44_100])
def test_audio_at_another_rate_gives_the_same_poles(rate):
    track = polezero.track(signal.resample(SIGNAL.samples, rate), rate, "thesis")
    assert np.median(pole_errors(track)) < 0.01


def test_the_track_is_found_again_after_silence_and_after_noise():
    samples = SIGNAL.samples.copy()
    samples[2560:3072] = 0
    samples[5120:5632] = np.random.default_rng(0).standard_normal(512)
    track = polezero.track(samples, SIGNAL.rate, "thesis")
    assert list(track.status[10:12]) == ["silent"] * 2
    assert pole_errors(track)[[12, 13, 22, 23]].max() < 0.03

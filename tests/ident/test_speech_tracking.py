"""The speech preset on voices whose formants and antiformants are known."""

import numpy as np
import parselmouth
import pytest
from scipy import signal
from synthesis import PHONES
from voices import RATE, TALKERS, errors, say, with_notch

import polezero


def test_formants_are_nearer_the_truth_than_praats_over_three_talkers():
    ours, theirs = [], []
    for talker, ceiling in {"man": 5000, "woman": 5500, "child": 6500}.items():
        voice = say(talker, "aeiouraiu")
        track = polezero.track(voice.samples, RATE)
        ours.append(errors(track, voice))
        burg = parselmouth.Sound(voice.samples, RATE).to_formant_burg(0.01, 5, ceiling)
        for column in range(3):
            track.formants[:, column] = [burg.get_value_at_time(column + 1, t) for t in track.time]
        theirs.append(errors(track, voice))
    assert np.mean(ours) < np.mean(theirs)
    assert np.mean(ours, axis=(1, 2)).max() < 0.03
    assert np.mean(np.array(ours)[..., 1:] > 0.1) < 0.01


@pytest.mark.parametrize("talker", TALKERS)
def test_fast_glides_are_followed_without_lag(talker):
    voice = say(talker, "uiuiaia", glide=0.05, pace=0.15)
    track = polezero.track(voice.samples, RATE)
    times, found = track.time[5:-5], track.formants[5:-5, 1]
    lags = np.arange(-20, 21) / 1000
    misses = [np.abs(voice.pole_frequencies(times - lag)[:, 1] - found).mean() for lag in lags]
    assert abs(lags[np.argmin(misses)]) <= 0.005


def test_a_quiet_vowel_after_a_loud_one_is_followed():
    voice = say("man", "aiu")
    level = np.interp(np.arange(len(voice.samples)) / RATE, [0.17, 0.2], [1, 0.03])
    track = polezero.track(level * voice.samples, RATE)
    assert np.median(errors(track, voice)[22:]) < 0.03
    assert np.mean(errors(track, voice)[22:, 1] > 0.1) < 0.15


@pytest.mark.parametrize("talker", TALKERS)
@pytest.mark.parametrize(("vowel", "frequency"), [("a", 1900), ("i", 1100), ("o", 1600)])
def test_a_planted_zero_is_found_and_leaves_the_formants(talker, vowel, frequency):
    voice, frequency = say(talker, 2 * vowel), frequency * TALKERS[talker][1]
    track = polezero.track(with_notch(voice.samples, frequency), RATE)
    assert np.mean(np.abs(track.antiformants[5:, 0] / frequency - 1) < 0.05) > 0.9
    assert np.median(errors(track, voice)[:, 1:], axis=0).max() < 0.05


@pytest.mark.parametrize("talker", TALKERS)
def test_oral_vowels_have_no_antiformant(talker):
    track = polezero.track(say(talker).samples, RATE)
    assert np.isfinite(track.antiformants).mean() < 0.05


def test_an_antiformant_comes_and_goes_with_a_nasal_and_the_columns_hold():
    voice = say("man", "amana")
    track = polezero.track(voice.samples, RATE)
    middles = np.searchsorted(track.time, 0.1 + 0.2 * np.arange(5))
    expected = [PHONES[phone].antiformant or np.nan for phone in "amana"]
    np.testing.assert_allclose(track.antiformants[middles, 0], expected, rtol=0.05)
    assert np.mean(errors(track, voice)[:, 1:] > 0.1) < 0.03
    assert np.nanmax(np.abs(np.diff(track.poles[5:, :6], axis=0))) < 0.2


@pytest.mark.parametrize("orders", [{}, {"poles": 16, "zeros": 6}], ids=str)
def test_two_antiformants_are_found(orders):
    samples = with_notch(with_notch(say("man", "ii").samples, 900), 1600)
    track = polezero.track(samples, RATE, **orders)
    np.testing.assert_allclose(track.antiformants[5:-5] / [900, 1600], 1, atol=0.03)


def test_the_ceiling_follows_a_change_of_talker():
    man, child = say("man"), say("child", "aeiouaeiouaeiouaeiouaeiou")
    track = polezero.track(np.concatenate([man.samples, child.samples]), RATE)
    assert track.model_rate[-1] > 1.15 * track.model_rate[100]
    truth = child.pole_frequencies(track.time[-200:-5] - len(man.samples) / RATE)
    assert np.median(np.abs(track.formants[-200:-5, :3] / truth[:, :3] - 1)) < 0.03


@pytest.mark.parametrize("breath", [0.01, 1])
def test_the_filter_and_gain_give_the_spectrum_of_the_frame(breath):
    samples = say("man", "eeee", breath=breath).samples
    track = polezero.track(samples, RATE)
    hertz, density = signal.welch(samples, RATE, nperseg=128)
    band = (hertz > 300) & (hertz < 4000)
    models = [
        np.abs(gain * signal.sosfreqz(sos, hertz[band], fs=rate)[1]) ** 2 * 2 / rate
        for sos, gain, rate in zip(track.sos, track.gain, track.model_rate, strict=True)
    ]
    decibels = 10 * np.log10(np.median(models, axis=0) / density[band])
    assert abs(decibels.mean()) < 3
    assert decibels.std() < 3


def test_the_roots_are_those_of_the_filter():
    track = polezero.track(say("woman", "amin").samples, RATE)
    for sos, poles, zeros in zip(track.sos, track.poles, track.zeros, strict=True):
        for roots, polynomial in zip((zeros, poles), signal.sos2tf(sos), strict=True):
            expanded = np.poly(roots[np.isfinite(roots)])
            np.testing.assert_allclose(polynomial[: len(expanded)], expanded, atol=1e-9)
            assert not polynomial[len(expanded) :].any()


@pytest.mark.parametrize("error", ["cepstrum", "impulse"])
@pytest.mark.parametrize("matrix", ["gauss-newton", "hessian"])
def test_either_error_and_matrix_track_speech(error, matrix):
    track = polezero.track(say().samples, RATE, error=error, matrix=matrix)
    assert np.median(errors(track, say()), axis=0).max() < 0.04


@pytest.mark.parametrize(
    "settings",
    [
        {"poles": 13, "zeros": 3},
        {"poles": 12, "zeros": 0},
        {"poles": 10, "zeros": 0, "preemphasis": True},
        {"ceiling": 5000},
        {"window": 0.025},
        {"hop": 0.002},
        {"hop": 0.05},
        {"preemphasis": True},
    ],
    ids=str,
)
def test_usual_overrides_keep_the_accuracy(settings):
    track = polezero.track(say().samples, RATE, **settings)
    assert np.median(errors(track, say()), axis=0).max() < 0.05
    assert np.mean(errors(track, say()) > 0.15) < 0.05

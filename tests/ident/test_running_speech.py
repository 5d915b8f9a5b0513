"""A frame's values belong to its own sound: not to the last phone, the last talker or the hop."""

import itertools

import numpy as np
import parselmouth
import pytest
from voices import RATE, TALKERS, errors, nasalised, say, with_noise

import polezero


def f1_errors(track, voice):
    return track.formants[:, 0] / voice.pole_frequencies(track.time)[:, 0] - 1


@pytest.mark.parametrize("talker", TALKERS)
def test_f1_is_up_within_50_ms_of_a_nasal(talker):
    voice = say(talker, "mana", glide=0.02)
    track = polezero.track(voice.samples, RATE)
    for start in (0.2, 0.6):
        assert np.abs(f1_errors(track.between(start + 0.05, start + 0.15), voice)).max() < 0.1


@pytest.mark.parametrize("talker", TALKERS)
def test_f1_is_up_within_50_ms_of_a_voiced_stop(talker):
    voice = say(talker, "ua", glide=0.02)
    closure = np.interp(np.arange(len(voice.samples)) / RATE, [0.195, 0.2], [0.1, 1])
    track = polezero.track(closure * voice.samples, RATE)
    assert np.abs(f1_errors(track.between(0.25, 0.35), voice)).max() < 0.1


@pytest.mark.parametrize(("pole", "zero"), [(270, 500), (250, 450), (300, 530)])
def test_a_nasal_peak_gets_a_pole_and_a_zero_and_is_not_f1(pole, zero):
    voice = say("man", "aa")
    track = polezero.track(nasalised(voice.samples, pole, zero), RATE)[5:-3]
    assert np.abs(f1_errors(track, voice)).max() < 0.07
    assert np.median(np.nan_to_num(track.antiformants[:, 0])) == pytest.approx(zero, rel=0.1)
    hertz = np.angle(track.poles) * track.model_rate[:, None] / (2 * np.pi)
    assert np.median(np.nanmin(np.abs(hertz / pole - 1), axis=1)) < 0.2


@pytest.mark.parametrize("before", TALKERS)
@pytest.mark.parametrize("talker", TALKERS)
def test_the_last_talker_does_not_move_the_next(before, talker):
    earlier, voice = say(before).samples, say(talker, "iu")
    alone = polezero.track(voice.samples, RATE).between(0.05, 0.37)
    after = polezero.track(np.r_[earlier, voice.samples], RATE).between(1.25, 1.57)
    np.testing.assert_allclose(after.f0, alone.f0, rtol=0.01)
    assert np.mean(np.abs(after.formants / alone.formants - 1)[:, :3] > 0.1) < 0.05


@pytest.mark.parametrize("lookahead", [None, 0.3])
@pytest.mark.parametrize(("fine", "coarse"), [(0.01, 0.05), (0.002, 0.01), (0.003, 0.021)])
def test_the_same_time_has_the_same_values_whatever_the_hop(fine, coarse, lookahead):
    samples = with_noise(say("woman", "amin").samples, 25)
    many, few = (polezero.track(samples, RATE, hop=h, lookahead=lookahead) for h in (fine, coarse))
    many = many[:: round(coarse / fine)]
    for name in ("time", "f0", "formants", "bandwidths", "uncertainties", "antiformants"):
        np.testing.assert_allclose(getattr(many, name), getattr(few, name), rtol=1e-4)


@pytest.mark.parametrize("lookahead", [None, 0.1, 0.5])
def test_audio_beyond_the_lookahead_changes_nothing(lookahead):
    samples = with_noise(say().samples, 20)
    whole, changed = (
        polezero.track(each, RATE, lookahead=lookahead)
        for each in (samples, np.r_[samples[:RATE], say("child").samples[RATE:]])
    )
    differs = (whole.formants != changed.formants).any(axis=1)
    waited = 1 - whole.time[differs.argmax()]
    assert min(lookahead or 0, 0.2) / 2 < waited <= (lookahead or 0.03)


def test_frames_come_out_live_once_their_lookahead_has_passed():
    samples, tracker = say().samples, polezero.Tracker(RATE, lookahead=0.3)
    waits = [(k + 80) / RATE - tracker.push(samples[k : k + 80]).time for k in range(0, RATE, 80)]
    np.testing.assert_allclose(np.concatenate(waits), 0.3, atol=0.011)


def noisy_errors(snr, **settings):
    """The errors of F1-F3, and their uncertainties, as shares of the truth."""
    misses, widths = [], []
    for seed, talker in enumerate(4 * list(TALKERS)):
        voice = say(talker, "aeiouraiu")
        samples = with_noise(np.r_[np.zeros(RATE // 4), voice.samples], snr, seed)
        track = polezero.track(samples, RATE, **settings).between(0.3, 2)
        truth = voice.pole_frequencies(track.time - 0.25)[:, :3]
        misses.append(np.abs(track.formants[:, :3] / truth - 1))
        widths.append(track.uncertainties[:, :3] / truth)
    return np.ravel(misses), np.ravel(widths)


def test_hindsight_removes_errors_in_noise():
    live, late = (np.mean(noisy_errors(15, lookahead=wait)[0] > 0.1) for wait in (None, 0.5))
    assert late < 0.9 * live


def test_the_uncertainty_holds_the_truth_and_grows_with_noise():
    (clean, narrow), (noisy, wide) = noisy_errors(50), noisy_errors(15)
    assert 0.8 < np.mean(clean < narrow) < 0.99
    assert 0.8 < np.mean(noisy < wide) < 0.97
    assert np.mean(wide) > 1.5 * np.mean(narrow)
    surer = wide < np.median(wide)
    assert np.mean(noisy[surer] > 0.1) < 0.2 * np.mean(noisy[~surer] > 0.1)


@pytest.mark.parametrize("f0", [35, 50, 65])
def test_formants_stay_right_in_creak(f0):
    voice = say("woman", f0=f0)
    assert np.mean(errors(polezero.track(voice.samples, RATE), voice) > 0.1) < 0.05


def test_each_bandwidth_is_nearer_the_truth_than_praats():
    ours, theirs = [], []
    ceilings = {"man": 5000, "woman": 5500, "child": 6500}
    # Both errors swing with the distance from F1 to a harmonic, so there are several pitches.
    for talker, pitch in itertools.product(TALKERS, [0.8, 0.9, 1, 1.1, 1.2]):
        voice = say(talker, "aeiouraiu", f0=pitch * TALKERS[talker][0])
        track = polezero.track(voice.samples, RATE)[5:-5]
        burg = parselmouth.Sound(voice.samples, RATE).to_formant_burg(0.01, 5, ceilings[talker])
        truth = voice.pole_bandwidths(track.time)[:, :3]
        found = [[burg.get_bandwidth_at_time(n, time) for n in (1, 2, 3)] for time in track.time]
        ours.extend(np.abs(track.bandwidths[:, :3] - truth))
        theirs.extend(np.abs(found - truth))
    assert (np.median(ours, axis=0) < np.median(theirs, axis=0)).all()

"""Poor recordings and unusual voices give sensible tracks, or say that they cannot."""

import numpy as np
import pytest
import soundfile
import soxr
from scipy import signal
from synthesis import thesis_signal
from voices import RATE, TALKERS, errors, say, with_noise

import polezero


def hum(samples):
    time = np.arange(len(samples)) / RATE
    return samples + 0.3 * samples.std() * sum(np.sin(100 * np.pi * k * time) / k for k in (1, 3))


DAMAGE = {
    "clipping": lambda x: np.clip(x, -0.25, 0.25),
    "hum": hum,
    "20 dB": lambda x: with_noise(x, 20),
    "10 dB": lambda x: with_noise(x, 10),
}


@pytest.mark.parametrize("talker", TALKERS)
@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_speech_keeps_its_first_two_formants(talker, damage):
    voice = say(talker, "aeaoae")
    track = polezero.track(DAMAGE[damage](voice.samples), RATE)
    assert np.isfinite(track.formants[:, :4]).all()
    assert np.median(errors(track, voice, 2), axis=0).max() < 0.06


@pytest.mark.parametrize("options", [{"breath": 1}, {"f0": 45}], ids=["whisper", "creak"])
def test_voices_without_a_usable_pitch_keep_their_formants(options):
    voice = say("man", **options)
    track = polezero.track(voice.samples, RATE)
    assert np.isfinite(track.formants[:, :4]).all()
    assert np.median(errors(track, voice), axis=0).max() < 0.08


@pytest.mark.parametrize("talker", ["man", "woman"])
def test_the_edges_of_the_telephone_band_are_not_formants(talker):
    voice = say(talker, "aeoaeo")
    band = signal.butter(8, [300, 3400], "bandpass", fs=RATE, output="sos")
    track = polezero.track(signal.resample_poly(signal.sosfilt(band, voice.samples), 1, 2), 8000)
    assert np.mean(errors(track, voice) > 0.15) < 0.05


@pytest.mark.parametrize("suffix", [".wav", ".mp3"])
def test_an_empty_top_band_holds_no_formants(tmp_path, suffix):
    voice = say("woman", "aeoaeo")
    narrow = soxr.resample(soxr.resample(voice.samples, RATE, 8000), 8000, 44_100)
    soundfile.write(tmp_path / f"narrow{suffix}", narrow, 44_100)
    track = polezero.track(tmp_path / f"narrow{suffix}")
    assert np.nanmax(track.formants[5:]) < 4000
    assert np.isfinite(track.antiformants).mean() < 0.1
    assert np.median(errors(track, voice), axis=0).max() < 0.05


@pytest.mark.parametrize("preset", ["speech", "thesis"])
@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-6, 0), (3e4, 0), (1, 0.4), (1e-3, -0.5)])
def test_level_polarity_and_offset_change_only_the_gain(preset, gain, offset):
    samples = (say("woman", "amine") if preset == "speech" else thesis_signal()).samples
    plain = polezero.track(samples, 10_000, preset)
    moved = polezero.track(gain * samples + offset, 10_000, preset)
    np.testing.assert_allclose(moved.formants, plain.formants, atol=0.5)
    np.testing.assert_allclose(moved.antiformants, plain.antiformants, atol=0.5)
    np.testing.assert_allclose(moved.gain, abs(gain) * plain.gain, rtol=1e-3)
    np.testing.assert_array_equal(moved.status, plain.status)


def doubtful_share(samples):
    return np.mean(polezero.track(samples, RATE).status == "doubtful")


@pytest.mark.parametrize("talker", TALKERS)
def test_clear_speech_is_not_doubted_and_buried_speech_is(talker):
    voice = say(talker)
    track = polezero.track(voice.samples, RATE)
    # An F1 that has only the first harmonic below it is in real doubt.
    shown = voice.pole_frequencies(track.time)[:, 0] > 2 * TALKERS[talker][0]
    assert np.mean(track.status[shown] == "doubtful") < 0.05
    assert np.mean(track.status == "doubtful") < 0.2
    assert doubtful_share(with_noise(voice.samples, 0)) > 0.5


def test_clipped_frames_are_doubted():
    samples = say("man", "aaa").samples
    assert doubtful_share(np.clip(samples, -0.15, 0.15)) > 0.9
    assert doubtful_share(np.rint(samples * 300)) < 0.1


def test_noise_a_tone_and_falsetto_are_doubted():
    assert doubtful_share(np.random.default_rng(0).standard_normal(RATE)) > 0.9
    assert doubtful_share(np.sin(0.2 * np.arange(RATE))) > 0.9
    assert doubtful_share(say("woman", f0=620).samples) > 0.9

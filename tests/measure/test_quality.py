"""Voice quality and intensity, against sources with known values and against Praat."""

import numpy as np
import parselmouth
import pytest
from grids import evenly, label
from parselmouth.praat import call as praat
from recordings import write
from sources import FORMANTS, steady_vowel
from synthesis import utterance

import polezero
from polezero._streams.measure.quality import formant_gain


def measured(folder, samples, rate, **options):
    audio = write(folder / "a.wav", samples, rate, subtype="FLOAT")
    seconds = len(samples) / rate
    label(audio, [(0, 0.1, ""), (0.1, seconds - 0.1, "a"), (seconds - 0.1, seconds, "")])
    return polezero.measure(audio, voice_quality=True, **options)


@pytest.mark.parametrize(
    ("name", "f0", "h1h2", "rate"),
    [("a", 103, 2, 16_000), ("a", 217, 9, 44_100), ("e", 131, -3, 22_050), ("e", 177, 6, 16_000)],
)
def test_h1_h2_is_the_signals_and_once_corrected_the_sources(tmp_path, name, f0, h1h2, rate):
    samples, raw = steady_vowel(name, f0, h1h2, rate)
    row = measured(tmp_path, samples, rate).iloc[0]
    assert row.h1h2_50 == pytest.approx(raw, abs=0.1)

    def correction(formants, bandwidths):
        first, second = formant_gain(np.array([f0, 2 * f0]), formants, bandwidths)
        return second - first

    true = np.array(FORMANTS[name][:4])
    assert raw + correction(true, 50 + 0.03 * true) == pytest.approx(h1h2, abs=0.1)
    fitted = [row[[f"{kind}{n}_50" for n in "1234"]].to_numpy(float) for kind in "fb"]
    assert row.h1h2c_50 == pytest.approx(raw + correction(*fitted), abs=0.1)
    assert abs(row.h1h2c_50 - h1h2) < 0.5 * abs(raw - h1h2)


@pytest.mark.parametrize(("f0", "rate"), [(103, 16_000), (217, 44_100)])
def test_hnr_is_the_ratio_at_which_noise_was_added(tmp_path, f0, rate):
    samples, prominences = steady_vowel("a", f0, 3, rate)[0], []
    noise = np.random.default_rng(0).standard_normal(len(samples))
    for decibels in (10, 20, 30, 40):
        noisy = samples + 0.1 * 10 ** (-decibels / 20) * noise
        row = measured(tmp_path, noisy, rate, mean=True).iloc[0]
        assert row.hnr_mean == pytest.approx(decibels, abs=0.7)
        prominences.append(row.cpp_mean)
    assert prominences == sorted(prominences)


@pytest.mark.parametrize("breath", [0.05, 0.3])
def test_cpp_hnr_and_intensity_agree_with_praat(tmp_path, breath):
    samples = utterance("aeo", f0=140, breath=breath, pace=0.3).samples
    frames = measured(tmp_path, samples, 16_000, track=True)[::3]
    sound = parselmouth.Sound(samples, 16_000)
    cepstra = praat(sound, "To PowerCepstrogram", 60, 0.002, 5000, 50)
    search = 60, 800, "Parabolic", 0.001, 0.05, "Straight", "Least squares"
    slices = [praat(cepstra, "To PowerCepstrum (slice)", time) for time in frames.time]
    cpp = [praat(each, "Get peak prominence", *search) for each in slices]
    hnr = list(map(sound.to_harmonicity_cc().get_value, frames.time))
    level = list(map(sound.to_intensity().get_value, frames.time))
    assert np.median(np.abs(frames.cpp - cpp)) < 1.5
    assert frames.hnr.mean() == pytest.approx(np.mean(hnr), abs=1.5)
    # Praat takes samples for pascals, with 0 dB at 20 micropascals.
    assert np.median(np.abs(frames.intensity - 20 * np.log10(2e-5) - level)) < 1


def test_what_has_no_pitch_has_no_harmonics(tmp_path):
    noise = 0.1 * np.random.default_rng(0).standard_normal(8000)
    audio = label(write(tmp_path / "a.wav", np.append(noise, 0 * noise)), evenly("s_", 0.5))
    table = polezero.measure(audio, voice_quality=True)
    assert table[["hnr_50", "h1h2_50", "h1h2c_50"]].isna().all(axis=None)
    assert table.cpp_50[0] < 18
    assert np.isnan(table.cpp_50[1])

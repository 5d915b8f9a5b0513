from dataclasses import replace

import numpy as np
import parselmouth
import pytest
import soundfile
from recordings import RATE, call, speech, write
from scipy import signal
from synthesis import utterance

import polezero
from polezero import InputError
from polezero._streams.render.resynth import Synthesiser


def played(folder, samples, rate=RATE):
    call("resynth", write(folder / "a.wav", samples, rate), "-o", folder / "b.wav")
    result, result_rate = soundfile.read(folder / "b.wav")
    assert (len(result), result_rate) == (len(samples), rate)
    return result


@pytest.mark.parametrize("voiced", [True, False])
@pytest.mark.parametrize(
    ("rate", "preset", "emphasis"),  # the rate at which the signal is differenced, if it is
    [(16_000, "speech", 0), (22_050, "speech", 0), (RATE, "speech", RATE), (RATE, "thesis", 9000)],
)
def test_a_known_model_is_played_with_its_spectrum_and_level(rate, preset, emphasis, voiced):
    track = polezero.track(np.zeros(8 * rate), rate, preset, hop=0.01, preemphasis=bool(emphasis))
    sos = signal.zpk2sos([0.9j, -0.9j], 0.95 * np.exp([0.5j, -0.5j, 2j, -2j]), 1)
    track = replace(track, sos=np.tile(sos, (len(track), 1, 1)))
    track.gain[:], track.model_rate[:], track.f0[:], track.voiced[:] = 0.01, 9000, 70, voiced
    synthesiser = Synthesiser(rate, 0.01)
    result = np.concatenate([*synthesiser.push(track), *synthesiser.flush(8 * rate)])
    frequencies, power = signal.welch(result, rate, nperseg=rate // 25)
    model = np.abs(0.01 * signal.sosfreqz(sos, frequencies, fs=9000)[1]) ** 2 / 4500
    if emphasis:
        model[1:] /= np.abs(signal.freqz([1, -1], 1, frequencies[1:], fs=emphasis)[1]) ** 2
    for low in range(525 if emphasis else 175, 4000, 350):  # five harmonics in each band
        band = (frequencies >= low) & (frequencies < low + 350)
        assert power[band].sum() == pytest.approx(model[band].sum(), rel=0.15)
    assert power[frequencies > 4700].sum() < 1e-4 * power.sum()


@pytest.mark.parametrize("rate", [RATE, 22_050])
def test_praat_hears_the_same_vowels_and_pitch(tmp_path, rate):
    measures, times = [], np.arange(0.1, 1, 0.2)
    for samples in (speech(rate), played(tmp_path, speech(rate), rate)):
        sound = parselmouth.Sound(samples, rate)
        formants = sound.to_formant_burg(maximum_formant=4000, max_number_of_formants=4)
        found = [[formants.get_value_at_time(n, time) for time in times] for n in (1, 2)]
        measures.append((np.array(found), list(map(sound.to_pitch().get_value_at_time, times))))
    for before, after, tolerance in zip(*measures, (0.1, 0.02), strict=True):
        assert after == pytest.approx(before, rel=tolerance)


def test_a_whisper_stays_one_and_silence_stays_silent(tmp_path):
    whisper = utterance("aa", breath=1).samples
    result = played(tmp_path, np.pad(whisper, RATE // 2))
    assert not result[: RATE // 2 - 800].any()
    assert not result[-RATE // 4 :].any()
    assert result[RATE // 2 : -RATE // 2].std() == pytest.approx(whisper.std(), rel=0.4)


def test_a_loud_result_is_turned_down_and_not_clipped(tmp_path):
    call(
        "resynth",
        write(tmp_path / "a.wav", 9 * speech(), subtype="FLOAT"),
        "-o",
        tmp_path / "b.wav",
    )
    loud, quiet = soundfile.read(tmp_path / "b.wav")[0], played(tmp_path, speech())
    assert np.corrcoef(loud, quiet)[0, 1] > 0.999


def test_a_saved_track_sounds_like_its_recording(tmp_path):
    direct = played(tmp_path, speech())
    for form in ("npz", "csv"):
        call("track", tmp_path / "a.wav", "-o", tmp_path / f"a.{form}")
    call("resynth", tmp_path / "a.npz", "-o", tmp_path / "c.wav")
    assert soundfile.read(tmp_path / "c.wav")[0][:15_000] == pytest.approx(
        direct[:15_000], abs=1e-4
    )
    for name, output, cause in [
        ("a.csv", "d.wav", "holds no filters"),
        ("a.wav", "a.wav", "overwrite the input"),
        ("a.wav", "d.mp3", "end its name in .wav"),
    ]:
        with pytest.raises(InputError, match=cause):
            call("resynth", tmp_path / name, "-o", tmp_path / output)

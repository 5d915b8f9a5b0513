import numpy as np
import parselmouth
import pytest
import soundfile
from recordings import RATE, call, speech, write

from polezero import InputError
from polezero._cepstrum.synthesis import utterance


def played(folder, samples, rate=RATE, *flags):
    call("resynth", write(folder / "a.wav", samples, rate), "-o", folder / "b.wav", *flags)
    result, result_rate = soundfile.read(folder / "b.wav")
    assert (len(result), result_rate) == (len(samples), rate)
    return result


@pytest.mark.parametrize(("rate", "flags"), [(RATE, []), (22_050, []), (RATE, ["--preemphasis"])])
def test_praat_hears_the_same_vowels_pitch_and_level(tmp_path, rate, flags):
    measures = []
    for samples in (speech(rate), played(tmp_path, speech(rate), rate, *flags)):
        sound = parselmouth.Sound(samples, rate)
        formants = sound.to_formant_burg(maximum_formant=4500, max_number_of_formants=4.5)
        pitch, times = sound.to_pitch(), np.arange(0.1, 1, 0.2)
        found = [[formants.get_value_at_time(n, time) for time in times] for n in (1, 2)]
        measures.append(
            (np.array(found), [pitch.get_value_at_time(t) for t in times], samples.std())
        )
    for before, after, tolerance in zip(*measures, (0.1, 0.02, 0.3), strict=True):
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

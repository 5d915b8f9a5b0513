import numpy as np
import parselmouth
import pytest
from numpy.testing import assert_allclose
from parselmouth.praat import call as praat
from recordings import RATE, call, speech, write

import polezero


def test_praat_reads_the_pitch(tmp_path):
    samples = np.concatenate([speech(), np.zeros(RATE // 2)])
    call("track", write(tmp_path / "a.wav", samples), "-o", tmp_path / "a.Pitch")
    pitch, track = parselmouth.read(str(tmp_path / "a.Pitch")), polezero.track(samples, RATE)
    assert pitch.duration == 1.5
    assert_allclose(pitch.xs(), track.time)
    assert_allclose(pitch.selected_array["frequency"], np.nan_to_num(track.f0))
    assert pitch.count_voiced_frames() == track.voiced.sum()
    assert praat(pitch, "Get mean", 0, 0, "Hertz") == pytest.approx(120, rel=0.05)


def test_lost_frames_keep_the_later_ones_in_their_places(tmp_path):
    track = polezero.track(speech(), RATE)
    kept = (track.time < 0.3) | (track.time > 0.6)
    track[kept].save(tmp_path / "a.Pitch")
    found = parselmouth.read(str(tmp_path / "a.Pitch")).selected_array["frequency"]
    assert_allclose(found, np.where(kept, np.nan_to_num(track.f0), 0))

import json

import numpy as np
import pytest
from wiring import FRAME, frame

import polezero
from polezero import InputError
from polezero._streams.wire.messages import decode
from polezero._streams.wire.saver import Saver


def save(path, *frames):
    with Saver(path) as saver:
        for each in frames:
            saver.write(decode(json.dumps(each).encode()))


@pytest.mark.parametrize("suffix", ["csv", "jsonl", "npz", "parquet", "Formant"])
def test_new_settings_end_the_output_and_keep_its_frames(tmp_path, suffix):
    path = tmp_path / f"heard.{suffix}"
    with pytest.raises(InputError, match="settings changed"):
        save(path, frame(0), frame(1), frame(2, settings={"hop": 0.02}))
    np.testing.assert_array_equal(polezero.load(path).formants[:, 1], [1500, 1500])


def test_a_restart_goes_on_in_a_table_but_ends_a_praat_file(tmp_path):
    frames = [frame(0), frame(1), frame(0, stream="b")]
    save(tmp_path / "heard.csv", *frames)
    assert polezero.load(tmp_path / "heard.csv").time.tolist() == [0, 0.01, 0]
    with pytest.raises(InputError, match="broke off"):
        save(tmp_path / "heard.Formant", *frames)
    assert len(polezero.load(tmp_path / "heard.Formant")) == 2


def test_a_setting_from_a_later_release_is_passed_over(tmp_path):
    save(tmp_path / "heard.npz", frame(0, settings=FRAME["settings"] | {"hop": 0.02, "new": 1}))
    assert polezero.load(tmp_path / "heard.npz").settings.hop == 0.02

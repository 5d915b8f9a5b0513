"""The table of `polezero track --textgrid`."""

import csv
import io
import json

import numpy as np
import pytest
from grids import evenly, label, make_grid
from recordings import RATE, call, files_in, speech, write

import polezero
from polezero import InputWarning


def table(folder, grid, *flags, audio=None):
    grid.save(str(folder / "a.TextGrid"))
    text = call(
        "track", write(folder / "a.wav", audio), "--textgrid", folder / "a.TextGrid", *flags
    )
    return list(csv.DictReader(io.StringIO(text)))


def test_a_row_for_each_labelled_interval(tmp_path):
    audio = np.tile(speech(), 10)  # several blocks
    labels = [f"v{number}" if number % 5 else "" for number in range(50)]
    rows = table(tmp_path, make_grid(labels, 10), "--tier", 1, "--points", "20,50,80", audio=audio)
    assert [row["label"] for row in rows] == list(filter(None, labels))
    track = polezero.track(audio, RATE)
    for row in rows:
        for point in (20, 50, 80):
            time = float(row["start"]) + float(row["duration"]) * point / 100
            nearest = np.abs(track.time - time).argmin()
            assert float(row[f"f2_{point}"]) == pytest.approx(track.formants[nearest, 1])
    assert [float(row["f2_50"]) for row in rows[:3]] == pytest.approx([1900, 2230, 1240], rel=0.05)


def test_labels_stay_text(tmp_path):
    risky = ["=1+1", "@U", "-a", "+", "3:", "007", "1-2", "TRUE", "'a", " =A1"]
    plain = ["aː", "AA1", "2", 'a,"b";=c\nd']
    grid = make_grid(risky + plain)
    rows = table(tmp_path, grid, "--tier", "phones")
    assert [row["label"] for row in rows] == [f"'{label}" for label in risky] + plain
    table(tmp_path, grid, "--tier", "phones", "-o", tmp_path / "a.jsonl")
    lines = (tmp_path / "a.jsonl").read_text("utf-8").splitlines()
    assert [json.loads(line)["label"] for line in lines] == risky + plain
    table(tmp_path, grid, "--tier", "phones", "-o", tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text("utf-8").startswith("\ufefffile,tier,label,")


def test_labels_beyond_the_audio_are_empty(tmp_path):
    with pytest.warns(InputWarning, match="1 of its labels lie beyond the 1.00 s"):
        rows = table(tmp_path, make_grid(["a", "b"], 2), "--tier", 1, "--points", "0,100")
    assert all([rows[0]["f1_0"], rows[0]["f1_100"]])
    assert rows[1]["f1_100"] == rows[1]["status_100"] == ""


def test_a_corpus_pairs_each_recording_with_its_textgrid(tmp_path, capsys):
    for talker, labels in [("x", ["a", "b"]), ("y", ["c"])]:
        write(tmp_path / "in" / talker / "1.wav")
        make_grid(labels).save(str(tmp_path / "in" / talker / "1.TextGrid"))
    flags = "-o", tmp_path / "out", "--textgrid", tmp_path / "in", "--tier", "phones", "-j", 1
    call("track", tmp_path / "in", *flags)
    assert files_in(tmp_path / "out") == ["x/1.csv", "y/1.csv"]
    make_grid(["d"]).save(str(tmp_path / "in/y/1.TextGrid"))
    call("track", tmp_path / "in", *flags)
    assert "1 tracked, 1 already done" in capsys.readouterr().err
    assert "\ny/1.wav,phones,d," in (tmp_path / "out/y/1.csv").read_text()


def test_the_columns_keep_their_places(tmp_path):
    (row,) = table(tmp_path, make_grid(["a"]), "--tier", 1)
    measures = ["f0", "f1", "b1", "f2", "b2", "f3", "b3", "f4", "b4", "z1", "zb1", "status"]
    context = ["file", "tier", "label", "start", "end", "duration"]
    assert list(row) == [*context, *(f"{name}_50" for name in measures), "polezero"]


def test_repeated_tiers_and_points_all_count(tmp_path):
    tiers = {"A - phones": evenly(["a", ""], 0.5), "B - phones": evenly(["", "o"], 0.5)}
    audio = label(write(tmp_path / "a.wav"), tiers)
    flags = "--tier", 1, "--tier", 2, "--points", 20, "--points", 80
    rows = list(csv.DictReader(io.StringIO(call("track", audio, "--textgrid", tmp_path, *flags))))
    assert [(row["speaker"], row["label"]) for row in rows] == [("A", "a"), ("B", "o")]
    found = [float(rows[0]["f2_20"]), float(rows[1]["f2_80"])]
    assert found == pytest.approx([1240, 860], rel=0.08)

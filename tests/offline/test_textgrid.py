import contextlib
import csv
import io
import json

import numpy as np
import parselmouth
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from parselmouth.praat import call as praat
from recordings import RATE, call, files_in, speech, write

import polezero
from polezero import InputError, InputWarning
from polezero._streams.measure.textgrid import Interval, parse_textgrid, read_tier

LABELS = ["aː", "", 'say "e", ! [1] = 2\nagain', " ", "=1+1"]


def make_grid(labels=LABELS, end=1.0):
    grid = parselmouth.TextGrid(0, end, ["phones", "tones"], ["tones"])
    for number, label in enumerate(labels):
        if number:
            praat(grid, "Insert boundary", 1, number * end / len(labels))
        praat(grid, "Set interval text", 1, number + 1, label)
    praat(grid, "Insert point", 2, 0.3, "H*")
    return grid


def short_text(intervals):
    words = ['File type = "ooTextFile"\nObject class = "TextGrid"\n\n0\n1\n<exists>\n1']
    words += ['"IntervalTier"\n"a"\n0\n1', len(intervals)]
    for interval in intervals:
        words += [interval.start, interval.end, '"' + interval.label.replace('"', '""') + '"']
    return "\n".join(map(str, words))


def table(folder, grid, *flags, audio=None):
    grid.save(str(folder / "a.TextGrid"))
    text = call(
        "track", write(folder / "a.wav", audio), "--textgrid", folder / "a.TextGrid", *flags
    )
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize("form", ["TEXT", "SHORT_TEXT"])
@pytest.mark.parametrize("encoding", [None, "utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_what_praat_saves_is_read(tmp_path, form, encoding):
    path = tmp_path / "a.TextGrid"
    make_grid().save(str(path), form)
    if encoding:
        path.write_text(path.read_text("utf-16"), encoding, newline="\r\n")
    tier = read_tier(path, "phones")
    assert [interval.label for interval in tier.intervals] == LABELS
    assert [interval.end for interval in tier.intervals] == [0.2, 0.4, 0.6, 0.8, 1]
    assert read_tier(path, "2").intervals == [Interval(0.3, 0.3, "H*")]


def test_a_legacy_code_page_is_read_with_a_warning(tmp_path):
    (tmp_path / "a").write_text(short_text([Interval(0, 1, "été")]), "latin-1")
    with pytest.warns(InputWarning, match="Windows-1252"):
        assert read_tier(tmp_path / "a", None).intervals[0].label == "été"


def test_faults_are_named(tmp_path):
    path, grid = tmp_path / "a.TextGrid", make_grid(["a", "b"])
    grid.save(str(path))
    text = path.read_text()
    for content, tier, cause in [
        (text, None, "choose a tier with --tier: 1 'phones', 2 'tones'"),
        (text, "words", "no tier 'words'"),
        (text.replace("tones", "phones"), "phones", "several tiers"),
        (text[: text.index("intervals [2]")], "1", "truncated"),
        (text.replace("xmin = 0.5", "xmin = 1.5"), "1", "line 21: an interval ends at 1 s"),
        (text.replace("intervals: size = 2", "intervals: size = 1e14"), "1", "expected the start"),
        (text.replace("points: size = 1", "points: size = 0"), "1", "more intervals or tiers"),
        ("time,label\n", "1", "not a Praat TextGrid"),
    ]:
        path.write_text(content)
        with pytest.raises(InputError, match=f"a.TextGrid: .*{cause}"):
            read_tier(path, tier)
    grid.save(str(path), "BINARY")
    with pytest.raises(InputError, match="binary"):
        read_tier(path, "1")


times = st.floats(0, 1e6)
intervals = st.lists(
    st.builds(
        lambda start, span, label: Interval(start, start + span, label), times, times, st.text()
    )
)


@settings(max_examples=100)
@given(intervals)
def test_any_labels_and_times_are_read_back(given_intervals):
    assert parse_textgrid(short_text(given_intervals))[0].intervals == given_intervals


@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(st.integers(0, 160), st.integers(0, 9), st.text('"!<>[]\n -.,e09n', max_size=5))
    )
)
def test_damaged_text_is_read_or_refused(edits):
    text = short_text([Interval(0, 0.25, "a"), Interval(0.25, 0.5, 'b"'), Interval(0.5, 1, "")])
    for at, length, new in edits:
        text = text[:at] + new + text[at + length :]
    with contextlib.suppress(InputError):
        for tier in parse_textgrid(text):
            assert all(-1e15 < each.start <= each.end < 1e15 for each in tier.intervals)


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
    assert "1.wav,phones,d," in (tmp_path / "out/y/1.csv").read_text()

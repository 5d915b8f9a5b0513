"""TextGrids for tests: made by Praat, or written as short text."""

import parselmouth
from parselmouth.praat import call as praat


def make_grid(labels, end=1.0):
    """Praat's own object, with equal intervals on `phones` and a point on `tones`."""
    grid = parselmouth.TextGrid(0, end, ["phones", "tones"], ["tones"])
    for number, label in enumerate(labels):
        if number:
            praat(grid, "Insert boundary", 1, number * end / len(labels))
        praat(grid, "Set interval text", 1, number + 1, label)
    praat(grid, "Insert point", 2, 0.3, "H*")
    return grid


def evenly(labels, step=0.2, start=0):
    edges = [round(start + number * step, 9) for number in range(len(labels) + 1)]
    return list(zip(edges, edges[1:], labels, strict=False))


def short_text(tiers):
    """From a dict of each tier's name and its (start, end, label)."""
    times = [time for rows in tiers.values() for row in rows for time in row[:2]] or [0]
    span = [min(times), max(times)]
    words = ['File type = "ooTextFile"\nObject class = "TextGrid"\n', *span, "<exists>", len(tiers)]
    for name, rows in tiers.items():
        words += ['"IntervalTier"', _quoted(name), *span, len(rows)]
        for start, end, label in rows:
            words += [start, end, _quoted(label)]
    return "\n".join(map(str, words))


def label(audio, tiers, encoding="utf-8"):
    """Put a TextGrid beside a recording, and return the recording. A list is the tier `phones`."""
    tiers = tiers if isinstance(tiers, dict) else {"phones": tiers}
    audio.with_suffix(".TextGrid").write_text(short_text(tiers), encoding)
    return audio


def _quoted(text):
    return '"' + text.replace('"', '""') + '"'

"""The intervals that are wanted from a TextGrid, each with its context, and who speaks when."""

from dataclasses import dataclass

import numpy as np

from polezero._streams.audio import naming
from polezero._streams.audio.source import warn
from polezero._streams.measure import spans
from polezero._streams.measure.labels import is_pause, matching, stress_of
from polezero._streams.measure.request import Intervals
from polezero._streams.measure.table import Table, join, text_column
from polezero._streams.measure.textgrid import read_textgrid
from polezero._streams.measure.tiers import SpeakerTier, attribute, choose

_TOUCH = 1e-4  # seconds; boundaries that are closer than this differ only by their rounding


@dataclass(frozen=True)
class Transcript:
    """Times are the TextGrid's. `speech` has the spans of each speaker whom a tier names."""

    start: float
    end: float
    tokens: Table
    speech: dict[str, np.ndarray]

    def others(self, speaker: str) -> np.ndarray:
        return _others(self.speech, speaker)


def read_transcript(asked: Intervals) -> Transcript:
    assert asked.textgrid
    name = str(asked.textgrid)
    grid = read_textgrid(asked.textgrid, asked.encoding)
    tiers = attribute(grid.tiers)
    with naming(name):
        chosen = choose(tiers, asked.tiers)
    owned: dict[str, list[SpeakerTier]] = {}
    for each in tiers:
        owned.setdefault(each.speaker, []).append(each)
    speech = {speaker: _speech(own) for speaker, own in owned.items() if speaker}
    tables = []
    for each in chosen:
        words = next((other for other in owned[each.speaker] if other.of_words), None)
        tables.append(_tokens(each, words, _others(speech, each.speaker), asked))
        if not any(interval.label.strip() for interval in each.tier.intervals):
            warn(name, f"the tier {each.tier.name!r} has no labels")
    return Transcript(grid.start, grid.end, join(tables), speech)


def _speech(own: list[SpeakerTier]) -> np.ndarray:
    """By a speaker's phones and words if they have any, since other tiers may hold notes."""
    aligned = [each for each in own if each.of_phones or each.of_words]
    intervals = (interval for each in aligned or own for interval in each.tier.intervals)
    return spans.union([(start, end) for start, end, label in intervals if not is_pause(label)])


def _others(speech: dict[str, np.ndarray], speaker: str) -> np.ndarray:
    """A tier that names no speaker may be about any of them, so it has no others."""
    return spans.union(*(times for name, times in speech.items() if speaker not in ("", name)))


def _columns(owned: SpeakerTier) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    intervals = sorted(owned.tier.intervals, key=lambda interval: interval.start)
    starts, ends, labels = zip(*intervals, strict=True) if intervals else ((), (), ())
    return np.array(starts, float), np.array(ends, float), text_column(labels)


def _tokens(
    owned: SpeakerTier, words: SpeakerTier | None, others: np.ndarray, asked: Intervals
) -> Table:
    starts, ends, labels = _columns(owned)
    distinct = set(labels)
    blank = {label for label in distinct if not label.strip()}
    wanted = (matching(distinct, asked.labels) if asked.labels else distinct) - blank
    wanted |= blank if asked.keep_blank else set()
    durations = np.round(ends - starts, 9)
    kept = np.fromiter(map(wanted.__contains__, labels), bool, len(labels))
    kept &= (durations >= asked.min_duration) | owned.tier.of_points

    previous, following = np.full((2, len(labels)), "", object)
    touching = (starts[1:] - ends[:-1] < _TOUCH) | owned.tier.of_points
    previous[1:][touching] = labels[:-1][touching]
    following[:-1][touching] = labels[1:][touching]
    stresses = {label: stress_of(label) for label in wanted}
    starts, ends, labels = starts[kept], ends[kept], labels[kept]
    return {
        "speaker": np.full(len(labels), owned.speaker, object),
        "tier": np.full(len(labels), owned.tier.name, object),
        "label": labels,
        "word": _labels_at(words, (starts + ends) / 2),
        "previous": previous[kept],
        "next": following[kept],
        "start": starts,
        "end": ends,
        "duration": durations[kept],
        "overlap": spans.meet(others, starts + _TOUCH, ends - _TOUCH),
        "stress": np.array([stresses[label] for label in labels], float),
    }


def _labels_at(owned: SpeakerTier | None, times: np.ndarray) -> np.ndarray:
    if owned is None or not owned.tier.intervals:
        return np.full(len(times), "", object)
    starts, ends, labels = _columns(owned)
    at = np.searchsorted(starts, times, "right") - 1
    return np.where((at >= 0) & (times <= ends[at]), labels[at], "")

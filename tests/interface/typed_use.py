"""What mypy must accept and refuse. `make lint` checks it: an `ignore` that is not needed fails."""

import io
from pathlib import Path
from typing import assert_type

import numpy as np

import polezero


def accepted(path: Path, hop: float | None) -> None:
    track = polezero.track(path, hop=hop, ceiling=5000, preemphasis=True)
    assert_type(track, polezero.Track)
    assert_type(track.settings, polezero.Settings)
    assert_type(track.intensity, np.ndarray)
    assert_type(polezero.Track.concatenate([track[:5], track.between(0.5, 1)]), polezero.Track)
    polezero.track(io.BytesIO(), None, "thesis", "gasp")
    with open(path, "rb") as file:
        polezero.track(file)
    assert_type(polezero.subscribe(), polezero.Subscription)
    for message in polezero.subscribe():
        if message.type == "frame":
            assert_type(message.intensity, float)
            assert_type(message.formants, np.ndarray)


def refused(path: Path, track: polezero.Track) -> None:
    polezero.track(path, celing=5000)  # type: ignore[call-arg]
    polezero.track(path, hop="fast")  # type: ignore[arg-type]
    polezero.track(path, poles=12.5)  # type: ignore[arg-type]
    polezero.trak(path)  # type: ignore[attr-defined]
    polezero.Tracker(16_000, celing=5000)  # type: ignore[call-arg]
    polezero.Tracker(16_000, hop="fast")  # type: ignore[arg-type]
    print(track.formant)  # type: ignore[attr-defined]

"""Train the network that scores pitch candidates: cepstrum/pitch.npz."""

import numpy as np
import torch
from clips import AT_FRAMES, frames_of
from learning import Soap, as_layer, schedule
from torch import nn

from polezero._cepstrum.pitch import PitchTracker
from polezero._streams.settings import Settings

CLIPS = {"random": 1400, "note": 120, "sentence": 300, "vowel": 60}
HIDDEN, STEPS, BATCH = 48, 2500, 2048
TOLERANCE = 0.1  # of a candidate that counts as the pitch


def pitch_kernel(rate):
    return PitchTracker(rate, 0.01, 0.01, Settings.f0_min, min(Settings.f0_max, rate / 3.5)).kernel


def examples(supply):
    """Each frame's cues, which candidates it has, and which are right. The last is "unvoiced"."""
    parts = []
    for kind, count in CLIPS.items():
        for recording in supply.recordings(kind, count):
            f0, cues = pitch_kernel(recording.rate).candidates(frames_of(recording))
            truth, voiced = recording.speech.f0[AT_FRAMES], recording.speech.voiced[AT_FRAMES]
            right = np.c_[abs(f0 / truth[:, None] - 1) < TOLERANCE, voiced == 0]
            usable = right.any(axis=1) & ~np.isnan(f0[:, 0])
            parts.append((cues[usable], ~np.isnan(f0[usable]), right[usable]))
    return [torch.from_numpy(np.concatenate(each)) for each in zip(*parts, strict=True)]


def train(cues, present, right):
    net = nn.Sequential(nn.Linear(cues.shape[-1], HIDDEN), nn.ReLU(), nn.Linear(HIDDEN, 1))
    optimizer = Soap(net.parameters())
    for step in range(STEPS):
        rows = torch.randint(len(cues), (BATCH,))
        odds = nn.functional.pad(net(cues[rows])[..., 0].masked_fill(~present[rows], -1e4), (0, 1))
        loss = (odds.logsumexp(1) - odds.masked_fill(~right[rows], -1e4).logsumexp(1)).mean()
        loss.backward()
        optimizer.step(0.01 * schedule(step / STEPS))
    print(f"pitch: loss {loss.item():.3f}")
    return {"hidden": as_layer(net[0]), "verdict": as_layer(net[2])}

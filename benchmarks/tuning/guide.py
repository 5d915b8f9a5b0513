"""Train the guide, the network that says where the fit should look: ident/tracking/guide.npz."""

import numba
import numpy as np
import torch
from clips import AT_FRAMES, frames_of
from learning import Soap, as_layer, schedule
from pitch_scorer import pitch_kernel
from torch import nn
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from polezero._cepstrum._envelope import EnvelopeKernel
from polezero._ident._guide import LAYERS, OUTPUTS, UNITS

USUAL, SCALE = np.array(UNITS["formants"]), UNITS["formant_scale"]
CLEAR, FAINT = 7, 4  # dB: a dip this deep is an antiformant, and one this shallow is none


def example(recording):
    """A clip's features, and its labels by name. A label that is NaN teaches nothing."""
    rate, speech = recording.rate, recording.speech
    features = EnvelopeKernel(rate, 0, 0).features(frames_of(recording), pitch_kernel(rate))
    clarity = recording.clarity[: len(features)]
    zeros, depths = np.nan_to_num(speech.zeros[AT_FRAMES], nan=1), speech.depths[AT_FRAMES]
    # Noise fills a dip.
    heard = np.take_along_axis(clarity, np.minimum(zeros // 250, 31).astype(int), axis=1) > 0.2
    depths = np.where(heard, depths, np.minimum(depths, (CLEAR + FAINT) / 2))
    depths = -np.sort(-depths, axis=1)
    present = np.select([depths[:, :2] > CLEAR, depths[:, :2] < FAINT], [1, 0], np.nan)
    known = speech.antiformant[AT_FRAMES]
    present[known == 0], present[known == 1, 0] = 0, 1
    labels = {
        "formants": np.log(speech.formants[AT_FRAMES] / USUAL),
        "widths": np.log(speech.bandwidths[AT_FRAMES, :5] / UNITS["width"]),
        "weight": speech.weight[AT_FRAMES],
        "zeros": present,
        "nasal_pole": np.log(speech.nasal_pole[AT_FRAMES] / UNITS["nasal_pole"]),
        "voiced": speech.voiced[AT_FRAMES],
        "clarity": clarity[:, : OUTPUTS["clarity"]],
    }
    return {name: np.float16(each) for name, each in (labels | {"features": features}).items()}


def examples(supply, kind, count):
    made = [example(recording) for recording in supply.recordings(kind, count)]
    return {name: torch.from_numpy(np.stack([each[name] for each in made])) for name in made[0]}


@numba.njit(cache=True, fastmath=True)
def scan(news, shares):
    memory = np.zeros_like(news)
    for clip in range(len(news)):
        last = memory[clip, 0]
        for t in range(news.shape[1]):
            for k in range(news.shape[2]):
                memory[clip, t, k] = last[k] + shares[clip, t, k] * (news[clip, t, k] - last[k])
            last = memory[clip, t]
    return memory


@numba.njit(cache=True, fastmath=True)
def scan_gradients(gradient, news, shares, memory):
    by_news, by_shares = np.empty_like(news), np.empty_like(news)
    for clip in range(len(news)):
        carried = np.zeros(news.shape[2], np.float32)
        for t in range(news.shape[1] - 1, -1, -1):
            last = memory[clip, t - 1] if t else np.zeros_like(carried)
            for k in range(news.shape[2]):
                total = carried[k] + gradient[clip, t, k]
                by_news[clip, t, k] = total * shares[clip, t, k]
                by_shares[clip, t, k] = total * (news[clip, t, k] - last[k])
                carried[k] = total - by_news[clip, t, k]
    return by_news, by_shares


class Remember(torch.autograd.Function):
    @staticmethod
    def forward(context, news, shares):
        context.arrays = [each.detach().contiguous().numpy() for each in (news, shares)]
        context.arrays.append(scan(*context.arrays))
        return torch.from_numpy(context.arrays[-1])

    @staticmethod
    def backward(context, gradient):
        return tuple(
            map(torch.from_numpy, scan_gradients(gradient.contiguous().numpy(), *context.arrays))
        )


def remembered(gated):
    news, gates = gated.float().chunk(2, dim=-1)
    shares = 0.5 + 0.5 * gates * torch.rsqrt(1 + gates * gates)
    return Remember.apply(news, shares + UNITS["least_share"] * (1 - shares)).to(gated.dtype)


class Guide(nn.Module):
    """As ident/tracking/guide.py draws it."""

    def __init__(self):
        super().__init__()
        for name, shape in LAYERS.items():
            self.add_module(name, nn.Linear(*shape))

    def forward(self, features):
        with torch.autocast("cpu", torch.bfloat16):  # twice as fast, on a CPU that has it
            features = features.bfloat16()
            now = self.second(self.first(features).relu_()).relu_()
            both = torch.cat([now, remembered(self.past(now))], dim=-1)
            last = self.fourth(self.third(both).relu_()).relu_()
            seen = self.review(torch.cat([features, last, now], dim=-1)).relu_()
            both = torch.cat([seen, remembered(self.future(seen).flip(1)).flip(1)], dim=-1)
            settled = self.settle(self.merge(both).relu_()).relu_()
        return [self.answer(last.float()), self.revision(settled.float())]


def parts(answer):
    return dict(zip(OUTPUTS, answer.split(list(OUTPUTS.values()), dim=-1), strict=True))


def loss_of(answer, labels):
    said, weight = parts(answer), labels["weight"][..., None]

    def mean(name, losses, weights=1.0):
        truth = labels[name].view(said[name].shape)
        return (losses(said[name], truth.nan_to_num()) * (weights * ~truth.isnan())).sum()

    spreads = said["spreads"].clamp(min=-4)  # or one wild frame makes the loss infinite
    spreads = nn.functional.pad(spreads, (0, 1), value=0.5) + np.log(UNITS["spread"])

    def laplace(value, truth):
        # Weighted by the root of the spread, or the hard frames would be given up on.
        return (abs(SCALE * value - truth) * (-spreads).exp() + spreads) * (
            0.5 * spreads.detach().clamp(max=-2) + 1.75
        ).exp()

    def logistic(value, truth):
        return cross_entropy(value, truth, reduction="none")

    total = mean("formants", laplace, weight * torch.tensor([1, 1, 1, 0.3, 0.12, 0.05]))
    total += mean("widths", lambda value, truth: abs(value - truth), 0.15 * weight)
    total += mean("nasal_pole", lambda value, truth: abs(SCALE * value - truth), weight)
    total += mean("zeros", logistic, torch.tensor([1.5, 0.5]))
    total += mean("voiced", logistic, 0.5)
    total += mean("clarity", logistic, 0.035 * weight)
    return total / weight.numel()


def train(net, sets, steps, length=96, rate=0.003):
    """`sets` has the examples of each kind, and how many clips of them go in a batch."""
    optimizer, usual = Soap(net.parameters()), 0
    for step in range(steps):
        picks = []
        for data, count in sets:
            clips, frames = data["weight"].shape
            rows = torch.randint(clips, (count, 1))
            starts = torch.randint(-40, frames - length + 1, (count, 1)).relu()
            picks.append(
                {name: each[rows, starts + torch.arange(length)] for name, each in data.items()}
            )
        batch = {name: torch.cat([pick[name] for pick in picks]).float() for name in picks[0]}
        losses = [loss_of(answer, batch) for answer in net(batch["features"])]
        sum(losses).backward()
        optimizer.step(rate * schedule(step / steps))
        usual += 0.01 * (np.array([loss.item() for loss in losses]) - usual)
        if (step + 1) % 1000 == 0:
            print(f"guide: step {step + 1}, loss {usual.round(3)}", flush=True)
    return {name: as_layer(layer) for name, layer in net.named_children()}

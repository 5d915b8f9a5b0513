"""The optimiser that trains both networks, and the form in which their layers are stored."""

import numpy as np
import torch


class Soap:
    """Adam in the eigenbasis of each matrix's gradients (Vyas and others, 2024). PyTorch lacks it.

    Neighbouring points of a spectrum are nearly equal, which makes plain Adam slow.
    """

    def __init__(self, parameters, decay=0.05):
        self.parameters, self.decay, self.count = list(parameters), decay, 0
        self.means = [torch.zeros_like(p) for p in self.parameters]
        self.squares = [torch.zeros_like(p) for p in self.parameters]
        self.moments = [[1e-12 * torch.eye(n) for n in p.shape] for p in self.parameters]
        self.bases = [[torch.eye(n) for n in p.shape] for p in self.parameters]

    @torch.no_grad()
    def step(self, rate):
        self.count += 1
        torch.nn.utils.clip_grad_norm_(self.parameters, 5)
        for p, mean, square, moments, bases in zip(
            self.parameters, self.means, self.squares, self.moments, self.bases, strict=True
        ):
            gradient, p.grad = p.grad, None
            mean.lerp_(gradient, 0.07)
            step = mean
            if p.ndim == 2:
                if self.count % 4 == 1 or self.count < 100:
                    moments[0].lerp_(gradient @ gradient.T, 0.03)
                    moments[1].lerp_(gradient.T @ gradient, 0.03)
                if self.count % 80 == 1 or self.count in (3, 10, 30):
                    bases[:] = [torch.linalg.eigh(each.double())[1].float() for each in moments]
                gradient, step = (bases[0].T @ each @ bases[1] for each in (gradient, mean))
                p.mul_(1 - rate * self.decay)
            square.lerp_(gradient**2, max(0.02, 1 / self.count))
            # After a change of basis, a direction may have a mean but no square yet.
            step = (step / (square.sqrt() + 1e-9)).clamp_(-1, 1)
            p.sub_(bases[0] @ step @ bases[1].T if p.ndim == 2 else step, alpha=rate)


def schedule(progress):
    """The share of the full learning rate."""
    return min(progress / 0.02 + 0.01, 1, (1 - progress) / 0.7 + 0.005)


def as_layer(linear):
    return np.float16(torch.cat([linear.bias[None], linear.weight.T]).detach().numpy())

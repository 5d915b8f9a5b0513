"""The guide: a small network that says where the fit should look, and how sure it is of that.

It hears each frame's features (ext/cepstrum/envelope.pyx) and a memory of the last second at most.
It answers with the resonances and bandwidths that it expects, the error that it expects of each,
the odds of voicing and of antiformants, and the odds that each band is the voice and not noise.
No root that is reported is its own: they all come from the fit.

    features -> first -> second -> third -> fourth -> answer
                            `-> past -'

With hindsight, more layers answer again, with a memory of the frames to come:

    features, second, fourth -> review -> merge -> settle -> revision
                                   `-> future -'

A memory is a running mean of what a layer says, at a pace that the same layer sets in each frame.
So a new talker can replace an old one at once. benchmarks/tuning/train.py makes the weights.
"""

from pathlib import Path

from polezero._cepstrum.network import load_layers
from polezero._ident._guide import Guide

WEIGHTS = Path(__file__).with_name("guide.npz")


def make_guide(hindsight: bool) -> Guide:
    return Guide(load_layers(WEIGHTS), hindsight)

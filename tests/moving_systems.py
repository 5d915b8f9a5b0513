"""Systems whose modes are known at every sample."""

import numpy as np
from scipy import signal


def pairs(modes, rate):
    """The roots of (frequency, bandwidth) pairs in Hz."""
    upper = np.array([np.exp(np.pi * (2j * f - b) / rate) for f, b in modes])
    return np.concatenate([upper, upper.conj()])


def resonate(samples, frequencies, bandwidth, rate):
    """Through one mode, whose frequency may differ at each sample."""
    # The mode's complex amplitude is filtered in a frame that turns with it.
    turn = np.exp(2j * np.pi * np.cumsum(np.broadcast_to(frequencies, len(samples))) / rate)
    return (
        turn * signal.lfilter([1], [1, -np.exp(-np.pi * bandwidth / rate)], samples / turn)
    ).imag


def with_noise(samples, decibels_down, rng):
    return samples + samples.std() * 10 ** (-decibels_down / 20) * rng.normal(size=len(samples))


def loudspeaker(rate=48_000):
    """Eight poles and eight zeros: a high-pass resonance at 55 Hz, and three of the cone."""
    zeros = [1, 1, *pairs([(1500, 300), (5000, 900), (12_000, 2000)], rate)]
    return signal.zpk2sos(zeros, pairs(LOUDSPEAKER_MODES, rate), 0.5)


LOUDSPEAKER_MODES = [(55, 50), (1200, 200), (4000, 600), (9000, 1500)]


def delayed(samples, count):
    return np.concatenate([np.zeros(count), samples])[: len(samples)]

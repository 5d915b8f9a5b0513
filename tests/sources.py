"""Steady vowels whose source has a known H1-H2."""

import numpy as np
from scipy import signal

FORMANTS = {
    "a": (740, 1240, 2520, 3500, 4500),
    "e": (480, 1900, 2560, 3500, 4500),
    "i": (300, 2230, 2980, 3500, 4500),
}


def steady_vowel(name, f0, h1h2, rate, seconds=0.6):
    """Harmonics that fall by 6 dB an octave from the second, through five resonators.

    Returns the samples and the level of their first harmonic over their second.
    """
    hertz = f0 * np.arange(1, int(min(rate / 2, 7000) / f0))
    source = 1 / hertz
    source[0] = source[1] * 10 ** (h1h2 / 20)
    upper = np.array([2j * np.pi * f - np.pi * (50 + 0.03 * f) for f in FORMANTS[name]])
    poles = np.concatenate([upper, upper.conj()])
    spectrum = source * signal.freqs_zpk([], poles, np.prod(poles).real, 2 * np.pi * hertz)[1]
    time = np.arange(round(seconds * rate)) / rate
    samples = (np.exp(2j * np.pi * time[:, None] * hertz) @ spectrum).real
    return 0.1 * samples / samples.std(), 20 * np.log10(abs(spectrum[0] / spectrum[1]))

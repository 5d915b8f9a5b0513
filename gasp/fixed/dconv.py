"""The deconvolution phase (7.4): from a frame of samples to a minimum-phase target."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from polezero._gasp.fixed.arithmetic import (
    WIDE,
    WORD,
    constant,
    exponent_of,
    fit,
    lsb,
    mantissa,
    pack,
    to_word,
    weigh,
    widen,
)
from polezero._gasp.job import ONE, Block

POINTS = 256  # of the complex transform; the real one has twice as many
SAMPLE_EXPONENT = 7  # puts the spectrum in the middle of the exponent's range


def _table(length: int, entry: Callable[[int], float]) -> np.ndarray:
    return np.array([round(entry(k) * ONE) for k in range(length)], np.int64)


_REVERSED = np.array([int(f"{k:08b}"[::-1], 2) for k in range(POINTS)])
_COSINES = _table(POINTS // 2, lambda k: math.cos(math.pi * k / 128))
_SINES = _table(POINTS // 2, lambda k: math.sin(math.pi * k / 128))
_HALF_COSINES = _table(POINTS + 1, lambda k: math.cos(math.pi * k / 256) / 2)
_HALF_SINES = _table(POINTS + 1, lambda k: math.sin(math.pi * k / 256) / 2)

# The Chebyshev series of log4(x / 2) for x = 3 + t, in units of 2^-15.
_RATIO = 3 - math.sqrt(8)
_SERIES = [round(2**15 * math.log(1 / (4 * _RATIO)) / math.log(4))] + [
    round(2**15 * -2 * (-_RATIO) ** k / k / math.log(4)) for k in (1, 2, 3)
]


@cache
def _hamming(length: int) -> np.ndarray:
    return _table(length, lambda n: 0.54 - 0.46 * math.cos(2 * math.pi * n / (length - 1)))


def window(samples: np.ndarray, preemphasis: bool) -> Block:
    """Difference the frame or remove its mean, window it, and fill it out with zeros (7.4.1)."""
    length = len(samples)
    if preemphasis:
        level = np.concatenate((samples[:1], samples[:-1]))
    else:
        level = np.full(length, (int(samples.sum()) + length // 2) // length)
    products = np.zeros(2 * POINTS, np.int64)
    products[:length] = (samples - level) * _hamming(length)
    return pack(products, lsb(SAMPLE_EXPONENT) - 14)


def fft8(data: Block) -> Block:
    """Decimation in time over (real, imaginary) pairs, rescaled after each pass (7.4.2)."""
    data = Block(data.mantissas.reshape(POINTS, 2)[_REVERSED].ravel(), data.exponent)
    for half in (1, 2, 4, 8, 16, 32, 64, 128):
        groups = data.mantissas.reshape(-1, 2, half, 2)
        top, real, imaginary = groups[:, 0] * ONE, groups[:, 1, :, 0], groups[:, 1, :, 1]
        cosine, sine = _COSINES[:: 128 // half], _SINES[:: 128 // half]
        turned = np.stack((real * cosine + imaginary * sine, imaginary * cosine - real * sine), -1)
        data = pack(np.stack((top + turned, top - turned), 1).ravel(), lsb(data.exponent) - 14)
    return data


def rfft(signal: Block) -> Block:
    """Bins 0 to 256 of 512 real values, as (real, imaginary) pairs."""
    half = fft8(signal)
    pairs = np.resize(half.mantissas, (POINTS + 1, 2))
    (real, imaginary), (mirror_real, mirror_imaginary) = pairs.T, pairs[::-1].T
    less, more, cosine = ONE // 2 - _HALF_SINES, ONE // 2 + _HALF_SINES, _HALF_COSINES
    spectrum = (
        real * less + mirror_real * more + (imaginary + mirror_imaginary) * cosine,
        imaginary * less - mirror_imaginary * more + (mirror_real - real) * cosine,
    )
    return pack(np.stack(spectrum, -1).ravel(), lsb(half.exponent) - 14)


def log4(word: int) -> int:
    """log4(word / 2) in units of 2^-12, by four Chebyshev terms (7.4.3)."""
    exponent = exponent_of((word,), -WORD)
    digits, fraction = word >> WORD + lsb(exponent), 2048
    if digits < 0x4000:
        digits, fraction = 2 * digits, 0
    t = 2 * (digits - 0x6000)
    c0, c1, c2, b3 = _SERIES
    b2 = mantissa(c2 * ONE + 2 * t * b3, -14)
    b1 = mantissa((c1 - b3) * ONE + 2 * t * b2, -14)
    fraction += mantissa((c0 - b2) * ONE + t * b1, -17)
    return (7 - exponent) * 4096 + min(fraction, 4095)


def cepstrum(signal: Block, terms: int) -> Block:
    """The associated cepstrum n * c[n] (7.6), for n from 0 to `terms`."""
    powers = (rfft(signal).mantissas.reshape(-1, 2) ** 2).sum(axis=1).tolist()
    # The level is of no interest, so a power of 1 gets the least exponent. So does one of 0.
    logs = [log4(to_word(fit(power or 1, 32) << WIDE - 14)) for power in powers]
    # The log spectrum is real and even, so its inverse transform is its forward one.
    transform = rfft(Block(np.array(logs + logs[-2:0:-1]), 7))
    kept = Block(transform.mantissas[: 2 * terms + 1 : 2], transform.exponent)
    return weigh(kept, np.array([constant(n * math.log(4) / 512) for n in range(terms + 1)]))


@cache
def reciprocals(length: int) -> np.ndarray:
    return np.array([constant(1 / max(n, 1)) for n in range(length)])


def target(gamma: Block, length: int) -> Block:
    """The impulse response by (7.5), from the highest impulse that does not overflow."""
    for exponent in range(8, 0, -1):
        try:
            return _recur(gamma, length, exponent)
        except OverflowError:
            continue
    raise OverflowError


def _recur(gamma: Block, length: int, exponent: int) -> Block:
    y = np.zeros(length, np.int64)
    y[0] = 1 << -lsb(exponent)
    for m, reciprocal in enumerate(reciprocals(length).tolist()[1:], 1):
        count = min(m, len(gamma.mantissas) - 1)
        total = int(gamma.mantissas[count:0:-1] @ y[m - count : m])
        word = to_word(widen(total, lsb(gamma.exponent) + lsb(exponent)))
        y[m] = mantissa(word * reciprocal, -WIDE - lsb(exponent))
    return Block(y, exponent)

"""First guesses: where the delay ends, and where a new pole would explain most."""

import numpy as np

from polezero._ident.tracking.system.ladder import Fit, Ladder, Structure, Window

NO_SECTIONS = np.empty((0, 2))
WHITENING = 8  # the order of the predictors that whiten both signals
CLEAR = 4.5  # standard deviations at which a correlation is no accident
CANDIDATES = 3


def onsets(ladder: Ladder, window: Window) -> list[int]:
    """Likely delays: where the output begins to correlate with the news in the input.

    The output is taken with the input's colour out, which gives the impulse response, and with its
    own colour out, which is sharper but noisier.
    """
    colours = [
        _whitener(ladder, values[-len(window) :]) for values in (window.input, window.output)
    ]
    driving = _filtered(window.input, colours[0])
    size = _fft_size(len(driving) + window.lead)
    spectrum, found = np.fft.rfft(driving, size), []
    for colour in colours:
        driven = _filtered(window.output, colour)
        correlation = np.fft.irfft(spectrum * np.fft.rfft(driven, size).conj(), size)
        strength = np.abs(correlation[window.lead :: -1])
        chance = np.sqrt(np.mean(driving**2) * np.sum(driven**2))
        peak = int(strength.argmax())
        clear = strength >= min(max(CLEAR * chance, 0.1 * strength[peak]), strength[peak])
        # From the peak, back to where the correlation has been weak for a few lags.
        strong = np.flatnonzero(strength[: peak + 1] >= min(2 * chance, strength[peak] / 3))
        found += [int(clear.argmax()), int(strong[np.diff(strong, prepend=-np.inf) > 3][-1])]
    found.sort()
    return [lag for lag, last in zip(found, [-np.inf, *found], strict=False) if lag > last + 2]


def promising_poles(window: Window, fit: Fit, paired: bool) -> np.ndarray:
    """A few poles, of different radii, whose response to the driver is most like the residual."""
    residual, length = fit.residual, len(window)
    size = _fft_size(1.25 * length)
    spectrum = np.fft.rfft(residual, size)
    if window.predicts:  # a new section filters the residual's own past
        own = np.fft.irfft(np.abs(spectrum) ** 2, size)
        cross = own[1:]
    else:
        driver = np.fft.rfft(window.driver(fit.structure.delay), size)
        own = np.fft.irfft(np.abs(driver) ** 2, size)
        cross = np.fft.irfft(spectrum * driver.conj(), size)
    gains, poles = [], []
    memory = 2  # samples
    while memory < length / 2:
        radius = np.exp(-1 / memory)
        lags = min(4 * memory, length // 4)
        fading = radius ** np.arange(lags)
        cells = _fft_size(2 * lags)
        match = np.abs(np.fft.rfft(cross[:lags] * fading, cells)) ** 2
        # The taper keeps this estimate of the driver's spectrum above 0.
        tapered = own[:lags] * fading * np.linspace(1, 0, lags, endpoint=False)
        level = np.maximum(2 * np.fft.rfft(tapered, cells).real - own[0], 1e-9 * own[0]) + 1e-300
        gain = (1 - radius**2) * match / level
        best = 1 + gain[1:-1].argmax() if paired else -int(gain[-1] > gain[0])
        gains.append(gain[best])
        poles.append(radius * (np.exp(2j * np.pi * best / cells) if paired else 1 + 2 * best))
        memory *= 4
    return np.array(poles, complex)[np.argsort(gains)[::-1][:CANDIDATES]]


def _whitener(ladder: Ladder, values: np.ndarray) -> np.ndarray:
    own_past = Window(values[1:], values, predicts=True)
    weights = ladder.fit(own_past, Structure(NO_SECTIONS, 0, WHITENING, 1)).weights
    return np.append(1, -weights[WHITENING:-1])


def _filtered(values: np.ndarray, whitener: np.ndarray) -> np.ndarray:
    news = np.convolve(values, whitener, "valid")
    return np.concatenate([np.zeros(WHITENING), news - news.mean()])


def _fft_size(least: float) -> int:
    return 1 << int(np.ceil(np.log2(least)))

"""First guesses: where the delay ends, and where a new pole would explain most."""

import numpy as np

from polezero._ident.tracking.system.ladder import Fit, Ladder, Structure, Window

NO_SECTIONS = np.empty((0, 2))
WHITENING = 8  # the order of the predictors that whiten both signals
CLEAR = 4.5  # standard deviations at which a correlation is no accident
CANDIDATES = 3


def onset(ladder: Ladder, window: Window) -> int:
    """The first lag at which the news in the input shows clearly in the news in the output."""
    driving, driven = (
        _innovations(ladder, signal, len(window)) for signal in (window.input, window.output)
    )
    size = _fft_size(len(driving) + window.lead)
    correlation = np.fft.irfft(np.fft.rfft(driving, size) * np.fft.rfft(driven, size).conj(), size)
    strength = np.abs(correlation[window.lead :: -1])
    chance = np.sqrt(np.mean(driving**2) * np.sum(driven**2))
    threshold = min(max(CLEAR * chance, 0.1 * strength.max()), strength.max())
    return int(np.argmax(strength >= threshold))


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


def _innovations(ladder: Ladder, signal: np.ndarray, length: int) -> np.ndarray:
    """What a predictor, fitted to the last `length` samples, leaves of them all."""
    own_past = Window(signal[1 - length :], signal[-length:], predicts=True)
    weights = ladder.fit(own_past, Structure(NO_SECTIONS, 0, WHITENING, 1)).weights[WHITENING:-1]
    news = np.convolve(signal, [1, *-weights])[: len(signal)]
    news[:WHITENING] = 0
    return news - news.mean()


def _fft_size(least: float) -> int:
    return 1 << int(np.ceil(np.log2(least)))

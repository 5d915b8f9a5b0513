"""A target from a recorded impulse response."""

import numpy as np

_BANDS = 400  # of equal ratio, over which the spectrum is averaged
_COMPLEX_POINTS = 2000  # likewise spaced; an average would blur the phase
_LOWEST = 20  # Hz, where the bands begin


def recorded_target(
    samples: np.ndarray, rate: float, response: str
) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies in Hz, and the response at them."""
    size = max(len(samples), 8192)
    spectrum, hertz = (
        np.fft.rfft(samples, size),
        np.minimum(np.fft.rfftfreq(size, 1 / rate), rate / 2),
    )
    lowest = max(1, min(_LOWEST / rate, 0.005) * size)
    count = _COMPLEX_POINTS if response == "complex" else _BANDS
    edges = np.unique(np.geomspace(lowest, len(spectrum), count + 1).round().astype(int))
    if response == "complex":
        return hertz[edges[:-1]], spectrum[edges[:-1]]

    def averaged(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, edges[:-1]) / np.diff(edges)

    power = averaged(np.abs(spectrum) ** 2)
    power = np.maximum(power, 1e-14 * power.max() + 1e-300)
    ramped = np.fft.rfft(samples * np.arange(len(samples)), size)
    targets = {
        "magnitude": np.sqrt(power),
        "power": power,
        "group-delay": averaged((ramped * spectrum.conj()).real) / power,
    }
    return np.minimum(averaged(hertz), rate / 2), targets.get(response, 10 * np.log10(power))

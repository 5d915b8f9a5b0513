"""The likely cause of a poor fit, in words for a warning."""

import numpy as np

from polezero._ident.identify.noise import fit_noise
from polezero._ident.identify.validation import percent_fit

_BENT = 0.15  # the share of the residual that a curve of the model's own output explains


def poor_model_cause(output: np.ndarray, fitted: np.ndarray, score: float, excitation: str) -> str:
    """For `identify`, which has already allowed for offsets, delay and the initial state."""
    scale = np.abs(output).max()
    output, fitted = output / scale, fitted / scale
    residual = output - fitted
    own = percent_fit(output, residual)
    if own < 10 and excitation == "driven":
        return "the input explains little of the output, so check that they are the right way round"
    if own < 10:
        return "the record may not be the answer to one impulse or step; if not, give its input"
    if fit_noise(residual).redundancy(len(residual)) < 1.2 and own < score + 15:
        return "what is left is white noise, so the model may still be right"
    if excitation != "driven":
        return "the response needs more poles, or has echoes or slow noise"
    curve = np.polynomial.Polynomial.fit(fitted, residual, 3)(fitted)
    if np.var(curve) > _BENT * np.var(residual):
        return "the error depends on the output's level, so the system is not linear"
    if own > score + 15:
        return "the rest fits better, so the system may have changed, or the record is too short"
    return "a disturbance or another input may be acting, or the system is not linear"

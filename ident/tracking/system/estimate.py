"""From a fit to the model at one instant, with the standard errors of its poles."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from polezero._ident.solver.cascade import confine
from polezero._ident.tracking.system.drift import Drift
from polezero._ident.tracking.system.ladder import RADIUS, Fit, Ladder, Structure, Window, roots_of


@dataclass(frozen=True)
class Estimate:
    """In the units of the window."""

    poles: np.ndarray
    zeros: np.ndarray
    gain: float  # with no input, the standard deviation of the driving noise
    constant: float  # the part of the output that neither the driver nor the past explains
    angle_errors: np.ndarray  # standard errors, for each pole
    radius_errors: np.ndarray
    drift: float  # the share of the fit's cost that is clearly due to change within the window
    degree: int  # of that change in time
    residual: np.ndarray  # with that change taken out
    sections: np.ndarray  # of the ladder
    step: float  # by how many variances of the residual the estimate improves on the fit
    unsure: bool  # a pole is less certain than it is wide, and than the window can resolve


def estimate(ladder: Ladder, window: Window, fit: Fit, instant: float) -> Estimate:
    """The model at the row `instant` of the window."""
    structure, length = fit.structure, len(window)
    taps = slice(structure.transients, -1)
    poles, slopes = _poles_and_slopes(structure, fit.weights[taps], window.predicts)
    drift = Drift(ladder, window, fit, instant)
    terms, errors, share = drift.simplest(np.concatenate([slopes.real, slopes.imag]))
    degree = len(terms) - 1
    residual = drift.leftover(degree) if degree else fit.residual
    weights = fit.weights[taps] + terms[0, : structure.taps]
    constant = fit.weights[-1] + terms[0, structure.taps]
    sections = _moved_sections(structure, terms[:, structure.taps + 1 :], length, window.predicts)
    if window.predicts:
        moved = _poles_and_slopes(structure, weights, True)[0]
        zeros, gain = roots_of(sections, structure.order), np.sqrt(fit.cost / length)
    else:
        moved = roots_of(sections, structure.order)
        zeros, gain = zeros_of(structure, weights)
    nearest = abs(moved[:, None] - poles).argmin(axis=1) if len(poles) else []
    radii, (radial, across) = abs(moved), errors.reshape(2, -1)[:, nearest]
    return Estimate(
        poles=moved,
        zeros=zeros,
        gain=gain,
        constant=constant,
        angle_errors=across / (radii + 1e-9),
        radius_errors=radial,
        drift=share,
        degree=degree,
        residual=residual,
        sections=sections,
        step=drift.step(),
        unsure=not (radial**2 + across**2 < (abs(1 - radii) + 1 / length) ** 2).all(),
    )


def zeros_of(structure: Structure, weights: np.ndarray) -> tuple[np.ndarray, float]:
    """The zeros and the leading coefficient of the numerator that weights on the taps make."""
    taps = structure.state_space()
    output = weights @ taps
    leading = output[-1] or 1e-30
    inverse = taps[:, :-1] - np.outer(taps[:, -1], output[:-1] / leading)
    real, imaginary, *_ = lapack.dgeev(inverse, compute_vl=False, compute_vr=False)
    zeros = real + 1j * imaginary
    return zeros[abs(zeros).argsort()[1:]], leading  # one state is spare


def _poles_and_slopes(
    structure: Structure, weights: np.ndarray, predicts: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The system's poles, and their derivatives by the taps, the constant and the sections.

    A derivative is turned so that its real part is along the radius.
    """
    columns = structure.taps + 1 + structure.order
    if predicts:
        taps = structure.state_space()
        poles, vectors = np.linalg.eig(np.vstack([taps, weights @ taps]))
        slopes = np.zeros((len(poles), columns), complex)
        slopes[:, : structure.taps] = np.linalg.pinv(vectors)[:, -1:] * (taps @ vectors).T
        kept = np.argsort(np.abs(poles))[1:]  # one state is spare
        poles, slopes = poles[kept].astype(complex), slopes[kept]
    else:
        poles = structure.roots
        slopes = np.zeros((len(poles), columns), complex)
        places, index = structure.places, np.arange(len(poles))
        # Of a pair, dp = -(p da + db) / (p - its partner). A lone root's partner is at 0.
        partners = np.append(poles, 0)[index ^ 1]
        slopes[:, structure.taps + 1 :] = np.where(
            index[:, None] // 2 == places // 2,
            -np.where(places % 2, 1, poles[:, None]) / (poles - partners + 1e-30)[:, None],
            0,
        )
    return poles, slopes * np.exp(-1j * np.angle(poles))[:, None]


def _moved_sections(
    structure: Structure, terms: np.ndarray, length: int, predicts: bool
) -> np.ndarray:
    """An output shows its poles as they were a time constant earlier, so look that much later."""
    places, change = structure.places, terms[0]
    if len(terms) > 1 and not predicts:
        later = 1 / ((1 - abs(structure.roots[places - places % 2])) * length + 4)
        change = (terms * later ** np.arange(len(terms))[:, None]).sum(axis=0)
    sections = structure.sections.copy()
    sections.reshape(-1)[places] += change
    return confine(sections, RADIUS, np.arange(sections.size).reshape(-1, 2) < structure.order)

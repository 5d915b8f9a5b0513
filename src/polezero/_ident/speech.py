"""The speech tracker: resonators, source and tilt, and antiformants where the signal has them."""

import numpy as np

from polezero._cepstrum.targets import IMPULSE_LENGTH, Targets
from polezero._ident._tracking import SpeechKernel
from polezero._ident.fits import Fits, Layout, blank_fits, free_coefficients

ANTIFORMANT, TILT, RESONATOR, SOURCE, PARTNER = range(5)

TUNING = {
    "rival_width": 154.0,
    "tube_width": 335.0,
    "tube_every": 1000.0,
    "after_unvoiced": 0.136,
    "trusted_width": 846.0,
    "unvoiced_stiffness": 1.48,
    "quiet_tilt": 0.026,
    "unvoiced_source": 0.066,
    "unvoiced_tilt": 0.03,
    "low_stiffness": 16.0,
    "change_inertia": -0.144,
    "quiet_home": -0.034,
    "rival_inertia": 0.477,
    "unvoiced_home": 1.38,
    "quiet_margin": 0.021,
    "quiet_inertia": 0.121,
    "inertia_power": 2.0,
    "resonator_width": 135.0,
    "resonator_slope": 0.058,
    "resonator_stiffness": 0.045,
    "inertia": 4.09,
    "unvoiced_inertia": 1.28,
    "source_pole": 0.267,
    "tilt_a": 0.065,
    "tilt_b": 0.021,
    "home": 0.03,
    "home_slope": 0.017,
    "top_stiffness": 0.009,
    "source_width": 118.0,
    "source_stiffness": 19.0,
    "source_stiffness2": 553.0,
    "tilt_stiffness": 11.9,
    "tilt_radius": 0.85,
    "zero_width": 120.0,
    "zero_stiffness": 1.0,
    "partner_width": 800.0,
    "partner_stiffness": 1.0,
    "partner_tie": 0.3,
    "lowest_zero": 500.0,
    "highest_zero": 0.7,
    "narrowest": 20.0,
    "tolerance": 0.02,
    "margin": 0.809,
    "promise": 0.033,
    "zero_promise": 0.05,
    "cost_floor": 0.1,
    "memory": 0.04,
    "admit": 0.35,
    "keep": 0.25,
    "reseed": 0.15,
    "widest_zero": 300.0,
    "jump": 200.0,
}


def assign_roles(poles: int, zeros: int) -> list[int]:
    """What each slot is for. With few roots to spend, formants and antiformants come first."""
    tilts = zeros % 2 or int(zeros > 2)
    antiformants = (zeros + 1) // 2 - tilts
    sources = poles % 2 or int(poles > 10)
    pairs = (poles + 1) // 2 - sources
    partners = min(antiformants, max(pairs - 5, 0))
    return [
        *[ANTIFORMANT] * antiformants,
        *[TILT] * tilts,
        *[RESONATOR] * (pairs - partners),
        *[PARTNER] * partners,
        *[SOURCE] * sources,
    ]


class SpeechFitter:
    def __init__(self, poles: int, zeros: int, error: str, matrix: str, hop: float) -> None:
        roles = assign_roles(poles, zeros)
        free = free_coefficients(zeros, poles)
        self.layout = Layout((zeros + 1) // 2, roles.count(ANTIFORMANT), free)
        self._tilt = np.equal(roles, TILT)
        self._on_impulse = error == "impulse"
        self._kernel = SpeechKernel(
            roles, free[:, 1].tolist(), hop,
            self._on_impulse, matrix == "hessian", IMPULSE_LENGTH, TUNING,
        )  # fmt: skip

    def run(self, targets: Targets) -> Fits:
        radius = np.exp(-0.5 * np.pi * TUNING["narrowest"] / targets.ceiling)
        radius = np.where(self._tilt, TUNING["tilt_radius"], radius[:, None])
        fits = blank_fits(len(targets), self.layout, radius)
        plan = fits.plan
        impulse = targets.impulse() if self._on_impulse else targets.cepstrum
        self._kernel.run(
            targets.cepstrum, targets.weights, targets.terms, impulse,
            targets.ceiling, targets.talker, targets.pitch.f0, targets.pitch.loudness,
            fits.sections, plan.start, plan.stiffness, plan.anchor, plan.shear,
            plan.restarted.view(np.uint8), fits.cost, fits.iterations, fits.misfit,
        )  # fmt: skip
        return fits

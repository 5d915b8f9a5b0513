"""The speech tracker: resonators, source and tilt, and antiformants where the signal has them.

Each section has a role, and springs (a quadratic penalty) hold it near what that role makes likely
and near where it was. Only resonators can become formants.

The order comes from a ladder of models, fitted side by side. The lowest rung has no antiformant,
and each rung adds one with a partner pole. A rung is reported once it has fitted clearly better
than the one below for some frames, and until that stops being so.

The tilt pair is set after the search, to match the first two cepstral terms. Free during the
search, it would hide the evidence that the spectrum's slope gives on where the formants are.
"""

import numpy as np

from polezero._cepstrum.targets import IMPULSE_LENGTH, Targets
from polezero._ident._engines import Solver
from polezero._ident._speech import Role, SpeechKernel
from polezero._ident.tracking.fits import Fits, Slots, blank_fits, free_coefficients

# Widths are bandwidths in Hz. A stiffness is in units of the weighted cepstral error.
TUNING = {
    # Springs on a resonator's bandwidth, which usually grows with its frequency.
    "resonator_width": 166.0,
    "resonator_slope": 0.0666,
    "resonator_stiffness": 0.00841,
    "low_stiffness": 57.3,  # more at 300 Hz, where a pole would settle on one harmonic
    "unvoiced_stiffness": 0.375,  # a factor
    # Springs on frequency, to the last frame's (inertia) and to a uniform tube's (home).
    "inertia": 4.0,  # for a move of 2 radians at 1 kHz, in a hop of 10 ms
    "unvoiced_inertia": 0.758,
    "quiet_inertia": 0.141,  # its logarithm grows by this for each dB below the recent peak
    "quietest": 22.2,  # dB, beyond which it grows no more
    "change_inertia": 0.04,  # and falls by this for each dB that the level changes
    "surprise": 0.8,  # it halves when the last model's cost rises by this share on a new frame
    "step_surprise": 0.1,  # beyond this rise, a fit with no inertia is tried too
    "step_margin": 0.7,  # the share of the cost that it must come under
    "quiet_surprise": 0.1,  # the logarithm of that rise is less by this for each dB of quiet
    "onset_inertia": 0.0433,  # a factor, when voicing starts
    "rival_inertia": 0.208,  # a factor
    "trusted_width": 1400.0,  # a root this broad has half the inertia
    "home": 0.0137,
    "home_slope": 0.061,
    "unvoiced_home": 1.08,
    # The source: two real poles, nearly fixed while voiced.
    "source_width": 72.9,
    "source_pole": 0.351,
    "source_stiffness": 46.0,
    "source_b_stiffness": 553.0,
    "unvoiced_source": 0.176,
    # A rival fit moves the weakest pole to the highest peak left unexplained.
    "promise": 0.0807,  # the share of the cost that the peak must offer
    "margin": 0.889,  # the share of the cost that the rival must come under
    "quiet_margin": 0.0106,
    "whisper": 19.5,  # dB; an unvoiced frame quieter than this is a pause, and has no rival
    "rival_width": 236.0,
    "tube_width": 335.0,
    # An antiformant, and the broad pole that confines its effect to a notch.
    "zero_width": 198.0,
    "zero_stiffness": 1.79,
    "zero_inertia": 3.0,  # a factor
    "partner_width": 964.0,
    "partner_stiffness": 14.2,
    "partner_tie": 2.22,
    "lowest_zero": 500.0,  # Hz
    "highest_zero": 0.72,  # of the ceiling
    "widest_zero": 608.0,
    # Evidence is a running mean of ln(cost without the antiformant / cost with it).
    "zero_promise": 0.0361,
    "cost_floor": 9.57,
    "memory": 0.0145,  # seconds
    "jump": 139.0,  # Hz; a zero that moves this far loses most of its evidence
    "admit": 0.0645,
    "keep": 0.039,
    "reseed": 0.0222,
    # The search.
    "narrowest": 20.0,
    "tolerance": 0.012,
    "trial_tolerance": 0.0397,  # in a pause, and for a model that is not the one reported
}


def assign_roles(poles: int, zeros: int) -> list[Role]:
    """What each slot is for. With few roots to spend, formants and antiformants come first."""
    tilts = zeros % 2 or int(zeros > 2)
    antiformants = (zeros + 1) // 2 - tilts
    sources = poles % 2 or int(poles > 10)
    pairs = (poles + 1) // 2 - sources
    partners = min(antiformants, max(pairs - 5, 0))
    return [
        *[Role.ANTIFORMANT] * antiformants,
        *[Role.TILT] * tilts,
        *[Role.RESONATOR] * (pairs - partners),
        *[Role.PARTNER] * partners,
        *[Role.SOURCE] * sources,
    ]


class SpeechFitter:
    def __init__(
        self,
        poles: int,
        zeros: int,
        error: str,
        matrix: str,
        hop: float,
        emphasis: bool,
        solver: Solver | None = None,
    ) -> None:
        roles = assign_roles(poles, zeros)
        free = free_coefficients(zeros, poles)
        counts = roles.count(Role.ANTIFORMANT), roles.count(Role.RESONATOR)
        self.slots = Slots((zeros + 1) // 2, *counts, free)
        self._on_impulse = error == "impulse"
        self._kernel = SpeechKernel(
            roles, free[:, 1].tolist(), hop,
            self._on_impulse, matrix == "hessian", IMPULSE_LENGTH, emphasis, TUNING,
            solver or Solver(),
        )  # fmt: skip

    def run(self, targets: Targets) -> Fits:
        radius = np.exp(-0.5 * np.pi * TUNING["narrowest"] / targets.ceiling)
        fits = blank_fits(len(targets), self.slots, radius[:, None])
        impulse = targets.impulse() if self._on_impulse else targets.cepstrum
        self._kernel.run(targets, impulse, fits)
        return fits

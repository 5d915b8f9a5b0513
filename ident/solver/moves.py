"""Random starting points, and changes to a good one."""

import numpy as np

from polezero._ident.solver.cascade import from_polar, roots
from polezero._ident.solver.region import Region


def random_sections(count: int, rng: np.random.Generator) -> np.ndarray:
    """Evenly spread over 0.8 of the triangle of stable sections, so with mild peaks (5.2.2)."""
    a = rng.triangular(-1.6, 0, 1.6, count)
    return np.column_stack((a, 0.8 - rng.random(count) * (1.6 - np.abs(a))))


def with_free(region: Region, x: np.ndarray, sections: np.ndarray) -> np.ndarray:
    """x with its free coefficients taken from `sections`."""
    sections = sections.reshape(-1, 2).copy()
    sections[region.orders == 1, 0] /= np.where(sections[region.orders == 1, 1], 2, 1)
    return region.confine(np.where(region.free.ravel(), sections.ravel(), x))


def transplant(
    region: Region, x: np.ndarray, angle: float, width: float, rng: np.random.Generator
) -> np.ndarray:
    """Move a pair of poles, and the zeros nearest them, to where they are needed more.

    A poor minimum mostly has poles and zeros that nearly cancel, as in the thesis's Table 5.20, so
    those are the likeliest to go. They arrive nearly cancelling, and so at little cost.
    """
    sections = x.reshape(-1, 2).copy()
    rows = np.flatnonzero(region.free.any(axis=1))
    zeros, poles = rows[rows < region.numerators], rows[rows >= region.numerators]
    if len(zeros) and len(poles):
        found = roots(sections)
        near, far = found[poles, None], found[None, zeros]
        # How far apart two roots look from the unit circle: 0 when they cancel, at most 1.
        apart = np.abs((near - far) / (1 - near.conj() * far + 1e-12))
        apart = np.minimum(apart, 1 / np.maximum(apart, 1e-12)).sum(axis=2)
        pole, zero = np.unravel_index(
            np.argmin(apart * rng.exponential(size=apart.shape)), apart.shape
        )
        moved = [zeros[zero], poles[pole]]
    else:
        moved = [rng.choice(rows)]
    fresh = from_polar(np.exp(-width * rng.uniform(0.8, 1.25, len(moved))), angle)
    fresh[region.orders[moved] == 1, 0] /= 2
    sections[moved] = np.where(region.free[moved], fresh, sections[moved])
    return region.confine(sections.ravel())

"""The filter that a user asks for, whatever it is fitted to."""

from dataclasses import dataclass

import numpy as np

from polezero._errors import InputError
from polezero._ident.solver.region import Region
from polezero._ident.solver.rows import SosRows


@dataclass(frozen=True)
class Request:
    zeros: int
    poles: int
    radius: float
    start: np.ndarray | None = None  # an sos
    fixed: np.ndarray | None = None  # of the same shape

    def arrange(self, delay: int = 0, reflect: bool = False) -> tuple[SosRows, Region, np.ndarray]:
        """The layout, the region, and the start within it (all zeros if there is none)."""
        layout = SosRows.of(self.zeros, self.poles, delay, self.start)
        # A double root moves by the square root of a rounding error, so leave it that room.
        region = layout.region(self.fixed, self.radius * (1 - 1e-7), reflect)
        if self.start is None:
            return layout, region, np.zeros(region.free.size)
        x = layout.vector(self.start)
        x = region.tidy(x) if reflect and region.excess(x).max(initial=0) > 0 else region.confine(x)
        if layout.region(self.fixed, self.radius).excess(x).max(initial=0) > 1e-15:
            raise InputError(f"the fixed coefficients put a pole beyond radius {self.radius:g}")
        return layout, region, x

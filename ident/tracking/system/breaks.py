"""Sudden changes, such as a new blow or a switched load, which no window should span.

A model that spans one gains modes that belong to neither side. A break shows as a leap in the noise
that the model in hand leaves, and is placed by bisection: where that model stops fitting. A
blow out of quiet needs no model: it shows in the signal's own range.
"""

import math
from collections.abc import Callable

import numpy as np

LEAP = math.log(3)  # in the log of the noise's power
FITS = 0.25  # the rise in that log up to which a longer stretch still counts as fitted
HALVINGS = 6
# In the share RISE of a window, a blow widens the range so far BLOW times, to MAIN of the whole.
RISE, BLOW, MAIN = 1 / 128, 10, 0.25


class Breaks:
    """Places are in the stream. Frames now lie in the stretch from `begin` to `end`."""

    def __init__(self) -> None:
        self.begin, self.end = -math.inf, math.inf
        self._next = math.inf  # where the stretch after this one begins
        self._calm = np.full(2, math.inf)  # the least noise of late
        self._heard = 0.0  # the place of the last frame

    def cross(self, place: float) -> bool:
        """Move on to a frame. Return whether it is the first after a break."""
        if place < self.end:
            return False
        self.begin, self.end = self._next, math.inf
        self._calm[:] = math.inf
        return True

    def find_blow(self, start: int, output: np.ndarray) -> bool:
        """Return whether there is a new break in this window, which begins at the place `start`."""
        rise = max(int(RISE * len(output)), 4)
        reach = np.maximum.accumulate(np.abs(output - output[0]))[2 * rise :]
        struck = reach[rise:] > np.maximum(BLOW * reach[:-rise], MAIN * reach[-1])
        if start < self.begin or not struck.any():
            return False
        self.end = start + 2 * rise + int(struck.argmax())
        self._next = self.end + rise
        return True

    def leaps(self, noise: np.ndarray, place: float, length: int) -> bool:
        """`noise` is the log of the residual's power by two measures, which must agree."""
        self._calm += FITS * min(place - self._heard, length) / length
        self._calm, self._heard = np.minimum(self._calm, noise), place
        return bool((noise - self._calm).min() > LEAP)

    def locate(self, start: int, stop: int, noise_until: Callable[[int], np.ndarray]) -> bool:
        """After a leap in this window: find the break, and return whether there is one."""
        low, high = start + (stop - start) // 3, stop
        before, calm = noise_until(low), self._calm
        self._calm = np.full(2, math.inf)
        if (before - calm).min() > LEAP / 2:
            return False
        for _ in range(HALVINGS):
            middle = (low + high) // 2
            fits = (noise_until(middle) - before).min() < FITS
            low, high = (middle, high) if fits else (low, middle)
        self.end, self._next = low, high
        return True

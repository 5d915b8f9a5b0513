"""Frequency responses of a cascade and their derivatives (thesis 4.6.4).

For a section S = 1 + a z + b z^2 at z = exp(-j w), let u1 = z / S, u2 = z^2 / S, t = a u1 + 2 b u2.

    quantity      value        by coefficient i       by coefficients i and k
    log power     2 Re ln S    2 Re ui                -2 Re ui uk
    group delay   Re t         Re ui (i - t)          -Re ui uk (i + k - 2 t)

A numerator section adds these, and a denominator section subtracts them. The points of a response
are the values of z.
"""

from functools import cached_property

import numpy as np

_DELAYS = np.array([1, 2])[:, None]


class _Sections:
    def __init__(self, numerators: int, x: np.ndarray, z: np.ndarray):
        self.a, self.b, self.z = x[::2, None], x[1::2, None], z
        self.signs = np.where(np.arange(len(self.a)) < numerators, 1.0, -1.0)
        self.s = 1 + z * (self.a + self.b * z)
        self.s[self.s == 0] = 1e-17  # a zero exactly on a point is as one within rounding of it

    @cached_property
    def u(self) -> np.ndarray:
        """(sections, 2, points)"""
        first = self.z / self.s
        return np.stack((first, first * self.z), axis=1)

    def _rows(self, per_section: np.ndarray) -> np.ndarray:
        return (self.signs[:, None, None] * per_section.real).reshape(-1, len(self.z))

    def _blocks(self, left: np.ndarray) -> np.ndarray:
        """The block-diagonal matrix of each section's signed sums of Re left_i u_k."""
        count = len(self.signs)
        matrix, own = np.zeros((count, 2, count, 2)), np.arange(count)
        matrix[own, :, own] = self.signs[:, None, None] * (left @ self.u.transpose(0, 2, 1)).real
        return matrix.reshape(2 * count, 2 * count)


class LogPower(_Sections):
    """ln |H|^2."""

    def __init__(self, numerators: int, x: np.ndarray, z: np.ndarray):
        super().__init__(numerators, x, z)
        self.values = self.signs @ np.log(self.s.real**2 + self.s.imag**2)

    def jacobian(self) -> np.ndarray:
        return 2 * self._rows(self.u)

    def curvature(self, factors: np.ndarray) -> np.ndarray:
        return self._blocks(self.u * (-2 * factors))


class Magnitude:
    """|H| to the power 1 or 2."""

    def __init__(self, power: int, numerators: int, x: np.ndarray, z: np.ndarray):
        self.log, self.half = LogPower(numerators, x, z), power / 2
        self.values = np.exp(self.half * self.log.values)

    @cached_property
    def _relative(self) -> np.ndarray:
        return self.half * self.log.jacobian()

    def jacobian(self) -> np.ndarray:
        return self._relative * self.values

    def curvature(self, factors: np.ndarray) -> np.ndarray:
        factors = factors * self.values
        outer = (self._relative * factors) @ self._relative.T
        return outer + self.log.curvature(self.half * factors)


class GroupDelay(_Sections):
    """In samples. With `allpass`, an order, each pole also has a zero as its mirror image."""

    def __init__(self, allpass: int, numerators: int, x: np.ndarray, z: np.ndarray):
        super().__init__(numerators, x, z)
        self.signs *= 2 if allpass else 1
        self.t = z * (self.a + 2 * self.b * z) / self.s
        self.values = self.signs @ self.t.real + allpass

    @cached_property
    def _first(self) -> np.ndarray:
        return self.u * (_DELAYS - self.t[:, None])

    def jacobian(self) -> np.ndarray:
        return self._rows(self._first)

    def curvature(self, factors: np.ndarray) -> np.ndarray:
        half = self._blocks(self._first * -factors)
        return half + half.T


class Projected(_Sections):
    """Re(r H), where each point is a row of z and a complex factor r."""

    def __init__(self, numerators: int, x: np.ndarray, points: np.ndarray):
        super().__init__(numerators, x, points[:, 0])
        self.turned = points[:, 1] * np.exp(self.signs @ np.log(self.s))
        self.values = self.turned.real

    def jacobian(self) -> np.ndarray:
        return self._rows(self.u * self.turned)

    def curvature(self, factors: np.ndarray) -> np.ndarray:
        factors = factors * self.turned
        relative = (self.signs[:, None, None] * self.u).reshape(-1, len(self.z))
        return (relative * factors @ relative.T).real + self._blocks(self.u * -factors)


def respond(sos: np.ndarray, response: str, angles: np.ndarray) -> np.ndarray:
    """A finished filter's response, in the unit of a target."""
    powers = np.exp(-1j * np.arange(3)[:, None] * angles)
    top, bottom = sos[:, :3] @ powers, sos[:, 3:] @ powers
    with np.errstate(all="ignore"):
        if response == "group-delay":
            ramped = np.arange(3)[:, None] * powers
            return (sos[:, :3] @ ramped / top - sos[:, 3:] @ ramped / bottom).real.sum(axis=0)
        whole = (top / bottom).prod(axis=0)
        forms = {"complex": whole, "magnitude": np.abs(whole), "power": np.abs(whole) ** 2}
        return forms.get(response, 20 * np.log10(np.abs(whole)))

"""Where the coefficients x = a, b, a, b, ..., c, d, c, d, ... may go (thesis 4.9)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from polezero._ident.solver.cascade import Cascade, confine, pair_real_roots, roots

_EDGE_WIDTH = 1e-10  # a section this near an edge of its triangle is on it


@dataclass(frozen=True)
class Region:
    """Poles stay within `radius`. Zeros may lie anywhere."""

    numerators: int
    orders: np.ndarray  # of each section, 1 or 2
    free: np.ndarray  # (sections, 2), False where a coefficient is held
    radius: float
    reflect: bool = False  # the cost sees only the shape of the magnitude

    def cascade(self, x: np.ndarray) -> Cascade:
        sections = x.reshape(-1, 2)
        return Cascade(sections[: self.numerators], sections[self.numerators :])

    @property
    def zeros(self) -> slice:
        return slice(0, self.numerators)

    @property
    def poles(self) -> slice:
        return slice(self.numerators, len(self.orders))

    @cached_property
    def movable(self) -> np.ndarray:
        """The sections in which nothing is held, whose roots may be exchanged or reflected."""
        return self.free.sum(axis=1) == self.orders

    @cached_property
    def normals(self) -> np.ndarray:
        """The outward normals of the three edges of the triangle (4.164)."""
        return np.array([[0, 1], [self.radius, -1], [-self.radius, -1]])

    def excess(self, x: np.ndarray) -> np.ndarray:
        """How far each denominator section lies beyond each edge, (sections, 3)."""
        return self.cascade(x).denominator @ self.normals.T - self.radius**2

    def confine(self, x: np.ndarray) -> np.ndarray:
        sections = x.reshape(-1, 2).copy()
        sections[self.poles] = confine(sections[self.poles], self.radius, self.free[self.poles])
        return sections.ravel()

    def reflected(self, x: np.ndarray) -> np.ndarray:
        """x with its roots inside the unit circle, if the cost cannot tell the difference."""
        sections = x.reshape(-1, 2).copy()
        if self.reflect:
            found = roots(sections)
            outside = (np.abs(found) > 1 + 1e-12) & self.movable[:, None]
            found[outside] = 1 / found[outside].conj()
            changed = outside.any(axis=1)
            sections[changed] = _from_roots(found[changed])
        return sections.ravel()

    def tidy(self, x: np.ndarray) -> np.ndarray:
        """Reflect roots, and pair the closest real ones."""
        sections = self.reflected(x).reshape(-1, 2)
        for side in (self.zeros, self.poles):
            _pair(sections[side], self.orders[side], self.movable[side])
        sections[self.orders == 1, 1] = 0
        return self.confine(sections.ravel())

    def ordered(self, x: np.ndarray) -> np.ndarray:
        """The sharpest poles last, each beside the nearest zeros, to keep rounding noise low."""
        sections = x.reshape(-1, 2).copy()
        whole = np.flatnonzero(self.free.all(axis=1))
        zeros, poles = whole[whole < self.numerators], whole[whole >= self.numerators]
        sections[poles] = sections[poles[np.argsort(np.abs(roots(sections[poles])).max(axis=1))]]
        for row in reversed(range(min(len(zeros), len(poles)))):
            others = np.delete(zeros, slice(row + 1, len(poles)))
            distances = np.abs(roots(sections[others]) - roots(sections[poles[row]])).sum(axis=1)
            swap = [zeros[row], others[distances.argmin()]]
            sections[swap] = sections[swap[::-1]]
        return sections.ravel()

    def directions(self, x: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """Orthonormal columns that keep held coefficients, and edges that the descent presses."""
        basis = np.eye(len(x))[:, self.free.ravel()]
        downhill = -(gradient.reshape(-1, 2) * self.free)[self.poles]
        pressed = (self.excess(x) > -_EDGE_WIDTH) & (downhill @ self.normals.T > 0)
        if pressed.any():
            basis = basis @ linalg.null_space(self.edge_gradients()[pressed.ravel()] @ basis)
        return basis

    def edge_gradients(self) -> np.ndarray:
        """The derivatives of `excess(x).ravel()` by x."""
        return np.kron(np.eye(len(self.orders))[self.poles], self.normals)

    def place(self, x: np.ndarray, side: slice, new_roots: np.ndarray) -> np.ndarray:
        """x with the free coefficients of one side taken from sections that have these roots."""
        sections = x.reshape(-1, 2).copy()
        fresh = _factor(new_roots, self.orders[side])
        sections[side] = np.where(self.free[side], fresh, sections[side])
        return sections.ravel()

    def roots(self, x: np.ndarray, side: slice) -> np.ndarray:
        found, orders = roots(x.reshape(-1, 2)[side]), self.orders[side]
        return np.concatenate((found[orders == 2].ravel(), found[orders == 1].sum(axis=1)))


def _from_roots(pairs: np.ndarray) -> np.ndarray:
    return np.stack((-pairs.sum(axis=1).real, pairs.prod(axis=1).real), axis=1)


def _pair(sections: np.ndarray, orders: np.ndarray, movable: np.ndarray) -> None:
    """Section 4.9.2 in place. A first-order section takes the real root that is left over."""
    whole = movable & (orders == 2)
    real = np.flatnonzero(whole & (sections[:, 0] ** 2 >= 4 * sections[:, 1]))
    for single in np.flatnonzero(movable & (orders == 1)) if real.size else ():
        pool = roots(sections[real]).real
        left = list(np.sort(np.append(pool, -sections[single, 0])))
        while len(left) > 1:
            closest = int(np.argmin(np.diff(left)))
            del left[closest : closest + 2]
        if left[0] != -sections[single, 0]:
            pool.flat[np.argmax(pool == left[0])] = -sections[single, 0]
            sections[real], sections[single, 0] = _from_roots(pool), -left[0]
    sections[:] = pair_real_roots(sections, whole)


def _factor(values: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """Sections of the given orders with the roots of a real polynomial, as near as they allow."""
    upper = sorted(values[values.imag > 0], key=np.angle)
    real = list(values[values.imag == 0].real)
    while len(upper) > np.count_nonzero(orders == 2):
        real += 2 * [upper.pop(int(np.argmin(np.imag(upper)))).real]
    real.sort()
    pairs = np.zeros((len(orders), 2), dtype=complex)
    for row, order in enumerate(orders):
        if order == 2 and upper:
            root = upper.pop(0)
            pairs[row] = root, root.conjugate()
        else:
            pairs[row, :order] = [real.pop() for _ in range(order)]
    return _from_roots(pairs)

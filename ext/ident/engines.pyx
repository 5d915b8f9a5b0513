"""The solvers that a tracker's kernel calls. ident/tracking/solvers.py describes them."""

from arrays cimport copy_of, doubles
from libc.math cimport INFINITY, isnan
from libc.string cimport memcpy

from polezero._ident._errors cimport Error
from polezero._ident._marquardt cimport FAILED, minimize

import numpy as np


cdef class Solver:
    """The compiled Marquardt."""

    cdef Result minimize(self, Problem* p, double* x) noexcept nogil:
        """Improve x in place, and leave the residual of the last trial in the problem's Error."""
        return minimize(p, x)

    cdef int check(self) except -1:
        """Raise what went wrong since the last check. A kernel calls this after each block."""
        return 0


cdef class PythonSolver(Solver):
    """Calls `solve` with the parts of each problem, which must be on an Error, as keywords."""

    cdef object solve
    cdef object failure

    def __init__(self, solve):
        self.solve = solve

    cdef Result minimize(self, Problem* p, double* x) noexcept nogil:
        cdef Result result = Result(INFINITY, 0, 0, FAILED)
        with gil:
            if self.failure is None:
                try:
                    result = self.ask(p, x)
                except BaseException as failure:
                    self.failure = failure
        p.cost(p, x)  # for the residual, from which the kernel picks its next start
        return result

    cdef Result ask(self, Problem* p, double* x) except *:
        cdef const Error* e = <Error*>p.objective
        cdef int size = 2 * p.sections
        answer = self.solve(
            frame=p.frame,
            start=copy_of(x, size).reshape(-1, 2),
            numerators=p.numerators,
            free=np.frombuffer(p.free[:size], np.uint8).astype(bool).reshape(-1, 2),
            radius=copy_of(p.radius, p.sections),
            stiffness=copy_of(p.stiffness, size).reshape(-1, 2),
            anchor=copy_of(p.anchor, size).reshape(-1, 2),
            shear=copy_of(p.shear, p.sections),
            target=copy_of(e.target, e.count + 1),
            weights=copy_of(e.weights, e.count + 1),
            on_impulse=e.on_impulse,
            hessian=e.hessian,
            pair=p.pair,
            max_iterations=p.max_iterations,
            step_tolerance=p.step_tolerance,
            cost_tolerance=p.cost_tolerance,
        )
        cdef Result result = Result(answer.cost, answer.iterations, 0, answer.outcome)
        sections = np.ascontiguousarray(answer.sections, np.float64).ravel()
        memcpy(x, doubles(sections, size), size * sizeof(double))
        if isnan(result.cost):
            result.cost = INFINITY
        return result

    cdef int check(self) except -1:
        failure, self.failure = self.failure, None
        if failure is not None:
            raise failure
        return 0

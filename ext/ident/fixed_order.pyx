"""The thesis's tracker (7.7). ident/tracking/fixed_order.py describes the method."""

from arrays cimport Rows, copy_of, doubles, flags, row, rows
from libc.math cimport INFINITY, M_PI
from libc.string cimport memcpy, memset

from polezero._cepstrum._blocks cimport Targets, targets_of
from polezero._cepstrum._spectrum cimport MOST_TERMS
from polezero._ident._cascade cimport MAX_COEFFICIENTS, place
from polezero._ident._engines cimport Solver
from polezero._ident._errors cimport Error, Workspace, error_cost, target_energy
from polezero._ident._fits cimport Fits, fits_of
from polezero._ident._marquardt cimport FAILED, OVERFLOW, Problem, Result
from polezero._ident._starts cimport Scan, best_cell, cell_angle, scan_residual

import numpy as np

cdef double START_RADIUS = 0.9
cdef double STEP_TOLERANCE = 10 * 2.0 ** -14, COST_TOLERANCE = 1e-3
cdef double LEADING_TOLERANCE = 0.05  # of the cost, in the cepstral fit that leads a cold start
cdef double WARM_BIAS = 1.01  # a cold start must beat the warm one by this factor


cdef struct Options:
    double radius
    bint on_impulse
    bint hessian
    bint warm
    int length  # of an impulse response
    double lost
    double poor


cdef struct Frame:
    const double* cepstrum
    const double* weights
    int terms
    const double* impulse


cdef class FixedOrderKernel:
    cdef Options options
    cdef Solver solver
    cdef Workspace work
    cdef double x[MAX_COEFFICIENTS]
    cdef bint started
    cdef double usual  # the share of the target that recent fits left unexplained
    cdef object unit_weights
    cdef Rows ones

    def __init__(self, slots, Options options, Solver solver not None):
        self.options, self.solver = options, solver
        self.work = Workspace(len(slots), max(options.length, MOST_TERMS))
        self.unit_weights = np.ones((1, options.length))
        self.ones = rows(self.unit_weights, 1)
        cdef Problem* p = &self.work.problem
        p.numerators, p.pair, p.max_iterations = slots.numerators, True, 50
        p.step_tolerance, p.cost_tolerance = STEP_TOLERANCE, COST_TOLERANCE
        memcpy(p.free, flags(slots.free, p.sections), 2 * p.sections)
        for k in range(p.sections):
            p.radius[k] = options.radius

    def run(self, targets, impulses, fits):
        cdef Targets given = targets_of(targets)
        cdef Rows impulse = rows(impulses, given.count)
        cdef Fits out = fits_of(fits, given.count)
        cdef Frame frame
        cdef Py_ssize_t i
        with nogil:
            for i in range(given.count):
                if not given.terms[i]:
                    self.started = False
                    continue
                frame = Frame(
                    row(given.cepstrum, i), row(given.weights, i), given.terms[i], row(impulse, i)
                )
                self.fit(frame, &out, i)
        self.solver.check()

    cdef void fit(self, Frame frame, Fits* out, Py_ssize_t i) noexcept nogil:
        cdef Problem* p = &self.work.problem
        cdef size_t size = 2 * p.sections * sizeof(double)
        cdef double trial[MAX_COEFFICIENTS]
        cdef double energy = self.aim(frame, self.options.on_impulse)
        cdef double bearable = min(self.options.lost * self.usual, self.options.poor) * energy
        cdef Result best = Result(INFINITY, 0, 0, FAILED), rival
        p.frame = i
        if self.started:
            best = self.solver.minimize(p, self.x)
            out.iterations[i] = best.iterations
        if not (self.started and best.cost <= bearable):
            out.iterations[i] += self.start_cold(frame, trial)
            self.aim(frame, self.options.on_impulse)
            rival = self.solver.minimize(p, trial)
            out.iterations[i] += rival.iterations
            if not (self.started and best.cost <= WARM_BIAS * rival.cost):
                best = rival
                memcpy(self.x, trial, size)
        memcpy(row(out.sections, i), self.x, size)
        out.cost[i], out.misfit[i] = best.cost, best.cost / energy
        out.overflow[i] = best.outcome == OVERFLOW
        self.usual = 0.5 * (self.usual + out.misfit[i]) if self.started else out.misfit[i]
        self.started = self.options.warm and best.cost < INFINITY

    cdef double aim(self, Frame frame, bint on_impulse) noexcept nogil:
        """Set the target, and return its energy."""
        cdef Error* e = &self.work.error
        e.on_impulse, e.hessian = on_impulse, self.options.hessian
        if on_impulse:
            e.target, e.weights, e.count = frame.impulse, self.ones.data, self.ones.width - 1
        else:
            e.target, e.weights, e.count = frame.cepstrum, frame.weights, frame.terms
        return target_energy(e)

    def peaks_of(self, cepstrum, weights):
        cdef double x[MAX_COEFFICIENTS]
        cdef int count = min(len(cepstrum), MOST_TERMS + 1)
        self.pick_peaks(
            Frame(doubles(cepstrum, count), doubles(weights, count), count - 1, NULL), x
        )
        return copy_of(x, 2 * self.work.problem.sections)

    cdef void pick_peaks(self, Frame frame, double* x) noexcept nogil:
        """Put each pair where the others leave most unexplained."""
        cdef Problem* p = &self.work.problem
        cdef Scan scan
        cdef int k, _round
        memset(x, 0, 2 * p.sections * sizeof(double))
        self.aim(frame, False)
        for _round in range(2):
            for k in range(p.sections - 1, -1, -1):
                x[2 * k] = x[2 * k + 1] = 0
                error_cost(p, x)
                if p.free[2 * k + 1]:
                    scan_residual(&self.work.error, START_RADIUS, 0, &scan)
                    place(
                        x + 2 * k, START_RADIUS,
                        cell_angle(best_cell(&scan, -1 if k < p.numerators else 1, 0, M_PI)),
                    )

    cdef int start_cold(self, Frame frame, double* x) noexcept nogil:
        """Return the iterations taken."""
        cdef Problem* p = &self.work.problem
        cdef int k
        self.pick_peaks(frame, x)
        if not self.options.on_impulse:
            return 0
        # The cepstral error has the wider basin, so it leads the way.
        self.work.error.hessian = False
        p.cost_tolerance = LEADING_TOLERANCE
        k = self.solver.minimize(p, x).iterations
        p.cost_tolerance = COST_TOLERANCE
        return k

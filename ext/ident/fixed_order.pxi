# The thesis's tracker (7.7): a model of fixed order, started from the last frame.

cdef double START_RADIUS = 0.9
cdef double STEP_TOLERANCE = 10 * 2.0 ** -14, COST_TOLERANCE = 1e-3


cdef class FixedOrderKernel:
    cdef Workspace work
    cdef double x[MAX_COEFFICIENTS]
    cdef bint on_impulse, hessian, warm, started
    cdef double lost, poor
    cdef double usual  # the share of the target that recent fits left unexplained
    cdef double[::1] ones

    def __init__(
        self, int numerators, const unsigned char[:, ::1] free, double radius, bint on_impulse,
        bint hessian, bint warm, int length, double lost, double poor,
    ):
        cdef int k
        self.work = Workspace(free.shape[0], max(length, MOST_TERMS))
        self.on_impulse, self.hessian, self.warm = on_impulse, hessian, warm
        self.lost, self.poor = lost, poor
        self.ones = np.ones(length)
        cdef Problem* p = &self.work.problem
        p.numerators, p.pair, p.max_iterations = numerators, True, 50
        p.step_tolerance, p.cost_tolerance = STEP_TOLERANCE, COST_TOLERANCE
        memcpy(p.free, &free[0, 0], 2 * p.sections)
        for k in range(p.sections):
            p.radius[k] = radius

    def run(
        self, const double[:, ::1] cepstrum, const double[:, ::1] weights, const int[::1] terms,
        const double[:, ::1] impulse, double[:, :, ::1] sections, double[:, :, ::1] starts,
        unsigned char[::1] restarted, double[::1] cost, int[::1] iterations, double[::1] misfit,
    ):
        cdef size_t size = 2 * self.work.problem.sections * sizeof(double)
        cdef double cold[MAX_COEFFICIENTS]
        cdef double trial[MAX_COEFFICIENTS]
        cdef Frame frame
        cdef Result result
        cdef double energy, bearable
        cdef Py_ssize_t i
        with nogil:
            for i in range(terms.shape[0]):
                if not terms[i]:
                    self.started = False
                    continue
                frame = Frame(&cepstrum[i, 0], &weights[i, 0], terms[i], &impulse[i, 0])
                energy = self.aim(frame, self.on_impulse)
                cost[i] = INFINITY
                if self.started:
                    memcpy(&starts[i, 0, 0], self.x, size)
                    result = minimize(&self.work.problem, self.x)
                    cost[i], iterations[i] = result.cost, result.iterations
                bearable = min(self.lost * self.usual, self.poor) * energy
                if not (self.started and cost[i] <= bearable):
                    iterations[i] += self.start_cold(frame, cold)
                    memcpy(trial, cold, size)
                    self.aim(frame, self.on_impulse)
                    result = minimize(&self.work.problem, trial)
                    iterations[i] += result.iterations
                    if not cost[i] <= 1.01 * result.cost:
                        cost[i], restarted[i] = result.cost, True
                        memcpy(self.x, trial, size)
                        memcpy(&starts[i, 0, 0], cold, size)
                memcpy(&sections[i, 0, 0], self.x, size)
                misfit[i] = cost[i] / energy
                self.usual = 0.5 * (self.usual + misfit[i]) if self.started else misfit[i]
                self.started = self.warm

    cdef double aim(self, Frame frame, bint on_impulse) noexcept nogil:
        """Set the target, and return its energy."""
        cdef Error* e = &self.work.error
        e.on_impulse, e.hessian = on_impulse, self.hessian
        if on_impulse:
            e.target, e.weights, e.count = frame.impulse, &self.ones[0], self.ones.shape[0] - 1
        else:
            e.target, e.weights, e.count = frame.cepstrum, frame.weights, frame.terms
        return target_energy(e)

    cdef int start_cold(self, Frame frame, double* x) noexcept nogil:
        """Put each pair where the others leave most unexplained. Return the iterations taken."""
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
        if not self.on_impulse:
            return 0
        # The cepstral error has the wider basin, so it leads the way.
        self.work.error.hessian = False
        p.cost_tolerance = 0.05
        k = minimize(p, x).iterations
        p.cost_tolerance = COST_TOLERANCE
        return k

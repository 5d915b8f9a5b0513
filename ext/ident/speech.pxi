# The speech tracker: a ladder of models, each with one more antiformant than the last.

from libc.math cimport NAN, isnan, sin

cdef enum:
    MOST_SLOTS = 26
    MOST_RUNGS = 9

cdef enum Role:  # as in _ident/speech.py
    ANTIFORMANT, TILT, RESONATOR, SOURCE, PARTNER


cdef struct Tuning:
    double rival_width
    double tube_width
    double tube_every
    double after_unvoiced
    double trusted_width
    double unvoiced_stiffness
    double quiet_tilt
    double unvoiced_source
    double unvoiced_tilt
    double low_stiffness
    double change_inertia
    double quiet_home
    double rival_inertia
    double unvoiced_home
    double quiet_margin
    double quiet_inertia
    double inertia_power
    double resonator_width
    double resonator_slope
    double resonator_stiffness
    double inertia
    double unvoiced_inertia
    double source_pole
    double tilt_a
    double tilt_b
    double home
    double home_slope
    double top_stiffness
    double source_width
    double source_stiffness
    double source_stiffness2
    double tilt_stiffness
    double tilt_radius
    double zero_width
    double zero_stiffness
    double partner_width
    double partner_stiffness
    double partner_tie
    double lowest_zero
    double highest_zero
    double narrowest
    double tolerance
    double margin
    double promise
    double zero_promise
    double cost_floor
    double memory
    double admit
    double keep
    double reseed
    double widest_zero
    double jump


cdef struct Model:
    double x[MOST_SLOTS][2]
    double start[MOST_SLOTS][2]
    double stiffness[MOST_SLOTS][2]
    double anchor[MOST_SLOTS][2]
    double shear[MOST_SLOTS]
    double cost  # with the penalty
    bint alive
    bint restarted
    double evidence  # for its last antiformant
    double angle  # of that antiformant, in the last frame


cdef class SpeechKernel:
    cdef Tuning tuning
    cdef Workspace work
    cdef Model rungs[MOST_RUNGS]
    cdef Role role[MOST_SLOTS]
    cdef int rank[MOST_SLOTS]  # among the slots of its role
    cdef unsigned char second_order[MOST_SLOTS]
    cdef int slots, most_resonators, most_antiformants
    cdef bint on_impulse
    cdef double hop
    cdef double[::1] ones
    # The frame in hand.
    cdef int resonators, antiformants, iterations, clock
    cdef bint onset
    cdef double ceiling, radians, f0, inertia, quiet, home, loudness

    def __init__(
        self, list roles, list second_order, double hop, bint on_impulse, bint hessian, int length,
        Tuning tuning,
    ):
        self.tuning, self.slots, self.hop, self.on_impulse = tuning, len(roles), hop, on_impulse
        for k, role in enumerate(roles):
            self.role[k], self.rank[k] = role, roles[:k].count(role)
            self.second_order[k] = second_order[k]
        self.most_resonators = roles.count(RESONATOR)
        self.most_antiformants = roles.count(ANTIFORMANT)
        self.ones = np.ones(length)
        self.work = Workspace(self.slots, max(length, MOST_TERMS))
        self.work.error.hessian = hessian
        self.work.problem.max_iterations = 12
        self.work.problem.step_tolerance = 1e-3
        self.work.problem.cost_tolerance = tuning.tolerance

    def run(
        self, const double[:, ::1] cepstrum, const double[:, ::1] weights, const int[::1] terms,
        const double[:, ::1] impulse, const double[::1] ceiling, const double[::1] talker,
        const double[::1] f0, const double[::1] loudness, double[:, :, ::1] sections, double[:, :, ::1] starts,
        double[:, :, ::1] stiffness, double[:, :, ::1] anchor, double[:, ::1] shear,
        unsigned char[::1] restarted, double[::1] cost, int[::1] iterations, double[::1] misfit,
    ):
        cdef Error* e = &self.work.error
        cdef Model model
        cdef Py_ssize_t i
        cdef int k, j, last
        with nogil:
            for i in range(terms.shape[0]):
                if not terms[i]:
                    self.rungs[0].alive = False
                    continue
                e.target, e.weights, e.count = &cepstrum[i, 0], &weights[i, 0], terms[i]
                e.on_impulse, last = False, self.antiformants
                self.begin_frame(ceiling[i], talker[i], f0[i], loudness[i])
                self.fit_resonators()
                self.climb()
                model = self.rungs[self.antiformants]
                misfit[i] = model.cost / target_energy(e)
                if self.on_impulse:
                    self.refit_on_impulse(&model, &impulse[i, 0])
                for k in range(self.slots):
                    if self.in_use(k, self.antiformants):
                        shear[i, k] = model.shear[k]
                        for j in range(2):
                            sections[i, k, j], starts[i, k, j] = model.x[k][j], model.start[k][j]
                            stiffness[i, k, j] = model.stiffness[k][j]
                            anchor[i, k, j] = model.anchor[k][j]
                restarted[i] = model.restarted or last != self.antiformants
                cost[i], iterations[i] = model.cost, self.iterations

    cdef inline bint in_use(self, int slot, int rung) noexcept nogil:
        if self.role[slot] == RESONATOR:
            return self.rank[slot] < self.resonators
        if self.role[slot] == ANTIFORMANT or self.role[slot] == PARTNER:
            return self.rank[slot] < rung
        return True

    cdef inline double radius_for(self, double bandwidth) noexcept nogil:
        return exp(-0.5 * bandwidth * self.radians)

    cdef void begin_frame(self, double ceiling, double talker, double f0, double loudness) noexcept nogil:
        """Carry the models over to this frame's band."""
        cdef int count = <int>(self.most_resonators * ceiling / talker + 0.5), rung, k
        cdef double stretch = self.ceiling / ceiling
        cdef Model* model
        count = min(max(count, 4), self.most_resonators)
        if count != self.resonators or not 0.85 < stretch < 1.18:
            self.rungs[0].alive = False
        if not self.rungs[0].alive:
            self.antiformants = 0
        self.resonators, self.ceiling, self.radians = count, ceiling, M_PI / ceiling
        self.onset = isnan(self.f0) and not isnan(f0)
        self.iterations, self.f0 = 0, f0
        self.clock += 1
        self.inertia = self.tuning.unvoiced_inertia if isnan(f0) else self.tuning.inertia
        self.quiet = min(-loudness, 40)
        self.inertia *= 0.01 / self.hop * exp(self.tuning.quiet_inertia * self.quiet + self.tuning.change_inertia * min(fabs(loudness - self.loudness), 10))
        self.loudness = loudness
        if self.onset:
            self.inertia *= self.tuning.after_unvoiced
        self.home = (self.tuning.unvoiced_home if isnan(f0) else self.tuning.home) * exp(self.tuning.quiet_home * self.quiet)
        for rung in range(self.most_antiformants + 1):
            model = &self.rungs[rung]
            model.alive &= self.rungs[0].alive
            model.restarted = stretch != 1
            if model.alive and stretch != 1:
                model.angle *= stretch
                for k in range(self.slots):
                    if self.in_use(k, rung) and is_complex(model.x[k]):
                        place(
                            model.x[k], pow(model.x[k][1], stretch / 2),
                            min(angle_of(model.x[k]) * stretch, 0.98 * M_PI),
                        )

    cdef void set_penalty(self, Model* model, int rung, double inertia) noexcept nogil:
        """Springs that pull each section to what its role makes likely, and to where it was."""
        cdef Tuning* t = &self.tuning
        cdef double* x
        cdef double* stiffness
        cdef double* anchor
        cdef double radius, angle, spring, home, slope, goal
        cdef double angles[MOST_SLOTS]
        cdef int k, j, above
        for k in range(self.slots):
            if self.in_use(k, rung) and self.role[k] != TILT and self.role[k] != SOURCE:
                angles[k] = angle_of(model.x[k])
        for k in range(self.slots):
            if not self.in_use(k, rung):
                continue
            x, stiffness, anchor = model.x[k], model.stiffness[k], model.anchor[k]
            if self.role[k] == TILT:
                anchor[0], anchor[1], model.shear[k] = t.tilt_a, t.tilt_b, 0
                stiffness[0] = stiffness[1] = t.unvoiced_tilt if isnan(self.f0) else t.tilt_stiffness * exp(-t.quiet_tilt * self.quiet)
                continue
            if self.role[k] == SOURCE:
                radius, model.shear[k] = self.radius_for(t.source_width), 0
                anchor[0], anchor[1] = -radius - t.source_pole, radius * t.source_pole
                stiffness[0], stiffness[1] = t.unvoiced_source if isnan(self.f0) else t.source_stiffness, t.source_stiffness2
                continue
            angle = angles[k]
            if x[0] * x[0] > 3.99 * x[1]:
                anchor[0], anchor[1], model.shear[k] = x[0], exp(-t.resonator_width * self.radians - t.resonator_slope * angle), 0
                stiffness[0], stiffness[1] = 1e-3, t.resonator_stiffness
                continue
            spring = inertia * pow(max(angle / self.radians, 200) / 1000, -t.inertia_power)
            spring /= 1 + (log(x[1]) / (t.trusted_width * self.radians)) ** 2
            if self.role[k] == RESONATOR:
                anchor[1] = exp(-t.resonator_width * self.radians - t.resonator_slope * angle)
                stiffness[1] = t.resonator_stiffness + t.top_stiffness * (angle / M_PI) ** 2 + t.low_stiffness * (300 / max(angle / self.radians, 200)) ** 2
                if isnan(self.f0):
                    stiffness[1] *= t.unvoiced_stiffness
                above = 0
                for j in range(self.slots):
                    if self.role[j] == RESONATOR and self.in_use(j, 0):
                        above += angles[j] < angle
                goal = (above + 0.5) / self.resonators
                home = self.home + t.home_slope * goal * goal
                goal *= M_PI
            elif self.role[k] == PARTNER:
                anchor[1], stiffness[1] = exp(-t.partner_width * self.radians), t.partner_stiffness
                goal, home = angles[self.rank[k]], t.partner_tie
            else:
                anchor[1], stiffness[1] = exp(-t.zero_width * self.radians), t.zero_stiffness
                goal, home = angle, 1e-9
            # Near x, a + shear * b changes by `slope` for each radian, whatever the radius.
            model.shear[k] = -0.5 * x[0] / x[1]
            slope = sqrt(4 * x[1] - x[0] * x[0])
            stiffness[0] = 4 * (spring + home) / (slope * slope)
            anchor[0] = x[0] + model.shear[k] * (x[1] - anchor[1])
            anchor[0] += slope * (goal - angle) * home / (spring + home)

    cdef void solve(self, Model* model, int rung) noexcept nogil:
        cdef Problem* p = &self.work.problem
        cdef double x[2 * MOST_SLOTS]
        cdef double radius = self.radius_for(self.tuning.narrowest)
        cdef int count = 0, k, j
        cdef Result result
        p.numerators = 0
        for k in range(self.slots):
            if self.in_use(k, rung):
                for j in range(2):
                    x[2 * count + j] = model.start[k][j] = model.x[k][j]
                    p.stiffness[2 * count + j] = model.stiffness[k][j]
                    p.anchor[2 * count + j] = model.anchor[k][j]
                p.shear[count] = model.shear[k]
                p.free[2 * count + 1] = self.second_order[k]
                p.radius[count] = self.tuning.tilt_radius if self.role[k] == TILT else radius
                p.numerators += self.role[k] < RESONATOR
                count += 1
        p.sections = count
        result = minimize(p, x)
        model.cost, model.alive = result.cost, True
        self.iterations += result.iterations
        count = 0
        for k in range(self.slots):
            if self.in_use(k, rung):
                model.x[k][0], model.x[k][1] = x[2 * count], x[2 * count + 1]
                count += 1

    cdef void fit(self, Model* model, int rung, double inertia) noexcept nogil:
        self.set_penalty(model, rung, inertia)
        self.solve(model, rung)

    cdef void start_cold(self, Model* model) noexcept nogil:
        """A uniform tube."""
        cdef int k
        for k in range(self.slots):
            model.x[k][0] = model.x[k][1] = 0
            if self.role[k] == RESONATOR:
                place(
                    model.x[k], self.radius_for(self.tuning.tube_width), (self.rank[k] + 0.5) * M_PI / self.resonators
                )
            elif self.role[k] == SOURCE:
                model.x[k][0] = -0.7
        model.restarted = True

    cdef void fit_resonators(self) noexcept nogil:
        """Fit the lowest rung, and see whether its weakest pole would do more good elsewhere."""
        cdef Model* model = &self.rungs[0]
        cdef Model rival
        cdef Scan scan
        cdef double radius = self.radius_for(self.tuning.rival_width), strength, least = INFINITY
        cdef int cell, weakest = 0, k
        if model.alive:
            self.fit(model, 0, self.inertia)
        else:
            self.start_cold(model)
            self.fit(model, 0, 0)
        scan_residual(&self.work.error, radius, 0, &scan)
        cell = best_cell(&scan, 1, 200 * self.radians, 0.9 * M_PI)
        for k in range(self.slots):
            if self.role[k] == RESONATOR and self.in_use(k, 0):
                strength = model.x[k][1] if is_complex(model.x[k]) else -1
                if strength < least:
                    least, weakest = strength, k
        if isnan(self.f0) and least > 0:
            return
        rival = model[0]
        if self.onset or self.clock % <int>self.tuning.tube_every == 0:
            self.start_cold(&rival)
            self.fit(&rival, 0, 0)
        elif scan.score[cell] ** 2 < self.tuning.promise * model.cost:
            return
        else:
            place(rival.x[weakest], radius, cell_angle(cell))
            self.set_penalty(&rival, 0, self.inertia * self.tuning.rival_inertia)
            rival.stiffness[weakest][0] *= 0.01
            self.solve(&rival, 0)
        if rival.cost < self.tuning.margin * exp(-self.tuning.quiet_margin * self.quiet) * model.cost:
            model[0] = rival
            model.restarted = True

    cdef void climb(self) noexcept nogil:
        """Fit the higher rungs, and choose among them."""
        cdef Tuning* t = &self.tuning
        cdef double keep = exp(-self.hop / t.memory), gain, angle
        cdef Model* lower
        cdef Model* model
        cdef int rung, chosen = 0
        for rung in range(1, self.most_antiformants + 1):
            lower, model = &self.rungs[rung - 1], &self.rungs[rung]
            if isnan(self.f0) or not lower.alive:
                model.alive = False
                continue
            if not model.alive:
                model.evidence, model.angle = 0, -1
            if model.alive and model.evidence > t.reseed:
                self.fit(model, rung, self.inertia)
            elif not self.seed_antiformant(lower, model, rung):
                continue
            angle = angle_of(model.x[rung - 1])
            gain = log((lower.cost + t.cost_floor) / (model.cost + t.cost_floor))
            if not self.is_antiformant(model.x[rung - 1]):
                gain = 0
            if model.angle >= 0:
                model.evidence *= exp(-((angle - model.angle) / (t.jump * self.radians)) ** 2)
            model.evidence = keep * model.evidence + (1 - keep) * gain
            model.angle = angle
            if chosen == rung - 1 and gain > 0:
                if model.evidence > (t.keep if rung <= self.antiformants else t.admit):
                    chosen = rung
            if gain <= 0:
                model.evidence = min(model.evidence, t.reseed)
        self.antiformants = chosen

    cdef bint is_antiformant(self, const double* section) noexcept nogil:
        cdef double angle = angle_of(section)
        return (
            self.tuning.lowest_zero * self.radians < angle < self.tuning.highest_zero * M_PI
            and section[1] > exp(-self.tuning.widest_zero * self.radians)
        )

    cdef bint seed_antiformant(self, Model* lower, Model* model, int rung) noexcept nogil:
        """Start from the rung below, with a zero in the deepest dip that it leaves."""
        cdef Tuning* t = &self.tuning
        cdef double radius = self.radius_for(t.zero_width)
        cdef double partner = self.radius_for(t.partner_width)
        cdef Scan scan
        cdef int cell, k
        self.measure(lower, rung - 1)
        scan_residual(&self.work.error, radius, partner, &scan)
        cell = best_cell(&scan, -1, t.lowest_zero * self.radians, t.highest_zero * M_PI)
        if scan.score[cell] ** 2 < t.zero_promise * (lower.cost + t.cost_floor):
            model.alive = False
            return False
        memcpy(model.x, lower.x, sizeof(model.x))
        for k in range(self.slots):
            if self.in_use(k, rung) and not self.in_use(k, rung - 1):
                place(
                    model.x[k], partner if self.role[k] == PARTNER else self.radius_for(400),
                    cell_angle(cell),
                )
        self.fit(model, rung, self.inertia)
        model.restarted = True
        return True

    cdef void measure(self, const Model* model, int rung) noexcept nogil:
        """Leave the model's residual in the workspace."""
        cdef Problem* p = &self.work.problem
        cdef double x[2 * MOST_SLOTS]
        cdef int k
        p.sections = p.numerators = 0
        for k in range(self.slots):
            if self.in_use(k, rung):
                x[2 * p.sections], x[2 * p.sections + 1] = model.x[k][0], model.x[k][1]
                p.numerators += self.role[k] < RESONATOR
                p.sections += 1
        error_cost(p, x)

    cdef void refit_on_impulse(self, Model* model, const double* impulse) noexcept nogil:
        cdef Error* e = &self.work.error
        cdef double energy
        cdef int k, j
        e.on_impulse = True
        e.target, e.weights, e.count = impulse, &self.ones[0], self.ones.shape[0] - 1
        energy = target_energy(e)
        for k in range(self.slots):
            for j in range(2):
                model.stiffness[k][j] *= 0.1 * energy
        self.solve(model, self.antiformants)
        model.restarted = True

# The speech tracker's ladder of models. ident/tracking/speech.py describes the method. Needs springs.pxi.

from libc.math cimport isnan

cdef enum:
    MOST_RUNGS = 9

cdef double SEED_WIDTH = 400  # Hz: a new zero starts broad, so that it can slide to its dip
cdef double CANCELLING = 60  # Hz: a zero this near a resonator in the s-plane only undoes it


cdef struct Rung:
    Model model
    bint alive
    double evidence  # for its last antiformant
    double angle  # of that antiformant in the last frame, or negative


cdef class SpeechKernel:
    cdef Tuning tuning
    cdef Workspace work
    cdef Rung rungs[MOST_RUNGS]
    cdef int first_slot[5]  # of each role
    cdef int slots[5]  # how many each role has
    cdef unsigned char second_order[MOST_SLOTS]
    cdef bint on_impulse
    cdef double hop
    cdef double[::1] ones
    # The frame in hand.
    cdef Scene scene
    cdef int antiformants, iterations
    cdef bint onset, pause
    cdef double ceiling, inertia, quiet, loudness

    def __init__(
        self, list roles, list second_order, double hop, bint on_impulse, bint hessian, int length,
        bint emphasised, Tuning tuning,
    ):
        self.tuning, self.hop, self.on_impulse = tuning, hop, on_impulse
        for k, role in enumerate(roles):
            self.first_slot[role], self.slots[role] = roles.index(role), roles.count(role)
            self.second_order[k] = second_order[k]
        self.scene.two_source_poles = second_order[len(roles) - 1]
        self.scene.emphasised = emphasised
        self.ones = np.ones(length)
        self.work = Workspace(len(roles), max(length, MOST_TERMS))
        self.work.error.hessian, self.work.error.single = hessian, True
        self.work.problem.max_iterations, self.work.problem.step_tolerance = 12, 1e-3

    def run(
        self, const double[:, ::1] cepstrum, const double[:, ::1] weights, const int[::1] terms,
        const double[:, ::1] impulse, const double[::1] ceiling, const double[::1] talker,
        const double[::1] f0, const double[::1] loudness, double[:, :, ::1] sections,
        double[:, :, ::1] starts, double[:, :, ::1] stiffness, double[:, :, ::1] anchor,
        double[:, ::1] shear, unsigned char[::1] restarted, double[::1] cost, int[::1] iterations,
        double[::1] misfit,
    ):
        cdef Error* e = &self.work.error
        cdef Model model
        cdef Section* section
        cdef Py_ssize_t i
        cdef int k, j, last, slot, tilt = self.first_slot[<int>TILT]
        with nogil:
            for i in range(terms.shape[0]):
                if not terms[i]:
                    self.rungs[0].alive = False
                    continue
                e.target, e.weights, e.count = &cepstrum[i, 0], &weights[i, 0], terms[i]
                e.on_impulse, last = False, self.antiformants
                self.follow_band(ceiling[i], talker[i])
                self.weigh_past(not isnan(f0[i]), loudness[i])
                self.fit_resonators()
                self.climb()
                copy_model(&model, &self.rungs[self.antiformants].model)
                misfit[i] = model.cost / target_energy(e)
                if self.on_impulse:
                    self.refit_on_impulse(&model, &impulse[i, 0])
                for k in range(model.count):
                    section = &model.sections[k]
                    slot = section.slot
                    shear[i, slot] = section.shear
                    for j in range(2):
                        sections[i, slot, j], starts[i, slot, j] = section.x[j], section.start[j]
                        stiffness[i, slot, j] = section.stiffness[j]
                        anchor[i, slot, j] = section.anchor[j]
                if self.slots[<int>TILT]:
                    match_tilt(
                        &model, &cepstrum[i, 0], self.second_order[tilt], &sections[i, tilt, 0]
                    )
                restarted[i] = model.restarted or last != self.antiformants
                cost[i], iterations[i] = model.cost, self.iterations

    cdef inline double radius_for(self, double bandwidth) noexcept nogil:
        return exp(-0.5 * bandwidth * self.scene.radians)

    cdef void follow_band(self, double ceiling, double talker) noexcept nogil:
        """Carry the models over to this frame's band. A cut band holds fewer resonators."""
        cdef int most = self.slots[<int>RESONATOR], k, j
        cdef int count = min(max(<int>(most * ceiling / talker + 0.5), 3), most)
        cdef double stretch = self.ceiling / ceiling
        cdef Rung* rung
        cdef double* x
        if count != self.scene.resonators or not 0.85 < stretch < 1.18:
            self.rungs[0].alive = False
        if not self.rungs[0].alive:
            self.antiformants = 0
        self.scene.resonators, self.scene.radians, self.ceiling = count, M_PI / ceiling, ceiling
        for k in range(self.slots[<int>ANTIFORMANT] + 1):
            rung = &self.rungs[k]
            rung.alive &= self.rungs[0].alive
            rung.model.restarted = stretch != 1
            if rung.alive and stretch != 1:
                rung.angle *= stretch
                for j in range(rung.model.count):
                    x = rung.model.sections[j].x
                    if is_complex(x):
                        place(x, pow(x[1], stretch / 2), min(angle_of(x) * stretch, 0.98 * M_PI))

    cdef void weigh_past(self, bint voiced, double loudness) noexcept nogil:
        """The last frame counts for more against a quiet frame, and less after a sudden change."""
        cdef Tuning* t = &self.tuning
        cdef double change = min(fabs(loudness - self.loudness), 10)
        self.onset = voiced and not self.scene.voiced
        self.scene.voiced, self.loudness, self.quiet = voiced, loudness, min(-loudness, t.quietest)
        self.pause = not voiced and -loudness > t.whisper
        self.inertia = (t.inertia if voiced else t.unvoiced_inertia) * 0.01 / self.hop
        self.inertia *= exp(t.quiet_inertia * self.quiet - t.change_inertia * change)
        if self.onset:
            self.inertia *= t.onset_inertia
        self.iterations = 0

    cdef void load(self, const Model* model, double* x) noexcept nogil:
        cdef Problem* p = &self.work.problem
        cdef double radius = self.radius_for(self.tuning.narrowest)
        cdef const Section* section
        cdef int k, j
        p.sections, p.numerators = model.count, 0
        for k in range(model.count):
            section = &model.sections[k]
            for j in range(2):
                x[2 * k + j] = section.x[j]
                p.stiffness[2 * k + j] = section.stiffness[j]
                p.anchor[2 * k + j] = section.anchor[j]
            p.shear[k], p.radius[k] = section.shear, radius
            p.free[2 * k + 1] = self.second_order[section.slot]
            p.numerators += section.role == ANTIFORMANT

    cdef double measure(self, const Model* model) noexcept nogil:
        """The model's error on this frame. Its residual is left in the workspace."""
        cdef double x[2 * MOST_SLOTS]
        self.load(model, x)
        return error_cost(&self.work.problem, x)

    cdef void solve(self, Model* model, bint reported) noexcept nogil:
        cdef Problem* p = &self.work.problem
        cdef double x[2 * MOST_SLOTS]
        cdef Result result
        cdef int k, j
        self.load(model, x)
        p.cost_tolerance = self.tuning.tolerance if reported else self.tuning.trial_tolerance
        result = minimize(p, x)
        model.cost = result.cost
        self.iterations += result.iterations
        for k in range(model.count):
            for j in range(2):
                model.sections[k].start[j] = model.sections[k].x[j]
                model.sections[k].x[j] = x[2 * k + j]

    cdef void fit(self, Model* model, double inertia, bint reported) noexcept nogil:
        set_springs(model, &self.tuning, &self.scene, inertia)
        self.solve(model, reported)

    cdef void start_cold(self, Model* model) noexcept nogil:
        """A uniform tube."""
        cdef int count = self.scene.resonators, k
        model.count, model.restarted = 0, True
        for k in range(count):
            insert_section(
                model, RESONATOR, self.first_slot[<int>RESONATOR] + k,
                self.radius_for(self.tuning.tube_width), (k + 0.5) * M_PI / count,
            )
        if self.slots[<int>SOURCE]:
            insert_section(model, SOURCE, self.first_slot[<int>SOURCE], 0, 0)
            model.sections[count].x[0] = -0.7

    cdef void fit_resonators(self) noexcept nogil:
        """Fit the lowest rung, and let a rival from another start challenge it."""
        cdef Tuning* t = &self.tuning
        cdef Model* model = &self.rungs[0].model
        cdef Model rival
        cdef bint warm = self.rungs[0].alive
        cdef double surprise = 0
        if warm:
            # A spectrum that has moved on this far is no noise about the last one.
            surprise = max(self.measure(model) / (model.cost + 1e-9) - 1, 0)
            surprise *= exp(-t.quiet_surprise * self.quiet)
            self.inertia /= 1 + (surprise / t.surprise) ** 2
        else:
            self.start_cold(model)
        self.fit(model, self.inertia if warm else 0, self.antiformants == 0 and not self.pause)
        self.rungs[0].alive = True
        if surprise > t.step_surprise and self.scene.voiced:
            self.try_step(model)
        if self.onset and warm:
            self.start_cold(&rival)
            self.fit(&rival, 0, True)
        elif not self.move_weakest(model, &rival):
            return
        if rival.cost < t.margin * exp(-t.quiet_margin * self.quiet) * model.cost:
            copy_model(model, &rival)
            model.restarted = True

    cdef void try_step(self, Model* model) noexcept nogil:
        """Springs would spread a true step over several frames, so a clear one breaks them."""
        cdef Model free
        copy_model(&free, model)
        self.fit(&free, 0, False)
        if free.cost < self.tuning.step_margin * model.cost:
            copy_model(model, &free)
            model.restarted, self.inertia = True, 0
        else:
            self.measure(model)

    cdef bint move_weakest(self, const Model* model, Model* rival) noexcept nogil:
        """Refit with the broadest pole at the highest peak left over, if that looks worthwhile."""
        cdef Tuning* t = &self.tuning
        cdef double radius = self.radius_for(t.rival_width), strength, least = INFINITY
        cdef int cell, weakest = 0, k
        cdef Scan scan
        for k in range(self.scene.resonators):
            strength = model.sections[k].x[1] if is_complex(model.sections[k].x) else -1
            if strength < least:
                least, weakest = strength, k
        if least > 0 and self.pause:
            return False
        scan_residual(&self.work.error, radius, 0, &scan)
        cell = best_cell(&scan, 1, 200 * self.scene.radians, 0.9 * M_PI)
        if scan.score[cell] ** 2 < t.promise * model.cost:
            return False
        copy_model(rival, model)
        place(rival.sections[weakest].x, radius, cell_angle(cell))
        set_springs(rival, t, &self.scene, self.inertia * t.rival_inertia)
        rival.sections[weakest].stiffness[0] *= 0.01
        self.solve(rival, False)
        return True

    cdef void climb(self) noexcept nogil:
        """Fit the higher rungs, and choose among them."""
        cdef Tuning* t = &self.tuning
        cdef double keep = exp(-self.hop / t.memory), gain, angle, needed
        cdef Rung* lower
        cdef Rung* rung
        cdef int k, chosen = 0
        for k in range(1, self.slots[<int>ANTIFORMANT] + 1):
            lower, rung = &self.rungs[k - 1], &self.rungs[k]
            if not (self.scene.voiced and lower.alive):
                rung.alive = False
                continue
            if not rung.alive:
                rung.evidence, rung.angle = 0, -1
            if rung.alive and rung.evidence > t.reseed:
                self.fit(&rung.model, self.inertia, k == self.antiformants)
            else:
                rung.alive = self.seed_antiformant(&lower.model, &rung.model, k - 1)
                if not rung.alive:
                    continue
            angle, gain = angle_of(rung.model.sections[k - 1].x), 0
            if self.is_antiformant(&rung.model, k - 1):
                gain = log((lower.model.cost + t.cost_floor) / (rung.model.cost + t.cost_floor))
            if rung.angle >= 0:
                rung.evidence *= exp(-((angle - rung.angle) / (t.jump * self.scene.radians)) ** 2)
            rung.evidence, rung.angle = keep * rung.evidence + (1 - keep) * gain, angle
            needed = t.keep if k <= self.antiformants else t.admit
            if gain <= 0:
                rung.evidence = min(rung.evidence, t.reseed)
            elif chosen == k - 1 and rung.evidence > needed:
                chosen = k
        self.antiformants = chosen

    cdef bint is_antiformant(self, const Model* model, int index) noexcept nogil:
        cdef Tuning* t = &self.tuning
        cdef const double* zero = &model.sections[index].x[0]
        cdef const double* pole
        cdef double angle = angle_of(zero), radians = self.scene.radians, apart
        cdef int k
        if not t.lowest_zero * radians < angle < t.highest_zero * M_PI:
            return False
        for k in range(model.count):
            pole = &model.sections[k].x[0]
            if model.sections[k].role == RESONATOR and is_complex(pole):
                apart = (angle_of(pole) - angle) ** 2 + (0.5 * log(pole[1] / zero[1])) ** 2
                if apart < (CANCELLING * radians) ** 2:
                    return False
        return zero[1] > exp(-t.widest_zero * radians)

    cdef bint seed_antiformant(self, const Model* lower, Model* model, int index) noexcept nogil:
        """Start from the rung below, with a zero in the deepest dip that it leaves."""
        cdef Tuning* t = &self.tuning
        cdef double partner = self.radius_for(t.partner_width)
        cdef Scan scan
        cdef int cell
        self.measure(lower)
        scan_residual(&self.work.error, self.radius_for(t.zero_width), partner, &scan)
        cell = best_cell(&scan, -1, t.lowest_zero * self.scene.radians, t.highest_zero * M_PI)
        if scan.score[cell] ** 2 < t.zero_promise * (lower.cost + t.cost_floor):
            return False
        copy_model(model, lower)
        insert_section(model, ANTIFORMANT, index, self.radius_for(SEED_WIDTH), cell_angle(cell))
        if index < self.slots[<int>PARTNER]:
            insert_section(
                model, PARTNER, self.first_slot[<int>PARTNER] + index, partner, cell_angle(cell)
            )
        self.fit(model, self.inertia, False)
        model.restarted = True
        return True

    cdef void refit_on_impulse(self, Model* model, const double* impulse) noexcept nogil:
        """The cepstral fit has chosen the order and the start. The springs scale to the target."""
        cdef Error* e = &self.work.error
        cdef double energy
        cdef int k, j
        e.on_impulse = True
        e.target, e.weights, e.count = impulse, &self.ones[0], self.ones.shape[0] - 1
        energy = target_energy(e)
        for k in range(model.count):
            for j in range(2):
                model.sections[k].stiffness[j] *= 0.1 * energy
        self.solve(model, True)
        model.restarted = True

"""The speech tracker's ladder of models. ident/tracking/speech.py describes the method."""

from arrays cimport Rows, row, rows
from libc.math cimport INFINITY, M_PI, exp, fabs, isnan, log, pow, sqrt
from libc.string cimport memcpy

from polezero._cepstrum._blocks cimport Pitch, Targets, pitch_of, targets_of
from polezero._cepstrum._spectrum cimport MOST_TERMS
from polezero._ident._cascade cimport angle_of, confine, is_complex, place
from polezero._ident._engines cimport Solver
from polezero._ident._errors cimport Error, Workspace, error_cost, target_energy
from polezero._ident._fits cimport Fits, fits_of
from polezero._ident._marquardt cimport Problem, Result
from polezero._ident._starts cimport Scan, best_cell, cell_angle, scan_residual

import numpy as np

cdef double TILT_RADIUS = 0.85

cdef enum:
    MOST_SLOTS = 26

cpdef enum Role:
    ANTIFORMANT, TILT, RESONATOR, SOURCE, PARTNER


cdef struct Section:
    Role role
    int slot
    double x[2]
    double start[2]
    double stiffness[2]  # these three as in Problem
    double anchor[2]
    double shear


cdef struct Model:
    int count
    Section sections[MOST_SLOTS]  # in the order of their slots
    double cost  # with the springs' share
    bint restarted


cdef inline void copy_model(Model* copy, const Model* model) noexcept nogil:
    copy.count, copy.cost, copy.restarted = model.count, model.cost, model.restarted
    memcpy(copy.sections, model.sections, model.count * sizeof(Section))


cdef void insert_section(
    Model* model, Role role, int slot, double radius, double angle
) noexcept nogil:
    cdef int k = model.count
    while k and model.sections[k - 1].slot > slot:
        model.sections[k] = model.sections[k - 1]
        k -= 1
    model.sections[k].role, model.sections[k].slot = role, slot
    place(model.sections[k].x, radius, angle)
    model.count += 1


cdef void match_tilt(
    const Model* model, const double* cepstrum, bint second_order, double* tilt
) noexcept nogil:
    """A zero pair adds a to term 1 of the cepstrum, and b - a^2 / 2 to term 2."""
    cdef double first = cepstrum[1], second = cepstrum[2], sign
    cdef const double* x
    cdef int k
    for k in range(model.count):
        x = &model.sections[k].x[0]
        sign = 1 if model.sections[k].role == ANTIFORMANT else -1
        first -= sign * x[0]
        second -= sign * (x[1] - 0.5 * x[0] * x[0])
    tilt[0], tilt[1] = first, second + 0.5 * first * first if second_order else 0
    confine(tilt, TILT_RADIUS, True, second_order)


cdef struct Tuning:  # ident/tracking/speech.py gives the values and their meaning
    double resonator_width
    double resonator_slope
    double resonator_stiffness
    double low_stiffness
    double unvoiced_stiffness
    double inertia
    double unvoiced_inertia
    double quiet_inertia
    double quietest
    double change_inertia
    double surprise
    double step_surprise
    double step_margin
    double quiet_surprise
    double onset_inertia
    double rival_inertia
    double trusted_width
    double home
    double home_slope
    double unvoiced_home
    double source_width
    double source_pole
    double source_stiffness
    double source_b_stiffness
    double unvoiced_source
    double promise
    double margin
    double quiet_margin
    double whisper
    double rival_width
    double tube_width
    double zero_width
    double zero_stiffness
    double zero_inertia
    double partner_width
    double partner_stiffness
    double partner_tie
    double lowest_zero
    double highest_zero
    double widest_zero
    double zero_promise
    double cost_floor
    double memory
    double jump
    double admit
    double keep
    double reseed
    double narrowest
    double tolerance
    double trial_tolerance


cdef struct Scene:
    # What the springs need to know of a frame.
    double radians  # for each Hz
    bint voiced
    int resonators
    bint two_source_poles
    bint emphasised  # pre-emphasis has cancelled the source's lower pole


cdef void set_springs(
    Model* model, const Tuning* t, const Scene* scene, double inertia
) noexcept nogil:
    cdef double angles[MOST_SLOTS]
    cdef Section* section
    cdef double spring, place
    cdef int partners = 0, below, k, j
    for k in range(model.count):
        angles[k] = 0 if model.sections[k].role == SOURCE else angle_of(model.sections[k].x)
    for k in range(model.count):
        section = &model.sections[k]
        if section.role == SOURCE:
            hold_source(section, t, scene)
            continue
        hold_bandwidth(section, t, scene, angles[k])
        spring = inertia * (1000 / max(angles[k] / scene.radians, 200)) ** 2
        if section.x[1] > 0:
            spring /= 1 + (log(section.x[1]) / (t.trusted_width * scene.radians)) ** 2
        if section.role == ANTIFORMANT:
            hold_angle(section, spring * t.zero_inertia, 0, 0)
        elif section.role == PARTNER:
            # The antiformants come first, in the order of their partners.
            hold_angle(section, spring, t.partner_tie, angles[partners] - angles[k])
            partners += 1
        else:
            below = 0
            for j in range(model.count):
                below += model.sections[j].role == RESONATOR and angles[j] < angles[k]
            place = (below + 0.5) / scene.resonators
            hold_angle(
                section, spring,
                (t.home if scene.voiced else t.unvoiced_home) + t.home_slope * place * place,
                place * M_PI - angles[k],
            )


cdef void hold_source(Section* section, const Tuning* t, const Scene* scene) noexcept nogil:
    cdef double radius = 0 if scene.emphasised else exp(-0.5 * t.source_width * scene.radians)
    cdef double other = t.source_pole if scene.two_source_poles else 0
    section.anchor[0], section.anchor[1] = -radius - other, radius * other
    section.stiffness[0] = t.source_stiffness if scene.voiced else t.unvoiced_source
    section.stiffness[1], section.shear = t.source_b_stiffness, 0


cdef void hold_bandwidth(
    Section* section, const Tuning* t, const Scene* scene, double angle
) noexcept nogil:
    cdef double hertz = angle / scene.radians, width, stiffness
    if section.role == ANTIFORMANT:
        width, stiffness = t.zero_width, t.zero_stiffness
    elif section.role == PARTNER:
        width, stiffness = t.partner_width, t.partner_stiffness
    else:
        width = t.resonator_width + t.resonator_slope * hertz
        stiffness = t.resonator_stiffness + t.low_stiffness * (300 / max(hertz, 200)) ** 2
        if not scene.voiced:
            stiffness *= t.unvoiced_stiffness
    section.anchor[1], section.stiffness[1] = exp(-width * scene.radians), stiffness


cdef void hold_angle(Section* section, double stay, double pull, double away) noexcept nogil:
    """Two springs as one: `stay` to the present angle, and `pull` to one that is `away` from it."""
    cdef double a = section.x[0], b = section.x[1], slope, both = stay + pull + 1e-9
    if a * a >= 3.99 * b:  # real roots have no angle to hold
        section.anchor[0], section.stiffness[0], section.shear = a, 1e-3, 0
        return
    # Nearby, a + shear * b changes by `slope` for each radian, whatever the radius.
    section.shear, slope = -0.5 * a / b, sqrt(4 * b - a * a)
    section.stiffness[0] = 4 * both / (slope * slope)
    section.anchor[0] = a + section.shear * (b - section.anchor[1]) + slope * away * pull / both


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
    cdef Solver solver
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
        bint emphasised, Tuning tuning, Solver solver not None,
    ):
        self.solver = solver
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

    def run(self, targets, impulses, fits):
        cdef Targets given = targets_of(targets)
        cdef Pitch pitch = pitch_of(targets.pitch, given.count)
        cdef Rows impulse = rows(impulses, given.count)
        cdef Fits out = fits_of(fits, given.count)
        cdef Error* e = &self.work.error
        cdef Model model
        cdef Section* section
        cdef Py_ssize_t i
        cdef int k, j, last, slot, tilt = self.first_slot[<int>TILT]
        with nogil:
            for i in range(given.count):
                if not given.terms[i]:
                    self.rungs[0].alive = False
                    continue
                e.target, e.weights = row(given.cepstrum, i), row(given.weights, i)
                e.count, self.work.problem.frame = given.terms[i], i
                e.on_impulse, last = False, self.antiformants
                self.follow_band(given.ceiling[i], given.talker[i])
                self.weigh_past(not isnan(pitch.f0[i]), pitch.loudness[i])
                self.fit_resonators()
                self.climb()
                copy_model(&model, &self.rungs[self.antiformants].model)
                out.misfit[i] = model.cost / target_energy(e)
                if self.on_impulse:
                    self.refit_on_impulse(&model, row(impulse, i))
                for k in range(model.count):
                    section = &model.sections[k]
                    slot = section.slot
                    row(out.plan.shear, i)[slot] = section.shear
                    for j in range(2):
                        row(out.sections, i)[2 * slot + j] = section.x[j]
                        row(out.plan.start, i)[2 * slot + j] = section.start[j]
                        row(out.plan.stiffness, i)[2 * slot + j] = section.stiffness[j]
                        row(out.plan.anchor, i)[2 * slot + j] = section.anchor[j]
                if self.slots[<int>TILT]:
                    match_tilt(
                        &model, row(given.cepstrum, i), self.second_order[tilt],
                        row(out.sections, i) + 2 * tilt,
                    )
                out.plan.restarted[i] = model.restarted or last != self.antiformants
                out.cost[i], out.iterations[i] = model.cost, self.iterations
        self.solver.check()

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
        result = self.solver.minimize(p, x)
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

# The springs that hold each section of the speech model to its role. Needs model.pxi.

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

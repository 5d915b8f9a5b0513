# The speech model: a section in each slot that a frame uses, and the springs that hold it.

from libc.math cimport M_PI, exp, sqrt

from polezero._ident._cascade cimport confine, place

cdef enum:
    MOST_SLOTS = 24


cdef struct Roles:
    # How many slots have each role. They come in this order.
    int numerators  # antiformants; the last one takes the tilt if no antiformant needs it
    int resonators
    int partners
    int sources
    int antiformants  # the most that there may be
    bint odd_zeros, odd_poles  # the last slot of that kind has one root


cdef struct Section:
    bint used
    double x[2]
    double anchor[2]  # these three as in Problem
    double stiffness[2]
    double shear


cdef struct Model:
    Section sections[MOST_SLOTS]
    double ceiling  # Hz: half the model's rate
    int resonators  # in use
    int antiformants
    double cost  # with the springs' share


cdef struct Belief:
    # Where a root pair is thought to be, in Hz, and the errors that would cost 1.
    double frequency
    double width
    double slack  # Hz
    double width_slack  # ln of a ratio


cdef inline int slot_count(const Roles* roles) noexcept nogil:
    return roles.numerators + roles.resonators + roles.partners + roles.sources


cdef inline bint is_second_order(const Roles* roles, int slot) noexcept nogil:
    if slot == roles.numerators - 1:
        return not roles.odd_zeros
    return not (roles.odd_poles and slot == slot_count(roles) - 1)


cdef inline void hold(Section* section, Belief belief, double ceiling) noexcept nogil:
    """Start a section at a belief, with springs on its angle and its radius."""
    cdef double radians = M_PI / ceiling, a, b
    cdef double angle = min(max(belief.frequency * radians, 0.02), 0.97 * M_PI)
    place(section.anchor, exp(-0.5 * belief.width * radians), angle)
    a, b = section.anchor[0], section.anchor[1]
    # Nearby, a + shear * b changes by sqrt(4 b - a^2) for each radian, whatever the radius.
    section.shear = -0.5 * a / b
    section.stiffness[0] = 1 / ((4 * b - a * a) * (belief.slack * radians) ** 2)
    section.stiffness[1] = 1 / (b * belief.width * radians * belief.width_slack) ** 2
    section.used, section.x[0], section.x[1] = True, a, b


cdef inline void match_tilt(
    Model* model, const Roles* roles, const double* cepstrum
) noexcept nogil:
    """A zero pair adds a to term 1 of the cepstrum, and b - a^2 / 2 to term 2."""
    cdef double first = cepstrum[1], second = cepstrum[2], sign, radius = 0.85
    cdef Section* tilt = &model.sections[roles.numerators - 1]
    cdef bint second_order = not roles.odd_zeros
    cdef const double* x
    cdef int k
    for k in range(slot_count(roles)):
        if model.sections[k].used:
            x, sign = &model.sections[k].x[0], 1 if k < roles.numerators else -1
            first -= sign * x[0]
            second -= sign * (x[1] - 0.5 * x[0] * x[0])
    tilt.x[0], tilt.x[1] = first, second + 0.5 * first * first if second_order else 0
    confine(tilt.x, radius, True, second_order)
    tilt.used = True

# The speech model: the sections in use, each with its role.

cdef double TILT_RADIUS = 0.85

cdef enum:
    MOST_SLOTS = 26

cdef enum Role:  # as in ident/tracking/speech.py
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

# Where to put a new root pair: the peak or dip that the model leaves unexplained.

from libc.math cimport M_PI, acos, cos, exp, log, pow

cdef const float[:, ::1] FROM_CEPSTRUM = COSINES


cdef inline void place(double* section, double radius, double angle) noexcept nogil:
    section[0], section[1] = -2 * radius * cos(angle), radius * radius


cdef inline bint is_complex(const double* section) noexcept nogil:
    return section[0] * section[0] < 4 * section[1]


cdef inline double angle_of(const double* section) noexcept nogil:
    if is_complex(section):
        return acos(-0.5 * section[0] / sqrt(section[1]))
    return 0 if section[0] < 0 else M_PI


cdef struct Scan:
    # For each cell of the grid, the correlation of the residual with a pole pair there, scaled
    # so that its square is the cost that the pair could remove. It is negative at a dip.
    float score[GRID]


cdef void scan_residual(const Error* e, double radius, double partner, Scan* scan) noexcept nogil:
    """Score pairs at `radius`, each with a pair of the other kind at the radius `partner`."""
    cdef float series[MOST_TERMS]
    cdef double own = 2, other = 2, energy = 1e-30, shape, scale
    cdef int n
    for n in range(1, e.count + 1):
        own *= radius
        other *= partner
        shape = (own - other) * e.reciprocals[n]
        series[n - 1] = -shape * e.weighted[n]
        energy += 0.5 * e.weights[n] * shape * shape
    scale = 1 / sqrt(energy)
    for n in range(e.count):
        series[n] *= scale
    combine_rows(series, &FROM_CEPSTRUM[0, 0], e.count, GRID, scan.score)


cdef int best_cell(const Scan* scan, float sign, double low, double high) noexcept nogil:
    """The highest (sign 1) or lowest (sign -1) cell between two angles."""
    cdef int best = min(<int>(low * GRID / M_PI), GRID - 1), k
    for k in range(best, min(<int>(high * GRID / M_PI), GRID)):
        if sign * scan.score[k] > sign * scan.score[best]:
            best = k
    return best


cdef inline double cell_angle(int cell) noexcept nogil:
    return (cell + 0.5) * M_PI / GRID

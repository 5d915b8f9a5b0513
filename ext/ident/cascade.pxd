# The geometry of a section 1 + a/z + b/z^2: its stability triangle and its roots.

from libc.math cimport INFINITY, M_PI, NAN, acos, copysign, cos, fabs, isnan, sqrt

cdef enum:
    MAX_SECTIONS = 64
    MAX_COEFFICIENTS = 2 * MAX_SECTIONS


cdef inline double clamp(double value, double least, double most) noexcept nogil:
    return least if value < least else most if value > most else value


cdef inline void place(double* section, double radius, double angle) noexcept nogil:
    section[0], section[1] = -2 * radius * cos(angle), radius * radius


cdef inline bint is_complex(const double* section) noexcept nogil:
    return section[0] * section[0] < 4 * section[1]


cdef inline double angle_of(const double* section) noexcept nogil:
    if is_complex(section):
        return acos(-0.5 * section[0] / sqrt(section[1]))
    return 0 if section[0] < 0 else M_PI


cdef inline void section_roots(const double* section, double* roots) noexcept nogil:
    """Both roots as (re, im), the upper or greater one first."""
    cdef double middle = -0.5 * section[0], square = middle * middle - section[1]
    cdef double spread = sqrt(fabs(square))
    if square < 0:
        roots[0], roots[1], roots[2], roots[3] = middle, spread, middle, -spread
    elif isnan(square):
        roots[0] = roots[1] = roots[2] = roots[3] = NAN
    else:
        roots[0], roots[1], roots[2], roots[3] = middle + spread, 0, middle - spread, 0


cdef inline double edge_excess(const double* section, double radius, int edge) noexcept nogil:
    """How far the section is beyond an edge of the triangle (4.164) for roots within `radius`."""
    if edge == 0:
        return section[1] - radius * radius
    return (radius if edge == 1 else -radius) * section[0] - section[1] - radius * radius


cdef inline bint is_inside(const double* section, double radius, double margin) noexcept nogil:
    return max(section[1], radius * fabs(section[0]) - section[1]) < radius * radius - margin


cdef inline void edge_normal(double radius, int edge, double* normal) noexcept nogil:
    normal[0] = 0 if edge == 0 else radius if edge == 1 else -radius
    normal[1] = 1 if edge == 0 else -1


cdef inline void confine(double* section, double radius, bint free_a, bint free_b) noexcept nogil:
    """Move a section to the nearest point whose roots lie within `radius`."""
    cdef double a = fabs(section[0]), b = section[1], top = radius * radius, along
    if radius == INFINITY or (b <= top and radius * a - b <= top):
        return
    if free_a and free_b:
        if b > top and a <= 2 * radius:
            b = top
        else:
            along = clamp((a + radius * (b + top)) / (1 + top), 0, 2 * radius)
            a, b = along, radius * along - top
    elif free_a:
        a = clamp((b + top) / radius, 0, a)
    elif free_b:
        b = clamp(b, radius * a - top, top)
    section[0], section[1] = copysign(a, section[0]), b


cdef inline void pair_real_roots(
    double* x, int sections, const unsigned char* eligible
) noexcept nogil:
    """Put the closest real roots in one section, where they can turn complex (4.9.2)."""
    cdef double pool[MAX_COEFFICIENTS]
    cdef int vacated[MAX_SECTIONS]
    cdef int count = 0, size = 0, k, i, closest, home
    cdef double discriminant, root, a, b

    for k in range(sections):
        discriminant = x[2 * k] * x[2 * k] - 4 * x[2 * k + 1]
        if eligible[k] and discriminant >= 0:
            vacated[count] = k
            count += 1
            for i in range(2):
                pool[size] = 0.5 * (-x[2 * k] + (2 * i - 1) * sqrt(discriminant))
                size += 1
    if count < 2:
        return
    for k in range(1, size):
        root, i = pool[k], k
        while i > 0 and pool[i - 1] > root:
            pool[i] = pool[i - 1]
            i -= 1
        pool[i] = root

    while count:
        closest = 0
        for i in range(1, size - 1):
            if pool[i + 1] - pool[i] < pool[closest + 1] - pool[closest]:
                closest = i
        a, b = -(pool[closest] + pool[closest + 1]), pool[closest] * pool[closest + 1]
        size -= 2
        for i in range(closest, size):
            pool[i] = pool[i + 2]
        # The most similar section takes the pair, so an unchanged pair stays where it was.
        home = 0
        for i in range(1, count):
            if section_distance(x + 2 * vacated[i], a, b) < section_distance(
                x + 2 * vacated[home], a, b
            ):
                home = i
        x[2 * vacated[home]], x[2 * vacated[home] + 1] = a, b
        count -= 1
        vacated[home] = vacated[count]


cdef inline double section_distance(const double* section, double a, double b) noexcept nogil:
    return fabs(section[0] - a) + fabs(section[1] - b)

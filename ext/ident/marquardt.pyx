"""True Marquardt (thesis 7.5.2) over a cascade. ident/solver/marquardt.py has the maths."""

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from polezero._ident._cascade cimport confine, edge_excess, edge_normal, is_inside, pair_real_roots

cdef extern from "sections.h" nogil:
    void solve_damped(const double*, const double*, double, int, int, double*, double*, int*)

# The first damping tried, and where the search gives up, as shares of the mean diagonal.
cdef double LEAST_DAMPING = 1e-4, MOST_DAMPING = 1e6
cdef double DAMPING_UP = 3, DAMPING_DOWN = 0.25
# A section this near an edge is on it; a spring this stiff keeps the step along the edge.
cdef double EDGE_WIDTH = 1e-10, EDGE_STIFFNESS = 1e7


cdef double total_cost(Problem* p, const double* x) noexcept nogil:
    cdef double cost = p.cost(p, x), u, v
    cdef int i
    for i in range(0, 2 * p.sections, 2):
        v = x[i + 1] - p.anchor[i + 1]
        u = x[i] - p.anchor[i] + p.shear[i // 2] * v
        cost += p.stiffness[i] * u * u + p.stiffness[i + 1] * v * v
    return cost


cdef void make_feasible(Problem* p, double* x) noexcept nogil:
    cdef unsigned char eligible[MAX_SECTIONS]
    cdef int k
    for k in range(p.sections):
        confine(x + 2 * k, p.radius[k], p.free[2 * k], p.free[2 * k + 1])
        eligible[k] = p.free[2 * k] and p.free[2 * k + 1] and p.stiffness[2 * k + 1] == 0
    if p.pair:
        pair_real_roots(x, p.numerators, eligible)
        pair_real_roots(x + 2 * p.numerators, p.sections - p.numerators, eligible + p.numerators)


cdef double finish_matrix(Problem* p, const double* x, double* gradient) noexcept nogil:
    """Add the penalty and cut out the fixed coefficients. Return the mean diagonal."""
    cdef int size = 2 * p.sections, stride = matrix_stride(p.sections), i, j
    cdef double scale = 0, shear, pull, v
    cdef double* block
    for i in range(0, size, 2):
        shear, v = p.shear[i // 2], x[i + 1] - p.anchor[i + 1]
        block = p.matrix + i * (stride + 1)
        pull = p.stiffness[i] * (x[i] - p.anchor[i] + shear * v)
        gradient[i] += pull
        gradient[i + 1] += shear * pull + p.stiffness[i + 1] * v
        block[0] += p.stiffness[i]
        block[stride] += p.stiffness[i] * shear
        block[stride + 1] += p.stiffness[i] * shear * shear + p.stiffness[i + 1]
    for i in range(size):
        if p.free[i]:
            scale += fabs(p.matrix[i * stride + i]) / size
    for i in range(size):
        if not p.free[i]:
            gradient[i] = 0
            for j in range(size):
                p.matrix[i * stride + j] = p.matrix[j * stride + i] = 0
            p.matrix[i * stride + i] = scale
    return scale


cdef bint hold_edges(
    Problem* p, const double* x, const double* direction, double sense, double scale,
    unsigned char* held,
) noexcept nogil:
    """Tie each section to the edges that it is on and that `sense * direction` would cross."""
    cdef int stride = matrix_stride(p.sections), k, edge
    cdef double normal[2]
    cdef double spring = EDGE_STIFFNESS * scale
    cdef double* block
    cdef bint added = False
    for k in range(p.sections):
        if p.radius[k] == INFINITY or is_inside(x + 2 * k, p.radius[k], EDGE_WIDTH):
            continue
        for edge in range(3):
            if held[k] >> edge & 1 or edge_excess(x + 2 * k, p.radius[k], edge) < -EDGE_WIDTH:
                continue
            edge_normal(p.radius[k], edge, normal)
            normal[0] *= p.free[2 * k]
            normal[1] *= p.free[2 * k + 1]
            if sense * (normal[0] * direction[2 * k] + normal[1] * direction[2 * k + 1]) > 0:
                block = p.matrix + 2 * k * (stride + 1)
                block[0] += spring * normal[0] * normal[0]
                block[stride] += spring * normal[0] * normal[1]
                block[stride + 1] += spring * normal[1] * normal[1]
                held[k] |= 1 << edge
                added = True
    return added


cdef bint damped_step(
    Problem* p, const double* gradient, double damping, double scale, double* step
) noexcept nogil:
    """Whether the damped matrix is positive definite, so that there is a step."""
    cdef int size = 2 * p.sections, stride = matrix_stride(p.sections), k, j, definite
    cdef double* factor = p.matrix + size * stride
    cdef double undamped[3 * MAX_SECTIONS]
    cdef int[3] places = [0, stride, stride + 1]
    cdef double* block
    if p.metric == NULL:
        solve_damped(p.matrix, gradient, damping * scale, size, stride, factor, step, &definite)
        return definite
    for k in range(p.sections):
        block = p.matrix + 2 * k * (stride + 1)
        for j in range(3):
            undamped[3 * k + j] = block[places[j]]
            block[places[j]] += damping * p.metric[3 * k + j]
    solve_damped(p.matrix, gradient, 0, size, stride, factor, step, &definite)
    for k in range(p.sections):
        for j in range(3):
            p.matrix[2 * k * (stride + 1) + places[j]] = undamped[3 * k + j]
    return definite


cdef Result minimize(Problem* p, double* x) noexcept nogil:
    """Improve x in place."""
    cdef double gradient[MAX_COEFFICIENTS]
    cdef double step[MAX_COEFFICIENTS]
    cdef double trial[MAX_COEFFICIENTS]
    cdef unsigned char held[MAX_SECTIONS]
    cdef int size = 2 * p.sections, i
    cdef double first_damping = LEAST_DAMPING, damping, scale, cost, longest, fall
    cdef Result result

    make_feasible(p, x)
    result = Result(total_cost(p, x), 0, 1, FAILED)
    if not result.cost < INFINITY:
        return result
    result.outcome = CONVERGED
    while result.iterations < p.max_iterations:
        if not p.derivatives(p, x, gradient, p.matrix):
            result.outcome = FAILED
            return result
        scale = finish_matrix(p, x, gradient)
        if not scale > 0:
            return result
        result.iterations += 1
        for i in range(p.sections):
            held[i] = 0
        hold_edges(p, x, gradient, -1, scale, held)

        damping = 0
        while True:
            if damped_step(p, gradient, damping, scale, step):
                if hold_edges(p, x, step, 1, scale, held):
                    continue
                longest = 0
                for i in range(size):
                    trial[i] = x[i] + step[i]
                    longest = max(longest, fabs(step[i]))
                make_feasible(p, trial)
                cost = total_cost(p, trial)
                result.evaluations += 1
                if cost < result.cost:
                    break
                if longest <= p.step_tolerance:
                    return result
            damping = damping * DAMPING_UP if damping else first_damping
            if damping > MOST_DAMPING:
                return result

        if damping == 0:
            first_damping = min(first_damping, LEAST_DAMPING)
        elif damping == first_damping:
            first_damping = max(first_damping * DAMPING_DOWN, 1e-14)
        else:
            first_damping = damping
        memcpy(x, trial, size * sizeof(double))
        fall, result.cost = result.cost - cost, cost
        if longest <= p.step_tolerance or fall <= p.cost_tolerance * cost:
            return result
    result.outcome = LIMIT
    return result

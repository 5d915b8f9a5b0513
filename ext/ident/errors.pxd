from polezero._ident._cascade cimport MAX_SECTIONS
from polezero._ident._marquardt cimport Problem


cdef struct Error:
    bint on_impulse
    bint hessian
    bint single  # the matrix may be summed in single precision
    int count  # terms 1..count are fitted; the arrays below start at term 0
    const double* target
    const double* weights  # of the squared residuals
    double a[MAX_SECTIONS]
    double b[MAX_SECTIONS]
    double sign[MAX_SECTIONS]
    double* model
    double* weighted  # weights * (model - target)
    double* reciprocals
    double* scratch
    double* g
    double* second


cdef class Workspace:
    cdef Problem problem
    cdef Error error
    cdef double* memory


# Both take a problem whose objective is an Error. The cost leaves its residual there.
cdef double error_cost(Problem* p, const double* x) noexcept nogil
cdef bint error_derivatives(
    Problem* p, const double* x, double* gradient, double* matrix
) noexcept nogil


cdef inline double target_energy(const Error* e) noexcept nogil:
    """The cost of a model with no roots."""
    cdef double energy = 1e-30
    cdef int n
    for n in range(1, e.count + 1):
        energy += e.weights[n] * e.target[n] * e.target[n]
    return energy

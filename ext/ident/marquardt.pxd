from polezero._ident._cascade cimport MAX_COEFFICIENTS, MAX_SECTIONS


cpdef enum Outcome:
    CONVERGED
    LIMIT  # of iterations
    FAILED  # the cost at the start is not finite, or the objective raised
    OVERFLOW  # of fixed-point arithmetic, in a solver that has it


cdef struct Problem:
    int sections
    int numerators  # these come first
    double radius[MAX_SECTIONS]
    unsigned char free[MAX_COEFFICIENTS]
    # With (u, v) a section less its anchor, the cost gains
    # stiffness[0] * (u + shear * v)^2 + stiffness[1] * v^2.
    double shear[MAX_SECTIONS]
    double stiffness[MAX_COEFFICIENTS]
    double anchor[MAX_COEFFICIENTS]
    bint pair
    int max_iterations
    double step_tolerance
    double cost_tolerance
    Py_ssize_t frame  # a tracker's row in its block, for a solver that keeps accounts
    void* objective
    # `derivatives` is only called at the point of the latest `cost`. It gives half the
    # gradient, and the lower triangle of half the matrix. It returns False to stop the search.
    double (*cost)(Problem*, const double* x) noexcept nogil
    bint (*derivatives)(Problem*, const double* x, double* gradient, double* matrix) noexcept nogil
    double* matrix  # with room for its factor after it
    # What damping adds to each section's block of the matrix, as (aa, ab, bb), which `derivatives`
    # may change. If NULL it is the identity, times the mean diagonal.
    double* metric


cdef struct Result:
    double cost
    int iterations
    int evaluations
    Outcome outcome


cdef inline int lane_count(int sections) noexcept nogil:
    return (sections + 3) & ~3


cdef inline int matrix_stride(int sections) noexcept nogil:
    return 2 * lane_count(sections) + 4


cdef Result minimize(Problem* p, double* x) noexcept nogil

from polezero._ident._marquardt cimport Problem, Result


cdef class Solver:
    cdef Result minimize(self, Problem* p, double* x) noexcept nogil
    cdef int check(self) except -1

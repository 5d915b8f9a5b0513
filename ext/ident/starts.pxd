from libc.math cimport M_PI

from polezero._cepstrum._spectrum cimport GRID
from polezero._ident._errors cimport Error


cdef struct Scan:
    # For each cell of the grid, the correlation of the residual with a pole pair there, scaled
    # so that its square is the cost that the pair could remove. It is negative at a dip.
    float score[GRID]


cdef void scan_residual(const Error* e, double radius, double partner, Scan* scan) noexcept nogil
cdef int best_cell(const Scan* scan, float sign, double low, double high) noexcept nogil


cdef inline double cell_angle(int cell) noexcept nogil:
    return (cell + 0.5) * M_PI / GRID

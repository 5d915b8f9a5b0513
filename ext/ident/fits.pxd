# `Fits` of ident/tracking/fits.py as a struct, with a row for each frame of a block.

from arrays cimport Rows, doubles, flags, ints, rows


cdef struct Fits:
    Rows sections  # a, b, a, b, ... by slot
    double* cost
    int* iterations
    double* misfit
    unsigned char* overflow


cdef inline Fits fits_of(fits, Py_ssize_t count) except *:
    return Fits(
        sections=rows(fits.sections, count),
        cost=doubles(fits.cost, count),
        iterations=ints(fits.iterations, count),
        misfit=doubles(fits.misfit, count),
        overflow=flags(fits.overflow, count),
    )

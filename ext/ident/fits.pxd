# The dataclasses of ident/tracking/fits.py as structs, with a row for each frame of a block.

from arrays cimport Rows, doubles, flags, ints, rows


cdef struct Plan:
    Rows start
    unsigned char* restarted
    Rows stiffness
    Rows anchor
    Rows shear


cdef struct Fits:
    Rows sections  # a, b, a, b, ... by slot
    double* cost
    int* iterations
    double* misfit
    unsigned char* overflow
    Plan plan


cdef inline Fits fits_of(fits, Py_ssize_t count) except *:
    return Fits(
        sections=rows(fits.sections, count),
        cost=doubles(fits.cost, count),
        iterations=ints(fits.iterations, count),
        misfit=doubles(fits.misfit, count),
        overflow=flags(fits.overflow, count),
        plan=Plan(
            start=rows(fits.plan.start, count),
            restarted=flags(fits.plan.restarted, count),
            stiffness=rows(fits.plan.stiffness, count),
            anchor=rows(fits.plan.anchor, count),
            shear=rows(fits.plan.shear, count),
        ),
    )

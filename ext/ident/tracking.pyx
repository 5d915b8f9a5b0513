"""Fits to one frame after another. ident/tracking/fixed_order.py and speech.py describe them."""

include "cosines.pxi"
include "cascade.pxi"
include "marquardt.pxi"
include "errors.pxi"
include "starts.pxi"

choose_simd()


cdef struct Frame:
    const double* cepstrum
    const double* weights
    int terms
    const double* impulse


cdef double target_energy(const Error* e) noexcept nogil:
    """The cost of a model with no roots."""
    cdef double energy = 1e-30
    cdef int n
    for n in range(1, e.count + 1):
        energy += e.weights[n] * e.target[n] * e.target[n]
    return energy


include "fixed_order.pxi"
include "model.pxi"
include "springs.pxi"
include "speech.pxi"

cdef inline void impulse_of(
    const double* cepstrum, Py_ssize_t terms, double* response, Py_ssize_t length
) noexcept nogil:
    """Recurrence (7.5): n h[n] is the sum over m of m c[m] h[n - m]."""
    cdef Py_ssize_t n, m
    cdef double total
    response[0] = 1
    for n in range(1, length):
        total = 0
        for m in range(1, min(n + 1, terms)):
            total += m * cepstrum[m] * response[n - m]
        response[n] = total / n

"""Channels -> their mean, leaving out those that are silent and turning those that are inverted.

Each output depends on that sample and earlier ones alone, through running averages of each
channel's power and of its product with the loudest channel, the leader.
"""

from libc.math cimport isfinite

cdef enum:
    OFFSET, POWER, PRODUCT, SIGN  # rows of the state, which has a column for each channel

cdef double MEMORY = 2.0  # seconds over which power and products are averaged
cdef double OFFSET_MEMORY = 0.01  # a constant offset is no sign of life or of polarity
cdef double QUIET = 1e-3  # below this share of the leader's power, a channel fades out
# Squared negative correlations at which a channel is turned, and turned back.
cdef double TURN = 0.25, TURN_BACK = 0.04


def mix(
    const double[:, ::1] block, double[::1] out, double[:, ::1] state, Py_ssize_t leader,
    double rate,
):
    """Fill `out`, update `state` (zeros at first, with ones in its last row); return the leader."""
    cdef Py_ssize_t n, c, channels = block.shape[1], loudest
    cdef double keep = 1 - 1 / (MEMORY * rate), follow = 1 / (OFFSET_MEMORY * rate)
    cdef double *offset = &state[OFFSET, 0]
    cdef double *power = &state[POWER, 0]
    cdef double *product = &state[PRODUCT, 0]
    cdef double *sign = &state[SIGN, 0]
    cdef const double *x
    cdef double total, lead, value, weight, weights, floor, bound
    with nogil:
        for n in range(block.shape[0]):
            x = &block[n, 0]
            total = 0
            for c in range(channels):
                total += x[c] * x[c]
            if not isfinite(total):  # pass the fault on, and keep it out of the averages
                out[n] = total
                continue

            loudest = leader
            for c in range(channels):
                value = x[c] - offset[c]
                power[c] = keep * power[c] + value * value
            for c in range(channels):
                if power[c] > 2 * power[loudest]:
                    loudest = c
            if loudest != leader:
                # The new leader's products with the others follow from the old one's.
                value = product[loudest] / product[leader] if product[leader] > 0 else 0
                for c in range(channels):
                    product[c] *= value
                leader = loudest
            lead = x[leader] - offset[leader]
            for c in range(channels):
                value = x[c] - offset[c]
                offset[c] += follow * value
                product[c] = keep * product[c] + value * lead
                if -1e-100 < offset[c] < 1e-100:  # denormal numbers are slow
                    offset[c] = 0
                if power[c] < 1e-200:
                    power[c] = product[c] = 0
            product[leader] = power[leader]

            total = weights = 0
            floor = QUIET * power[leader]
            for c in range(channels):
                if c != leader and power[c] > 0:
                    bound = (TURN if sign[c] == sign[leader] else TURN_BACK) * power[c]
                    if product[c] < 0 and product[c] * product[c] > bound * power[leader]:
                        sign[c] = -sign[leader]
                    else:
                        sign[c] = sign[leader]
                weight = 1 if power[c] >= floor else power[c] / floor
                total += weight * sign[c] * x[c]
                weights += weight
            out[n] = total / weights
    return leader

; The series of LOG, in units of 2^-15.

RATIO = 3 - sqrt(8)
CHEB0 = round(2 ** 15 * log(1 / (4 * RATIO)) / log(4))
CHEB1 = round(2 ** 15 * 2 * RATIO / log(4))
CHEB2 = round(2 ** 15 * -RATIO ** 2 / log(4))
CHEB3 = round(2 ** 15 * 2 * RATIO ** 3 / 3 / log(4))

from enum import IntEnum

class Outcome(IntEnum):
    CONVERGED = 0
    LIMIT = 1
    FAILED = 2
    OVERFLOW = 3

import numpy as np

cdef extern from "cosines.h" nogil:
    enum:
        GRID
        MOST_TERMS
    void combine_rows(const float*, const float*, int, int, float*)

# [n - 1, k] is the cosine of quefrency n at the middle of cell k of the grid.
COSINES = np.float32(
    np.cos(np.outer(np.arange(1, MOST_TERMS + 1), np.arange(GRID) + 0.5) * (np.pi / GRID))
)

from enum import IntEnum

import numpy as np

COSINES: np.ndarray

class Sound(IntEnum):
    AUDIBLE = 0
    SILENT = 1
    INVALID = 2

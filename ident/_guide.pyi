from typing import Any

import numpy as np

LAYERS: dict[str, tuple[int, int]]
OUTPUTS: dict[str, int]
UNITS: dict[str, Any]

class Guide:
    def __init__(self, layers: dict[str, np.ndarray], hindsight: bool) -> None: ...

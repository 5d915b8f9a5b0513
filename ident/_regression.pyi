from collections.abc import Sequence

import numpy as np

def standardise(values: np.ndarray) -> tuple[np.ndarray, float, float]: ...
def lagged_products(values: np.ndarray) -> tuple[float, float, float]: ...

class LadderKernel:
    def __init__(self, length: int, stages: int) -> None: ...
    def solve(
        self,
        output: np.ndarray,
        driver: np.ndarray,
        predicts: bool,
        stages: Sequence[tuple[int, int, bool]],
        sections: np.ndarray,
        exits: dict[str, float],
    ) -> tuple[float, int, np.ndarray, np.ndarray]: ...
    def products(self, parts: int) -> np.ndarray: ...
    def leftover(self, weights: np.ndarray) -> np.ndarray: ...

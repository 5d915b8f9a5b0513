from collections.abc import Sequence

import numpy as np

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

import numpy as np

class PitchKernel:
    def __init__(
        self,
        rate: float,
        hop: float,
        half: float,
        core: float,
        f0_min: float,
        f0_max: float,
        tuning: dict[str, float],
    ) -> None: ...
    def run(
        self,
        samples: np.ndarray,
        first: int,
        centres: np.ndarray,
        sound: np.ndarray,
        f0: np.ndarray,
        periodicity: np.ndarray,
        loudness: np.ndarray,
        rise: np.ndarray,
        clipped: np.ndarray,
    ) -> None: ...

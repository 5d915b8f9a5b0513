import numpy as np

TERMS: int

class EnvelopeKernel:
    def __init__(
        self,
        rate: float,
        hop: float,
        reach: float,
        window: float,
        ceiling: float,
        preemphasis: bool,
        tuning: dict[str, float],
    ) -> None: ...
    def run(
        self,
        samples: np.ndarray,
        first: int,
        centres: np.ndarray,
        f0: np.ndarray,
        periodicity: np.ndarray,
        loudness: np.ndarray,
        rise: np.ndarray,
        sound: np.ndarray,
        cepstrum: np.ndarray,
        weights: np.ndarray,
        terms: np.ndarray,
        ceiling: np.ndarray,
        talker: np.ndarray,
    ) -> None: ...

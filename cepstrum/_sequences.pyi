import numpy as np

def minimum_phase(cepstrum: np.ndarray, response: np.ndarray) -> None: ...
def interpolate(
    samples: np.ndarray,
    first: int,
    starts: np.ndarray,
    ratio: float,
    kernel: np.ndarray,
    half: float,
    frames: np.ndarray,
) -> None: ...

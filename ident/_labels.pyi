import numpy as np

def list_peaks(
    sections: np.ndarray, ceiling: np.ndarray, frequencies: np.ndarray, bandwidths: np.ndarray
) -> None: ...

class FormantKernel:
    def __init__(self, hop: float, tuning: dict[str, float]) -> None: ...
    def run(
        self,
        sections: np.ndarray,
        ceiling: np.ndarray,
        talker: np.ndarray,
        f0: np.ndarray,
        frequencies: np.ndarray,
        bandwidths: np.ndarray,
    ) -> None: ...

class ColumnKernel:
    def __init__(self) -> None: ...
    def run(self, sections: np.ndarray, roots: np.ndarray, pairs: int) -> None: ...

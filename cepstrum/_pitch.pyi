import numpy as np

from polezero._cepstrum.frames import Frames
from polezero._cepstrum.pitch import Pitch

class PitchKernel:
    def __init__(
        self,
        rate: float,
        hop: float,
        half: float,
        core: float,
        f0_min: float,
        f0_max: float,
        layers: dict[str, np.ndarray],
    ) -> None: ...
    def run(self, frames: Frames, pitch: Pitch) -> None: ...
    def candidates(self, frames: Frames) -> tuple[np.ndarray, np.ndarray]: ...

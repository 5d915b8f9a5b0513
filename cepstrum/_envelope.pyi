from polezero._cepstrum.frames import Frames
from polezero._cepstrum.targets import Targets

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
    def run(self, frames: Frames, targets: Targets) -> None: ...

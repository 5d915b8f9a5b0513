from typing import Any

from polezero._ident._engines import Solver

TUNING: Any

class SpeechFitter:
    def __init__(
        self,
        roles: dict[str, int],
        solver: Solver,
        ceiling: float,
        impulse_length: int,
        hessian: bool,
        emphasised: bool,
    ) -> None: ...

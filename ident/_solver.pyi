import numpy as np

from polezero._ident.solver.marquardt import _Compiled

SIMD: str
SECTION_LIMIT: int

def solve(
    x: np.ndarray,
    numerators: int,
    target: _Compiled,
    objective: object | None,
    free: np.ndarray | None,
    limits: dict[str, float],
) -> tuple[float, int, int, int]: ...
def evaluate(
    x: np.ndarray, numerators: int, target: _Compiled
) -> tuple[float, np.ndarray, np.ndarray]: ...
def confine_sections(sections: np.ndarray, radius: float, free: np.ndarray) -> None: ...
def pair_sections(sections: np.ndarray, eligible: np.ndarray) -> None: ...

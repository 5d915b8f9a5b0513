import numpy as np

SIMD: str
SECTION_LIMIT: int

def solve(
    x: np.ndarray,
    numerators: int,
    target: np.ndarray,
    weights: np.ndarray,
    on_impulse: bool,
    hessian: bool,
    objective: object | None,
    zero_radius: float,
    pole_radius: float,
    free: np.ndarray | None,
    pair: bool,
    max_iterations: int,
    step_tolerance: float,
    cost_tolerance: float,
) -> tuple[float, int, int, int]: ...
def evaluate(
    x: np.ndarray,
    numerators: int,
    target: np.ndarray,
    weights: np.ndarray,
    on_impulse: bool,
    hessian: bool,
) -> tuple[float, np.ndarray, np.ndarray]: ...
def confine_sections(sections: np.ndarray, radius: float, free: np.ndarray) -> None: ...
def pair_sections(sections: np.ndarray, eligible: np.ndarray) -> None: ...

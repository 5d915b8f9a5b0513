import numpy as np

class FixedOrderKernel:
    def __init__(
        self,
        numerators: int,
        free: np.ndarray,
        radius: float,
        on_impulse: bool,
        hessian: bool,
        warm: bool,
        length: int,
        lost: float,
        poor: float,
    ) -> None: ...
    def run(
        self,
        cepstrum: np.ndarray,
        weights: np.ndarray,
        terms: np.ndarray,
        impulse: np.ndarray,
        sections: np.ndarray,
        starts: np.ndarray,
        restarted: np.ndarray,
        cost: np.ndarray,
        iterations: np.ndarray,
        misfit: np.ndarray,
    ) -> None: ...

class SpeechKernel:
    def __init__(
        self,
        roles: list[int],
        second_order: list[int],
        hop: float,
        on_impulse: bool,
        hessian: bool,
        length: int,
        emphasised: bool,
        tuning: dict[str, float],
    ) -> None: ...
    def run(
        self,
        cepstrum: np.ndarray,
        weights: np.ndarray,
        terms: np.ndarray,
        impulse: np.ndarray,
        ceiling: np.ndarray,
        talker: np.ndarray,
        f0: np.ndarray,
        loudness: np.ndarray,
        sections: np.ndarray,
        starts: np.ndarray,
        stiffness: np.ndarray,
        anchor: np.ndarray,
        shear: np.ndarray,
        restarted: np.ndarray,
        cost: np.ndarray,
        iterations: np.ndarray,
        misfit: np.ndarray,
    ) -> None: ...

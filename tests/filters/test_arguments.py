"""What `fit` and `design` refuse, and that any legal request gives a stable filter."""

import numpy as np
import pytest
from filter_problems import START_7_1, magnitude, pole_radius
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from polezero import InputError, design, fit
from polezero._ident.solver.methods import METHODS

W, Y = np.linspace(0, 3, 20), 0.8 ** np.arange(20)
SHARED = [
    ({"poles": -1}, "poles must be a whole number from 0 to 64"),
    ({"zeros": 2.5}, "zeros must be a whole number"),
    ({"poles": 0, "zeros": 0}, "nothing to fit"),
    ({"poles": 12, "zeros": 12}, "too few (points|samples): 20 cannot determine 25"),
    ({"weights": np.ones(3)}, "weights has 3 values where 20"),
    ({"weights": -Y}, r"weights\[0\] is negative"),
    ({"weights": 0}, "all zero"),
    ({"norm": 0.5}, "norm must be 'minimax' or a number of 1 or more"),
    ({"norm": np.nan}, "norm must be"),
    ({"bits": 0}, "bits must be"),
    ({"max_radius": 1.1}, "max_radius must be above 0 and at most 1"),
    ({"method": "newton"}, "method must be one of auto, marquardt"),
    ({"method": "bfgs", "matrix": "hessian"}, "uses no matrix"),
    ({"method": "marquardt", "line_search": "armijo"}, "uses no line search"),
    ({"minimax": "charalambous"}, "set that norm too"),
    ({"seed": -1}, "seed must be"),
    ({"start": [1, 2, 3]}, "start must be an sos"),
    ({"start": START_7_1 * np.nan}, "start holds NaN"),
    ({"start": [[1, 0, 0, 0, 1, 0]]}, "whose a0"),
    ({"start": START_7_1, "poles": 2}, "the start has 4 poles"),
    ({"fixed": [True]}, "fixed needs a start"),
    ({"start": START_7_1, "fixed": [True]}, "for each entry of start"),
    ({"start": [[1, 0, 0, 1, 0, 2]], "fixed": [[0, 0, 0, 0, 0, 1]]}, "put a pole beyond"),
]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *SHARED,
        ({"output": []}, "output is empty"),
        ({"output": "abc"}, "real numbers"),
        ({"output": Y * 1j}, "real numbers"),
        ({"output": np.ones((20, 2))}, "one sequence"),
        ({"output": np.r_[Y, np.nan]}, r"output\[20\] is NaN"),
        ({"output": 0 * Y}, "output is all zeros"),
        ({"input": 0 * Y}, "input is all zeros"),
        ({"input": Y[:9]}, "input has 9 samples and the output 20"),
        ({"gain": 0}, "gain must be 'best' or"),
        ({"engine": "gpu"}, "engine must be one of"),
        ({"engine": "fixed", "input": Y}, "does not take input"),
    ],
)
def test_fit_refuses(arguments, message):
    with pytest.raises(InputError, match=message):
        fit(**{"output": Y} | arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *SHARED,
        ({"frequencies": W * 1000}, "above Nyquist .* give the sample rate"),
        ({"frequencies": W * 2000, "sample_rate": 8000}, r"6000 is above Nyquist \(4000 Hz\)"),
        ({"frequencies": W - 1}, "-1 is negative"),
        ({"frequencies": np.ones(20)}, "too few points: 1 "),
        ({"sample_rate": 0}, "sample_rate must be above 0"),
        ({"target": np.r_[Y[1:], np.nan]}, r"target\[19\] is NaN"),
        ({"target": np.r_[Y[1:], -np.inf]}, r"target\[19\] is infinite"),
        ({"target": Y[:5]}, "target has 5 values where 20"),
        ({"target": -Y, "response": "magnitude"}, "cannot be negative"),
        ({"target": 0, "response": "power"}, "all zeros"),
        ({"response": "phase"}, "response must be one of"),
        ({"offset": 3}, "offset needs a group-delay target"),
        ({"allpass": True}, "needs the response group-delay"),
        ({"delay": Y, "response": "group-delay"}, "delay goes with a magnitude"),
        ({"delay": np.nan}, "NaN at every frequency"),
        ({"delay_weights": Y}, "needs a delay"),
        ({"sampling": "variable"}, "only to norm='minimax'"),
    ],
)
def test_design_refuses(arguments, message):
    with pytest.raises(InputError, match=message):
        design(**{"frequencies": W, "target": Y} | arguments)


@pytest.mark.filterwarnings("error", "ignore::polezero.InputWarning")
@settings(max_examples=7)
@given(st.integers(0, 2**32))
def test_any_request_gives_a_stable_filter_and_its_true_error(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    poles = pick(0, 1, 2, 3, 5)
    options = {
        "poles": poles,
        "zeros": int(rng.integers(not poles, 5)),
        "norm": pick(2, 2, 1, 3, "minimax"),
        "bits": pick(None, None, None, None, 2, 12),
        "max_radius": pick(None, 0.3, 1),
        "method": pick(*METHODS),
        "restarts": 1,
        "max_iterations": 4,
    }
    u, y = rng.standard_normal(20), pick(rng.random(20), 1.0 * (W < 1), np.ones(20), Y)
    response = pick("output", "magnitude", "power", "log-magnitude", "group-delay")
    found = fit(y, u, **options) if response == "output" else design(W, y, response, **options)
    assert pole_radius(found.sos) <= (options["max_radius"] or 0.999999)
    if response == "output":
        error = signal.sosfilt(found.sos, u) - y
    elif response in ("magnitude", "power"):
        error = magnitude(found.sos, W) ** (1 + (response == "power")) - y
    else:  # a root on the circle leaves a logarithm or a delay to rounding
        assert np.isfinite(found.max_error)
        return
    assert found.max_error == pytest.approx(np.abs(error).max(), rel=1e-4, abs=1e-7)

import numpy as np
import pytest
from filter_problems import (
    GENERATOR_7_1,
    START_7_1,
    coefficient_error,
    impulse,
    noisy_record,
    pole_radius,
    random_system,
    steiglitz_mcbride_cost,
)
from numpy.testing import assert_allclose
from scipy import signal

from polezero import InputWarning, fit

NOISE = np.random.default_rng(0).standard_normal(400)
RESPONSE = impulse(GENERATOR_7_1, 50)


def test_random_systems_are_recovered():
    rng, recovered = np.random.default_rng(1), 0
    for _ in range(100):
        (b, a), u = random_system(rng), rng.standard_normal(400)
        found = fit(signal.lfilter(b, a, u), u, len(a) - 1, len(b) - 1)
        recovered += coefficient_error(found.sos, b, a) < 1e-6
    assert recovered >= 95


@pytest.mark.parametrize("seed", range(4))
def test_with_noise_it_is_no_worse_than_steiglitz_mcbride(seed):
    rng = np.random.default_rng(seed)
    b, a = random_system(rng)
    (u, y), orders = noisy_record(rng, b, a, decibels=20, length=400), (len(a) - 1, len(b) - 1)
    found = fit(y, u, *orders, restarts=2)
    assert found.cost == pytest.approx(np.sum((signal.sosfilt(found.sos, u) - y) ** 2))
    assert found.cost <= steiglitz_mcbride_cost(y, u, *orders) * (1 + 1e-9)


@pytest.mark.parametrize("driven", [False, True])
@pytest.mark.parametrize(
    ("b", "a"),
    [
        pytest.param([2], [1, -0.9], id="one pole"),
        pytest.param([0.3, -1, 2, 0.7], [1], id="no poles"),
        pytest.param(*signal.butter(5, 0.3), id="odd, zeros on the circle"),
        pytest.param(np.poly([2.5, -1.2 + 1j, -1.2 - 1j]), [1, -1, 0.5], id="zeros outside"),
        pytest.param([0, 0, -0.4, 0.1], [1, -1.5, 0.7], id="delayed and inverted"),
        pytest.param(*signal.cheby1(4, 1, 0.02), id="narrow"),
    ],
)
def test_known_systems(b, a, driven):
    u = NOISE if driven else signal.unit_impulse(400)
    found = fit(signal.lfilter(b, a, u), u if driven else None, len(a) - 1, len(b) - 1)
    assert coefficient_error(found.sos, np.array(b), np.array(a)) < 1e-6


def test_an_odd_order_is_not_rounded_up():
    found = fit(RESPONSE, poles=3, zeros=1)
    assert np.count_nonzero(found.sos[:, [2, 5]], axis=0).tolist() == [0, 1]


def test_a_start_reaches_zeros_on_the_other_side_of_the_circle():
    system = [[1, -2.5, 2, 1, -1, 0.6]]
    assert_allclose(fit(impulse(system, 60), start=[[1, 0.5, 0.2, 1, 0, 0.1]]).sos, system)


def test_weights():
    spoiled, weights = RESPONSE.copy(), np.linspace(2, 1, 50)
    spoiled[[5, 20]] += 3
    found = fit(spoiled, weights=weights)
    assert found.cost == pytest.approx(np.sum((weights * (impulse(found.sos, 50) - spoiled)) ** 2))
    weights[[5, 20]] = 0
    assert_allclose(impulse(fit(spoiled, weights=weights).sos, 50), RESPONSE, atol=1e-9)


def test_the_1_norm_ignores_an_outlier():
    y = signal.sosfilt(GENERATOR_7_1, NOISE)
    found = fit(y + 5 * signal.unit_impulse(400, 99), NOISE, norm=1, restarts=0)
    assert_allclose(signal.sosfilt(found.sos, NOISE), y, atol=1e-5)


@pytest.mark.parametrize("method", ["auto", "greenstadt", "bfgs"])
def test_fixed_coefficients_stay_and_the_rest_are_best(method):
    fixed = np.zeros((2, 6), dtype=bool)
    fixed[0, 2] = fixed[1, 4] = True
    found = fit(RESPONSE, start=START_7_1, fixed=fixed, method=method)
    assert found.sos[fixed].tolist() == [0.75, 0]
    for place in [(0, 1), (0, 4), (0, 5), (1, 5)]:
        for step in (-1e-4, 1e-4):
            moved = found.sos.copy()
            moved[place] += step
            assert np.sum((impulse(moved, 50) - RESPONSE) ** 2) > found.cost


def test_the_gain_is_held_or_fitted():
    held, best = (fit(RESPONSE, poles=2, zeros=0, gain=gain) for gain in (None, "best"))
    assert held.gain == 1
    assert best.gain != 1
    assert best.cost < held.cost
    assert fit(RESPONSE, poles=2, zeros=0, gain=0.5).sos[0, 0] == 0.5


@pytest.mark.parametrize("radius", [None, 0.8])
def test_an_unstable_system_gets_a_stable_model(radius):
    found = fit(1.05 ** np.arange(60), poles=2, zeros=1, max_radius=radius)
    assert pole_radius(found.sos) <= (radius or 0.999999)


@pytest.mark.parametrize("scale", [1e-120, 1e120])
def test_the_scale_does_not_matter(scale):
    assert_allclose(impulse(fit(RESPONSE * scale).sos, 50) / scale, RESPONSE, atol=1e-9)


def test_a_long_record_is_fitted_whole():
    b, a = signal.cheby1(2, 1, 0.3)
    u, y = noisy_record(np.random.default_rng(2), b, a, decibels=10, length=40_000)
    found = fit(y, u, 2, 2, restarts=2)
    assert found.cost <= steiglitz_mcbride_cost(y, u, 2, 2, iterations=8)
    assert coefficient_error(found.sos, b, a) < 0.05


def test_a_delay_beyond_the_zeros_is_named():
    with pytest.warns(InputWarning, match="starts 5 samples late"):
        fit(np.pad(RESPONSE, (5, 0)), restarts=0)


def test_bits_do_better_than_rounding_with_its_best_gain():
    response = impulse(signal.ellip(4, 1, 40, 0.15, output="sos"), 200)
    found = fit(response, zeros=4, bits=6)
    rounded = np.round(fit(response, zeros=4).sections * 64) / 64
    assert not np.any(found.sections * 64 % 1)
    assert found.cost < 0.9 * np.linalg.lstsq(impulse(rounded, 200)[:, None], response)[1].item()


@pytest.mark.parametrize("engine", ["fixed", "gasp"])
def test_the_16_bit_engines_take_odd_orders_and_find_a_start(engine):
    response = impulse([[3, 1.5, 0, 1, -0.8, 0], [1, 0, 0, 1, -0.5, 0.6]], 50)
    found = fit(response, poles=3, zeros=1, engine=engine)
    assert_allclose(impulse(found.sos, 50), response, atol=2e-3)
    assert (found.machine_time is not None) == (engine == "gasp")

"""The results of the thesis and of Bandler and Srinivasan."""

import numpy as np
import pytest
from filter_problems import (
    COLUMN_A,
    COSTS,
    group_delay,
    impulse,
    magnitude,
    magnitude_cost,
    solve_example,
    solve_line_filter,
    table,
    table_7_1,
    thesis_starts,
)
from numpy.testing import assert_allclose
from pytest import approx  # noqa: PT013


@pytest.mark.parametrize(("matrix", "in_thesis"), [("gauss-newton", 5), ("hessian", 8)])
def test_table_7_1(matrix, in_thesis):
    error, iterations = table_7_1(matrix)
    assert error < 1e-6
    assert iterations <= in_thesis


def test_example_a():
    found, (w, target) = solve_example("a"), table("a")
    errors = 20 * np.log10(magnitude(found.sos, w)) - target
    assert found.cost == approx(COSTS["a"], abs=5e-8)
    assert found.cost == approx(np.sum((errors * np.log(10) / 10) ** 2))
    assert found.max_error == approx(np.abs(errors).max())


def test_example_b_reaches_the_good_minimum():
    costs = [solve_example("b", seed=seed).cost for seed in range(20)]
    assert np.isclose(costs, COSTS["b"], rtol=1e-5).sum() >= 19


def test_example_c():
    found, (w, target) = solve_example("c"), table("c")
    errors = group_delay(found.sos, w) - target
    assert found.cost == approx(COSTS["c"], abs=5e-6)
    assert found.cost == approx(len(w) * errors.var())
    assert found.offset == approx(errors.mean())
    assert_allclose(magnitude(found.sos, 64), 1)


def test_example_d_from_column_a():
    found, (w, target, weights, delay, _) = solve_example("d", start=COLUMN_A), table("d")
    passband = w[~np.isnan(delay)]
    shape = np.sum((weights * (magnitude(found.sos, w) - target)) ** 2)
    assert found.cost <= 1.373
    assert found.cost == approx(shape + len(passband) * group_delay(found.sos, passband).var())


def test_example_e():
    found = solve_example("e")
    assert found.cost == approx(COSTS["e"], abs=5e-11)
    assert found.cost == approx(np.sum((impulse(found.sos, 31) - table("e")) ** 2))
    assert_allclose(found.sos[:, 4:], [[0.769033, 0.445077], [-0.595955, 0.865345]], atol=2e-6)


def test_example_e_from_random_starts():
    costs = [solve_example("e", start=start).cost for start in thesis_starts("e", 30)]
    assert np.isclose(costs, COSTS["e"], rtol=1e-6, atol=0).sum() >= 29


def test_differentiator_at_six_bits():
    found = solve_example("differentiator", bits=6)
    assert (found.sections * 64).tolist() == [[64, -23, -41, 64, 53, 6]]
    assert found.cost == approx(magnitude_cost(found.sos, *table("differentiator")))
    assert found.cost == approx(2.9344e-4, abs=5e-9)


def test_line_filter_free():
    found = solve_line_filter()
    assert found.cost == approx(3.950e-5, abs=5e-9)
    assert_allclose(found.x, [3.151, 0.4416, 4.419, 0.4416, 3.151], rtol=1e-3)


@pytest.mark.parametrize("formulation", [1, 2])
def test_line_filter_bounded(formulation):
    found = solve_line_filter(formulation)
    assert found.cost == approx(3.255e-3, abs=5e-7)
    assert_allclose(found.x, [1.760, 0.5, 2, 0.5, 1.760], rtol=1e-3)

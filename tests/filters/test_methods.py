"""Direction rules and line searches, alone and on Example A."""

import numpy as np
import pytest
from filter_problems import COSTS, magnitude, pole_radius, solve_example, table, thesis_starts
from numpy.testing import assert_allclose
from scipy import optimize

from polezero._ident.solver import secant
from polezero._ident.solver.line_search import LINE_SEARCHES, Line
from polezero._ident.solver.methods import MATRICES, MATRIX_METHODS, MATRIX_RULES, METHODS
from polezero._ident.solver.search import MINIMAX

pytestmark = pytest.mark.filterwarnings("ignore:the filter peaks")  # of unfinished searches
START = thesis_starts("a", 1)[0]
CHOICES = [
    *({"method": name, "matrix": matrix} for name in MATRIX_METHODS for matrix in MATRICES),
    *({"method": name} for name in METHODS if name not in MATRIX_METHODS),
    *(
        {"method": name, "line_search": search}
        for name in ("line-marquardt", "bfgs")
        for search in LINE_SEARCHES
    ),
]


@pytest.mark.parametrize("options", CHOICES, ids=lambda options: " ".join(options.values()))
def test_every_method_solves_example_a(options):
    found = solve_example("a", start=START, **options)
    assert found.cost == pytest.approx(COSTS["a"], abs=5e-8)
    assert found.status == "converged"


@pytest.mark.parametrize("minimax", MINIMAX)
def test_every_minimax_algorithm_solves_example_a(minimax):
    start, (w, target) = solve_example("a", start=START).sos, table("a")

    def margins(point):
        sos = start.copy()
        sos[0, :3], sos[:, 4:] = point[:3], point[3:7].reshape(2, 2)
        errors = 20 * np.log10(magnitude(sos, w)) - target
        return point[7] - np.r_[errors, -errors]

    best = optimize.minimize(
        lambda point: point[7],
        np.r_[start[0, :3], start[:, 4:].ravel(), 2],
        constraints={"type": "ineq", "fun": margins},
    )
    found = solve_example("a", start=start, norm="minimax", minimax=minimax)
    assert found.max_error == pytest.approx(best.fun, rel=1e-3)


def test_the_names_choose_different_methods():
    names = set(METHODS) - {"auto", "broyden-symmetric"}  # these begin as marquardt and bfgs do
    costs = [solve_example("a", start=START, method=name, max_iterations=5).cost for name in names]
    assert np.diff(np.sort(costs)).min() > 1e-9


def test_sr1_solves_example_b_as_in_table_5_27():
    runs = (
        solve_example("b", start=start, method="sr1", max_iterations=600)
        for start in thesis_starts("b", 3)
    )
    assert any(run.cost == pytest.approx(COSTS["b"], rel=1e-5) for run in runs)


@pytest.mark.parametrize("method", ["marquardt-scaled", "gill-murray", "bfgs", "simplex"])
def test_methods_slide_along_the_radius_limit(method):
    found = solve_example("a", start=START, method=method, max_radius=0.7)
    assert 0.6999 < pole_radius(found.sos) <= 0.7
    assert found.cost == pytest.approx(solve_example("a", start=START, max_radius=0.7).cost, 1e-4)


def test_the_iteration_limit_is_reported():
    found = solve_example("a", start=START, max_iterations=2)
    assert (found.iterations, found.status) == (2, "limit")


@pytest.mark.parametrize("name", MATRIX_RULES)
def test_rules_give_newtons_step_or_else_a_way_down(name):
    rng = np.random.default_rng(0)
    for _ in range(20):
        root, (x, g) = rng.standard_normal((6, 6)), rng.standard_normal((2, 6))
        definite = root @ root.T + np.eye(6)
        assert_allclose(MATRIX_RULES[name]()(x, g, definite), -np.linalg.solve(definite, g))
        assert MATRIX_RULES[name]()(x, g, root + root.T) @ g < 0


@pytest.mark.parametrize("name", ["gill-murray", "fletcher-freeman"])
def test_a_saddle_is_left(name):
    matrix = np.array([[2.0, 3], [3, 1]])
    step = MATRIX_RULES[name]()(np.zeros(2), np.zeros(2), matrix)
    assert step @ matrix @ step < -0.01


@pytest.mark.parametrize("name", ["bfgs", "dfp", "sr1", "broyden", "symmetric_broyden"])
def test_updates_meet_the_secant_equation(name):
    s, y = np.array([1.0, 2, 0.5]), np.array([0.5, 1.5, -0.2])
    assert_allclose(getattr(secant, name)(np.diag([0.5, 0.3, 1]), s, y) @ y, s)


def test_sr1_stays_positive_definite():
    updated = secant.sr1(np.eye(2), np.array([0.5, 2]), np.array([1.0, 0]) * 0.6)
    assert np.linalg.eigvalsh(updated)[0] > 0


@pytest.mark.parametrize("least", [0.003, 0.4, 30])
@pytest.mark.parametrize("name", LINE_SEARCHES)
def test_line_searches(name, least):
    def cost(length):
        return np.hypot(1, length / least - 1)

    def slope(length):
        return (length / least - 1) / least / cost(length)

    length, reached = LINE_SEARCHES[name](Line(cost, slope, cost(0), slope(0)))
    assert reached == cost(length) < cost(0) + 1e-4 * length * slope(0)
    if name == "fletcher":
        assert slope(length) >= 0.7 * slope(0)
    if name in ("brent", "golden"):
        assert length == pytest.approx(least, rel=5e-3)

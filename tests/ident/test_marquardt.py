import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, signal

from polezero._ident.solver.cascade import Cascade, confine, from_polar, pair_real_roots, roots
from polezero._ident.solver.marquardt import Target, evaluate, minimize

MATRICES = ["gauss-newton", "hessian"]
GENERATOR_7_1 = Cascade(
    np.array([[-1.718445, 0.864929]]), np.array([[-1.272766, 0.809998], [-0.099976, -0.559998]])
)
START_7_1 = Cascade(np.array([[-1.5, 0.75]]), np.array([[-1.0, 0.5], [0.0, -0.5]]))


def impulse(model, length):
    return signal.sosfilt(model.sos(), signal.unit_impulse(length))


def cepstrum(model, length):
    response = signal.sosfreqz(model.sos(), 8192, whole=True)[1]
    return 2 * np.fft.ifft(np.log(np.abs(response))).real[:length]


SEQUENCES = {"impulse": impulse, "cepstrum": cepstrum}


def random_model(rng, zeros, poles):
    sections = from_polar(rng.uniform(0.3, 0.9, zeros + poles), rng.uniform(0, 3, zeros + poles))
    return Cascade(sections[:zeros], sections[zeros:])


def central_differences(function, x, step=1e-6):
    return np.array(
        [(function(x + d) - function(x - d)) / (2 * step) for d in step * np.eye(len(x))]
    )


@pytest.mark.parametrize("error", SEQUENCES)
@pytest.mark.parametrize(("zeros", "poles"), [(0, 1), (1, 0), (1, 3), (3, 6), (2, 3)])
def test_cost_and_derivatives_agree_with_scipy_and_finite_differences(error, zeros, poles):
    rng = np.random.default_rng(zeros + 10 * poles)
    model, values, weights = random_model(rng, zeros, poles), *rng.uniform(0.5, 2, (2, 30))
    x = model.vector()

    def residuals(x):
        return (weights * (SEQUENCES[error](model.with_vector(x), 30) - values))[1:]

    def at(x, matrix="hessian"):
        return evaluate(Target(values, error, weights, matrix), model.with_vector(x))

    cost, gradient, hessian = at(x)
    jacobian = central_differences(residuals, x)
    close = {"rtol": 1e-6, "atol": 1e-7 * np.abs(hessian).max()}
    assert cost == pytest.approx(np.sum(residuals(x) ** 2), rel=1e-9)
    np.testing.assert_allclose(gradient, central_differences(lambda x: at(x)[0], x), **close)
    np.testing.assert_allclose(hessian, central_differences(lambda x: at(x)[1], x), **close)
    np.testing.assert_allclose(at(x, "gauss-newton")[2], 2 * jacobian @ jacobian.T, **close)


@pytest.mark.parametrize("matrix", MATRICES)
@pytest.mark.parametrize("error", SEQUENCES)
def test_table_7_1_is_recovered(error, matrix):
    found = minimize(Target(SEQUENCES[error](GENERATOR_7_1, 50), error, matrix=matrix), START_7_1)
    assert found.status == "converged"
    np.testing.assert_allclose(found.model.vector(), GENERATOR_7_1.vector(), atol=1e-8)


@pytest.mark.parametrize(("matrix", "published"), [("gauss-newton", 5), ("hessian", 8)])
def test_table_7_1_takes_no_more_iterations_than_in_the_thesis(matrix, published):
    target = Target(impulse(GENERATOR_7_1, 50), matrix=matrix)
    found = minimize(target, START_7_1, max_iterations=published)
    assert np.linalg.norm(found.model.vector() - GENERATOR_7_1.vector()) < 10 * 2**-14


@pytest.mark.parametrize("matrix", MATRICES)
@pytest.mark.parametrize("zeros", [[-1.2, 1.3], [-2.1, 1.05], [0.3, -1.2]])
def test_the_search_slides_along_the_boundary_to_the_constrained_minimum(zeros, matrix):
    outside = Cascade(np.array([zeros]), from_polar([0.8], [2.0]))
    target = Target(impulse(outside, 40), matrix=matrix)
    start = Cascade(np.zeros((1, 2)), from_polar([0.6], [1.8]))
    found = minimize(target, start, zero_radius=0.95)
    triangle = optimize.LinearConstraint(
        [[0, 1, 0, 0], [0.95, -1, 0, 0], [-0.95, -1, 0, 0]], ub=0.95**2
    )
    reference = optimize.minimize(
        lambda x: np.sum((impulse(start.with_vector(x), 40) - target.values) ** 2),
        found.model.vector() * 0.99,
        method="SLSQP",
        constraints=triangle,
        tol=1e-13,
    )
    assert np.abs(roots(found.model.numerator)).max() == pytest.approx(0.95, abs=1e-6)
    assert found.cost == pytest.approx(reference.fun, rel=1e-6)


def test_pairing_escapes_the_false_minimum_of_figure_4_20():
    truth = Cascade(np.zeros((0, 2)), np.array([[-0.2, 0.26], [-0.05, -0.765]]))
    start = Cascade(np.zeros((0, 2)), np.array([np.poly([0.9, 0.2]), np.poly([0, -0.8])])[:, 1:])
    target = Target(impulse(truth, 60))
    assert minimize(target, start, pair=False).cost > 1e-3
    assert minimize(target, start).cost < 1e-20


def test_fixed_coefficients_stay():
    truth = Cascade(np.array([[0.5, 0.0]]), from_polar([0.9], [1.0]))
    start = Cascade(np.array([[0.0, 0.0]]), from_polar([0.5], [1.4]))
    found = minimize(Target(impulse(truth, 40)), start, free=np.array([1, 0, 1, 1]))
    assert found.model.numerator[0, 1] == 0
    np.testing.assert_allclose(found.model.vector(), truth.vector(), atol=1e-8)


class Rosenbrock:
    def cost(self, x):
        return optimize.rosen(x)

    def derivatives(self, x):
        return optimize.rosen_der(x), optimize.rosen_hess(x)


def test_an_objective_in_python_is_minimised_and_its_errors_surface():
    start = Cascade(np.array([[-1.2, 1.0]]), np.zeros((0, 2)))
    found = minimize(Rosenbrock(), start, zero_radius=np.inf)
    np.testing.assert_allclose(found.model.vector(), 1, atol=1e-8)
    broken = Rosenbrock()
    broken.derivatives = lambda x: 1 / 0
    with pytest.raises(ZeroDivisionError):
        minimize(broken, start)


@given(st.floats(-5, 5), st.floats(-5, 5), st.floats(0.1, 1))
def test_confine_gives_the_nearest_stable_section(a, b, radius):
    inside = confine([a, b], radius)[0]
    assert np.abs(roots(inside)).max() <= radius + 1e-7
    corners = np.array([[0, -1], [2 / radius, 1], [-2 / radius, 1]]) * radius**2
    assert ((corners - inside) @ ([a, b] - inside) <= 1e-9).all()


@given(st.lists(st.tuples(st.floats(-1, 1), st.floats(-1, 1)), min_size=1, max_size=5))
def test_pairing_keeps_the_roots_and_joins_the_closest(pairs):
    paired = pair_real_roots([np.poly(pair)[1:] for pair in pairs])
    found, given_roots = roots(paired).real, np.sort(np.ravel(pairs))
    np.testing.assert_allclose(np.sort(found.ravel()), given_roots, atol=1e-6)
    assert np.ptp(found, axis=1).min() <= np.diff(given_roots).min() + 1e-6


@given(st.integers(0, 2**32), st.sampled_from(list(SEQUENCES)), st.sampled_from(MATRICES))
def test_any_target_gives_a_stable_minimum_phase_model_no_worse_than_the_start(seed, error, matrix):
    rng = np.random.default_rng(seed)
    start, target = random_model(rng, 2, 3), Target(rng.standard_normal(40), error, matrix=matrix)
    found = minimize(target, start)
    assert np.abs(roots(found.model.vector().reshape(-1, 2))).max() < 1
    assert found.cost <= evaluate(target, start)[0]

"""The fixed-point model against floating point: NumPy, SciPy, and finite differences."""

import ast
from dataclasses import replace

import numpy as np
import pytest
from gasp_rig import GENERATOR, INITIAL_TRY, as_sos, impulse_response, numbers, values
from scipy import signal
from support import ROOT
from synthesis import thesis_signal

from polezero._gasp import job, words
from polezero._gasp.fixed import dconv, linear, sequences
from polezero._gasp.fixed.arithmetic import WIDE, WORD


def assert_near(found, exact, share):
    assert np.abs(found - exact).max() <= share * np.abs(exact).max()


@pytest.mark.parametrize("preemphasis", [False, True])
def test_dconv_stage_by_stage(preemphasis):
    samples = job.digitise(thesis_signal().samples[256:512])
    level = np.r_[samples[0], samples[:-1]] if preemphasis else samples.mean()
    exact = np.pad((samples - level) * np.hamming(256), (0, 256)) / 4096
    windowed = dconv.window(samples, preemphasis)
    assert_near(values(windowed), exact, 2e-4)
    assert_near(values(dconv.rfft(windowed)).view(complex), np.fft.rfft(exact), 1e-3)

    cepstrum = np.fft.irfft(2 * np.log(np.abs(np.fft.rfft(exact))))[:49] * (np.arange(49) > 0)
    gamma = dconv.cepstrum(windowed, 48)
    assert_near(values(gamma)[1:] / np.arange(1, 49), cepstrum[1:], 3e-3)
    response = np.fft.irfft(np.exp(np.fft.rfft(cepstrum, 4096)))[:125]
    assert_near(values(dconv.target(gamma, 125)), response, 3e-3)


@pytest.mark.parametrize(("angle", "share"), [(0.05, 1e-3), (0.3, 5e-4), (1.5, 1e-3), (2.8, 3e-3)])
def test_the_recursive_filter_keeps_its_precision_at_low_resonances(angle, share):
    a, b = job.to_coefficients(np.array([-2 * 0.99 * np.cos(angle), 0.99**2]))
    pulse = np.eye(1, 300, dtype=int)[0]
    exact = signal.lfilter([1], [1, a / job.ONE, b / job.ONE], pulse)
    assert_near(values(sequences.recursive(job.Block(pulse * job.ONE, 8), a, b, 1)), exact, share)


@pytest.mark.parametrize("on_cepstrum", [False, True])
def test_the_gradient_and_the_hessian_match_finite_differences(on_cepstrum):
    n = np.arange(40)
    weights = np.sqrt(n) if on_cepstrum else np.ones(40)
    own, cross, anchor = np.full(6, 0.5), np.tile([0.25, 0], 3), GENERATOR.ravel()

    def sequence(x):
        sos = as_sos(np.reshape(x, (3, 2)))
        if on_cepstrum:
            return np.fft.irfft(2 * np.log(np.abs(np.fft.rfft(impulse_response(sos, 1024)))))[:40]
        return impulse_response(sos, 40)

    def half_cost(x):
        pulls = own * (x - anchor) + cross * np.roll(x - anchor, -1)
        return (np.sum((weights * (target - sequence(x))) ** 2) + pulls @ pulls) / 2

    def slopes(function, x):
        return np.array([function(x + h) - function(x - h) for h in 1e-4 * np.eye(6)]) / 2e-4

    target, x = sequence(GENERATOR), INITIAL_TRY.ravel()
    as_words = [tuple(map(words.from_value, part)) for part in (own, cross, anchor, weights)]
    setup = job.Setup(
        (job.section_within(1),) * 3, 1, 40, springs=tuple(map(job.Spring, *as_words[:3]))
    )
    if on_cepstrum:
        setup = replace(setup, weights=as_words[3])
    residuals = sequences.Residuals(setup, job.to_block(target * n if on_cepstrum else target))
    point = residuals.egen(job.to_coefficients(x))
    filtered = residuals.gseq(point)
    gradient, matrix = residuals.mgen(point, filtered)
    residuals.secdr(point, filtered, matrix)

    assert point.cost / 2**WIDE == pytest.approx(2 * half_cost(x), rel=1e-3)
    assert_near(np.array(gradient, float) / 2**WIDE, slopes(half_cost, x), 1e-3)
    hessian = slopes(lambda y: slopes(half_cost, y), x)[np.tril_indices(6)]
    assert_near(np.array([v / 2**WIDE for row in matrix for v in row]), hessian, 1e-3)


def test_the_linear_equations_are_solved():
    rng = np.random.default_rng(0)
    columns, gradient = rng.normal(size=(40, 8)) * 5, rng.normal(size=8)
    matrix = columns.T @ columns
    rows = [numbers(map(words.from_value, row[: j + 1])) for j, row in enumerate(matrix)]
    factors = linear.gchol(rows, 16 << WORD, [False] * 8)
    step = np.array(linear.backsb(factors, numbers(map(words.from_value, gradient)))) / 2**WORD
    assert_near(step, np.linalg.solve(matrix + 16 * np.eye(8), -gradient), 2e-2)
    rows[5][5] = 0
    assert linear.gchol(rows, 0, [False] * 8) is None


def test_the_model_imports_nothing_of_the_simulator():
    imported = {
        f"{node.module}.{name.name}"
        for path in (ROOT / "src/polezero/_gasp/fixed").glob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("polezero")
        for name in node.names
    }
    assert {name.split(".")[2] for name in imported} == {"fixed", "job", "words"}

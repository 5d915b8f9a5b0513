"""The engines `fixed` and `gasp` in `track`, `Tracker` and `fit`: each other, and `native`."""

from functools import cache

import numpy as np
import pytest
import soundfile
from gasp_rig import GENERATOR, INITIAL_TRY, as_sos, impulse_response
from msgspec import structs
from scipy import signal
from support import DEMO
from synthesis import thesis_signal, utterance

import polezero
from polezero import InputError, InputWarning
from polezero._gasp import job, processors
from polezero._gasp.assembler import assemble
from polezero._gasp.driver import firmware
from polezero._gasp.fixed.marquardt import Model
from polezero._streams.track import FRAME_FIELDS, concatenate

ENGINES = ["fixed", "gasp"]


@cache
def audio(name):
    if name == "demo":
        return soundfile.read(DEMO)
    made = thesis_signal() if name == "7.7" else utterance("amiu", f0=210, scale=1.15, seed=3)
    return made.samples, made.rate


@cache
def tracked(name, engine, **settings):
    return polezero.track(*audio(name), engine=engine, **settings)


def assert_same(first, second, but=()):
    for name in set(FRAME_FIELDS) - set(but):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name), name)


def assert_bit_for_bit(model, machine):
    assert_same(model, machine, but=["machine_time"])
    words = machine.sos[~np.isnan(machine.sos)] * 2**14
    assert (words == np.rint(words)).all()
    assert np.isnan(model.machine_time).all()
    assert (machine.machine_time[machine.iterations > 0] > 0).all()


CASES = [
    ("7.7", {"preset": "thesis"}),
    ("7.7", {"preset": "thesis", "matrix": "hessian"}),
    ("demo", {"preset": "thesis"}),
    ("demo", {"preset": "speech"}),
    ("woman", {"preset": "thesis"}),
    ("woman", {"preset": "speech"}),
]


@pytest.mark.parametrize(("name", "settings"), CASES)
def test_gasp_equals_fixed(name, settings):
    machine = tracked(name, "gasp", **settings)
    assert_bit_for_bit(tracked(name, "fixed", **settings), machine)
    assert machine.iterations.mean() > 2
    assert "overflow" not in machine.status


@pytest.mark.parametrize(("name", "settings"), CASES)
def test_pole_frequencies_are_within_1_percent_of_native(request, name, settings):
    if (name, settings["preset"]) == ("woman", "thesis"):
        reason = "one harmonic rules this impulse response, and the engines find different minima"
        request.applymarker(pytest.mark.xfail(reason=reason, raises=AssertionError))
    native, machine = (tracked(name, engine, **settings) for engine in ("native", "gasp"))
    frames = native.voiced | (name == "7.7")
    theirs, ours = native.poles[frames], np.angle(machine.poles[frames])
    misses = np.fmin.reduce(np.abs(ours[:, None] - np.angle(theirs)[..., None]), axis=2)
    assert np.median(misses[theirs.imag > 0] / np.angle(theirs[theirs.imag > 0])) < 0.01


@pytest.mark.parametrize(("matrix", "original"), [("gauss-newton", 0.139), ("hessian", 0.179)])
def test_the_signal_of_7_7_is_tracked_in_the_originals_time(matrix, original):
    track = tracked("7.7", "gasp", preset="thesis", matrix=matrix)
    truth = thesis_signal().pole_frequencies(track.time)
    assert np.median(np.abs(track.formants[:, :3] / truth - 1)) < 0.01
    assert original / 4 < track.machine_time.mean() <= track.machine_time.max() <= original


@pytest.mark.parametrize(
    ("routine", "right", "wrong"),
    [
        ("FFT8", "MOV NS -> MSUB", "MOV NS -> MADD"),
        ("LOG", "MODE SHIFT.R -1", "MODE SHIFT -1"),  # only the rounding
        ("PACK", "MODE ALIGN.R 15", "MODE ALIGN 15"),
        ("FILTER", "MODE ALIGN.R 0", "MODE ALIGN 0"),
        ("GCHOL", "MOV NS -> MY", "MOV ZERO -> MY"),
    ],
)
def test_one_corrupted_instruction_is_seen(monkeypatch, routine, right, wrong):
    code, (right, wrong) = list(firmware().words), assemble(f"{right}\n{wrong}").words
    code[code.index(right, firmware().labels[routine])] = wrong
    monkeypatch.setattr(processors, "firmware", lambda _: structs.replace(firmware(), words=code))
    corrupted = polezero.track(*audio("7.7"), preset="thesis", engine="gasp")
    model = tracked("7.7", "fixed", preset="thesis")
    assert not np.array_equal(corrupted.sos, model.sos)


def test_the_thesis_host_hands_over_only_samples_and_one_cold_start(monkeypatch):
    jobs, solve = [], Model.solve
    monkeypatch.setattr(Model, "solve", lambda self, case: jobs.append(case) or solve(self, case))
    polezero.track(audio("7.7")[0][:2560], 10_000, preset="thesis", engine="fixed")
    assert [(case.target, len(case.samples)) for case in jobs] == [(None, 256)] * 10
    assert [case.start is None for case in jobs] == [False] + [True] * 9


@pytest.mark.parametrize("preset", ["speech", "thesis"])
@pytest.mark.parametrize(
    "settings",
    [
        {"poles": 2, "zeros": 0},
        {"poles": 7, "zeros": 1, "preemphasis": True},
        {"poles": 32, "zeros": 16, "hop": 0.2},
        {"error": "impulse", "matrix": "hessian", "hop": 0.06},
        {"error": "cepstrum", "matrix": "hessian", "zeros": 3},
        {"window": 0.004, "ceiling": 1000},
        {"window": 0.032, "ceiling": 8000, "f0_min": 30, "f0_max": 2000},
    ],
    ids=str,
)
def test_every_setting_works(preset, settings):
    samples, rate = audio("woman")
    settings = {"preset": preset, "hop": 0.03} | settings
    model, machine, native = (
        polezero.track(samples[2000:6000], rate, engine=engine, **settings)
        for engine in ("fixed", "gasp", "native")
    )
    assert_bit_for_bit(model, machine)
    assert set(machine.status) <= {"ok", "doubtful"}
    assert np.nanmax(np.abs(machine.poles)) < 1
    assert np.median(machine.error / native.error) < 3


@pytest.mark.parametrize("engine", ENGINES)
def test_a_frame_too_long_for_the_machine_is_refused(engine):
    with pytest.raises(InputError, match=f"engine {engine} takes frames of at most 512 samples"):
        polezero.Tracker(16_000, preset="thesis", engine=engine, window=0.06)


@pytest.mark.parametrize("preset", ["speech", "thesis"])
@pytest.mark.filterwarnings("ignore::polezero.InputWarning")
def test_hard_signals_give_stable_filters_or_say_why_not(preset):
    n, rng = np.arange(800), np.random.default_rng(0)
    parts = [np.sin(0.02 * n), np.zeros(800), np.sin(n), np.ones(800), (-1.0) ** n, n == 400]
    parts += [1e-4 * rng.normal(size=800), np.full(800, np.nan), np.sign(np.sin(0.1 * n))]
    model, machine, native = (
        polezero.track(np.concatenate(parts), 10_000, preset=preset, engine=engine, hop=0.025)
        for engine in ("fixed", "gasp", "native")
    )
    assert_bit_for_bit(model, machine)
    for status in ("silent", "invalid"):
        assert (machine.status == status).tolist() == (native.status == status).tolist()
    assert np.nanmax(np.abs(machine.poles)) < 1
    assert np.isfinite(machine.error[np.isin(machine.status, ["ok", "doubtful"])]).all()


@pytest.mark.parametrize("engine", ENGINES)
def test_an_overflow_is_reported_and_the_next_frame_starts_afresh(monkeypatch, engine):
    def spoil(values):
        starts.append(to_coefficients(values))
        # With every pole at z = 1 the response outgrows the largest exponent.
        return (0, 0, *(-32767, 16383) * 3) if len(starts) == 1 else starts[-1]

    starts, to_coefficients = [], job.to_coefficients
    monkeypatch.setattr(job, "to_coefficients", spoil)
    track = polezero.track(audio("7.7")[0][:1024], 10_000, preset="thesis", engine=engine)
    assert track.status.tolist() == ["overflow", "ok", "ok", "ok"]
    assert np.isnan(track.error).tolist() == (track.status == "overflow").tolist()


@pytest.mark.parametrize("preset", ["speech", "thesis"])
def test_blocks_of_any_size_give_the_same_frames(preset):
    (samples, rate), rng = audio("woman"), np.random.default_rng(0)
    tracker = polezero.Tracker(rate, preset=preset, engine="gasp")
    blocks = np.split(samples, np.sort(rng.integers(len(samples), size=60)))
    pieces = [*map(tracker.push, blocks), tracker.flush()]
    assert_same(concatenate(pieces), tracked("woman", "gasp", preset=preset))


@pytest.mark.parametrize("matrix", ["gauss-newton", "hessian"])
def test_table_7_1_converges_to_within_10_lsb(matrix):
    target, start = impulse_response(as_sos(GENERATOR), 50), as_sos(INITIAL_TRY)
    model, machine = (
        polezero.fit(target, poles=4, zeros=2, start=start, engine=engine, matrix=matrix)
        for engine in ENGINES
    )
    assert np.array_equal(model.sos, machine.sos)
    assert (model.iterations, model.status) == (machine.iterations, "converged")
    assert np.linalg.norm(machine.sos - as_sos(GENERATOR)) * 2**14 <= 10
    assert machine.iterations <= 10
    assert machine.machine_time > 0


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("poles", "zeros"), [(1, 0), (0, 3), (5, 3), (8, 4)])
def test_fit_recovers_a_filter_with_no_start(engine, poles, zeros):
    def some_roots(count, turn):
        upper = 0.9 * np.exp(1j * (turn + 0.7 * np.arange(count // 2)))
        return [*upper, *upper.conj(), *[turn] * (count % 2)]

    b, a = signal.zpk2tf(some_roots(zeros, 0.75), some_roots(poles, 0.4), -3)
    target = signal.lfilter(b, a, np.eye(1, 120)[0])
    result = polezero.fit(target, poles=poles, zeros=zeros, engine=engine)
    assert np.abs(impulse_response(result.sos, 120) - target).max() < 2e-3 * np.abs(target).max()


@pytest.mark.parametrize("engine", ENGINES)
def test_fit_says_what_the_machine_cannot_do(engine):
    decay = 0.9 ** np.arange(1025)
    assert polezero.fit(decay[:-1], poles=1, zeros=0, engine=engine).cost < 1e-6
    with pytest.raises(InputError, match="has memory for 1024 samples"):
        polezero.fit(decay, engine=engine)
    with pytest.raises(InputError, match="1 to 24 second-order sections"):
        polezero.fit(decay[:200], poles=50, zeros=0, engine=engine)
    with pytest.raises(InputError, match="cannot hold a response that grows"):
        polezero.fit([1e-9, *decay[:50]], engine=engine)
    with pytest.warns(InputWarning, match="keeps zeros inside the unit circle"):
        polezero.fit(np.convolve(decay[:80], [1, -2])[:80], poles=1, zeros=1, engine=engine)

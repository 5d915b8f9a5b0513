"""Design from measurements: complex responses, equalisers, bands, and the files that hold them."""

import json
import re
from pathlib import Path

import numpy as np
import plants
import pytest
from numpy.testing import assert_allclose
from recordings import call
from scipy import signal

from polezero import InputError, InputWarning, design

HZ = np.geomspace(20, 20_000, 100)
SPEAKER = np.array([[0.5, -1.1, 0.3, 1, -1.8, 0.9]])  # a zero is outside the circle
H = signal.sosfreqz(SPEAKER, HZ, fs=48_000)[1] * np.exp(-2j * np.pi * HZ / 48_000 * 7.3)
DB, DEGREES = 20 * np.log10(np.abs(H)), np.angle(H, deg=True)
SMALL = "--sample-rate", 48_000, "--poles", 2, "--zeros", 2, "--restarts", 2


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def figure(printed, name):
    return float(re.search(rf"^{name}: (\S+)", printed, re.M)[1])


def errors(found, w, target):
    return np.abs(signal.sosfreqz(found.sos, w)[1] * np.exp(-1j * w * found.delay) - target)


def cookbook(centre, q, gain, rate=48_000):
    """The analogue peaking filter through the bilinear transform, warped to its centre."""
    a, w = 10 ** (gain / 40), 2 * rate * np.tan(np.pi * centre / rate)
    return np.concatenate(signal.bilinear([1, w * a / q, w * w], [1, w / a / q, w * w], rate))


@pytest.mark.parametrize("logarithmic", [False, True])
def test_a_resonant_response_is_fitted_down_to_its_noise(logarithmic):
    w, h, _ = plants.resonant_response(np.random.default_rng(0), 3, 150, 30, logarithmic)
    found = design(w, h, "complex", 6, 6)
    assert found.relative_error < 1.1 * 10**-1.5
    assert found.cost == pytest.approx(np.sum(errors(found, w, h) ** 2))


def test_a_complex_design_takes_a_held_delay_a_start_and_another_norm():
    w = 2 * np.pi * HZ / 48_000
    assert_allclose(design(w, H, "complex", 2, 2, delay=7.3).sos, SPEAKER, atol=1e-7)
    assert design(w, H, "complex", start=SPEAKER * [1, 0.9, 1, 1, 1, 1]).delay == pytest.approx(
        7.3, abs=1e-3
    )
    squares, peak = (design(w, H, "complex", 2, 0, norm, restarts=0) for norm in (2, "minimax"))
    assert peak.max_error == pytest.approx(errors(peak, w, H).max())
    assert peak.max_error < 0.95 * squares.max_error


@pytest.mark.parametrize(
    ("name", "header", "delimiter", "columns"),
    [
        ("bare.frd", "", "\t", (DB, DEGREES % 360)),
        ("rew.txt", "* Measured by REW\n*\n* Freq(Hz) SPL(dB) Phase(degrees)", ", ", (DB, DEGREES)),
        ("parts.csv", "f,imag,real", ",", (H.imag, H.real)),
        ("linear.csv", "f,magnitude,phase (rad)", ",", (np.abs(H), np.angle(H))),
    ],
)
def test_saved_complex_responses(name, header, delimiter, columns):
    np.savetxt(name, np.c_[HZ, *columns], delimiter=delimiter, header=header, comments="")
    call("design", name, *SMALL, "--response", "complex", "-o", "f.json")
    stored = json.loads(Path("f.json").read_text())
    assert_allclose([*stored["sos"][0], stored["delay"]], [*SPEAKER[0], 7.3], atol=1e-5)


def test_the_third_column_of_an_frd_is_never_a_weight():
    np.savetxt("flat.frd", np.c_[HZ, DB, 0 * HZ])
    printed = call("design", "flat.frd", *SMALL)
    assert figure(printed, "largest error") < 1e-6
    assert "target: column 2 as dB" in printed


def test_an_impulse_response_from_rew():
    h = np.pad(signal.sosfilt(SPEAKER, np.eye(1, 500)[0]), (9, 0))
    header = (
        "* Impulse Response data saved by REW\n9 // Peak index\n2.5E-4 // Sample interval (seconds)"
    )
    np.savetxt("ir.txt", h, header=header + "\n* Data start", comments="")
    assert "delay: 9 samples (0.00225 s)" in call("identify", "ir.txt", "--poles", 2)


def test_columns_and_the_band_are_chosen():
    spoilt = np.where(HZ < 100, 99, 10 ** (DB / 20))
    np.savetxt("t.csv", np.c_[HZ, 0 * HZ, spoilt], delimiter=",", header="f,target,magnitude")
    printed = call("design", "t.csv", *SMALL, "--column", 3, "--band", 100, 20_000)
    assert figure(printed, "largest error") < 1e-6
    assert "column 'magnitude' as a linear magnitude" in printed
    with pytest.warns(InputWarning, match=r"half the sample rate \(16000 Hz\) are dropped: 4"):
        call(
            "design",
            "t.csv",
            "--column",
            "target",
            "--sample-rate",
            32_000,
            "--peaks",
            1,
            "--plot",
            "p.svg",
        )


def test_the_table_of_an_equaliser_gives_its_filter():
    peaks = [[80, 0.7, 5], [900, 4, -8], [1500, 1.5, 3], [9000, 2, -4]]
    target = 20 * np.log10(np.abs(signal.sosfreqz([cookbook(*p) for p in peaks], HZ, fs=48_000)[1]))
    found = design(HZ, target + 75, peaks=4, sample_rate=48_000)
    assert_allclose(found.peaks, peaks, rtol=0.01)
    assert_allclose(found.sections, [cookbook(*peak) for peak in found.peaks], atol=1e-9)
    assert 20 * np.log10(found.gain) == pytest.approx(75, abs=0.02)


def test_a_rise_beyond_the_last_point_is_named():
    # A notch at 50 Hz, where the points begin, above which the level climbs for good.
    notch = [[1, -2 * np.cos(np.pi / 480), 1, 1, -1.997, 0.99700225], [1, -0.99, 0, 1, 0, 0]]
    with pytest.warns(InputWarning, match="peaks at 0 Hz, .* above the nearest points"):
        design(HZ[HZ > 50], 0, start=notch, fixed=np.ones((2, 6)), sample_rate=48_000)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"band": (5, 1)}, "a lower and then a higher"),
        ({"band": (1, 5)}, "holds no point"),
        ({"peaks": 2, "poles": 4}, "does not take poles"),
        ({"peaks": 2, "response": "complex"}, "needs a target in dB"),
        ({"peaks": 9, "band": (20, 50)}, "too few points"),
        ({"response": "complex", "delay": DB}, "delay must be a finite number"),
        ({"response": "complex", "target": np.r_[H[1:], np.nan]}, r"target\[99\] is NaN"),
        ({"target": H}, "real numbers"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        design(**{"frequencies": HZ, "target": DB, "sample_rate": 48_000} | arguments)

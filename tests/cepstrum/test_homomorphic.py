import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from polezero._cepstrum.homomorphic import TERMS, cepstra
from polezero._cepstrum.targets import minimum_phase


@given(st.integers(0, 2**32), st.integers(1, 60))
def test_the_recurrence_agrees_with_the_fft_route(seed, terms):
    cepstrum = np.random.default_rng(seed).uniform(-1, 1, terms + 1) / np.arange(1, terms + 2)
    by_fft = np.fft.irfft(np.exp(np.fft.rfft(cepstrum, 8192) - cepstrum[0]))[:125]
    np.testing.assert_allclose(minimum_phase(cepstrum[None], 125)[0], by_fft, atol=1e-12)


@pytest.mark.parametrize("zero", [0.6, 1 / 0.6])
def test_a_pulse_gives_the_minimum_phase_response_of_its_filter(zero):
    poles = np.poly([0.6 * np.exp(1j), 0.6 * np.exp(-1j)])
    frame = signal.lfilter([1, -zero], poles, signal.unit_impulse(256, 126))
    found = minimum_phase(cepstra(frame[None]), 20)[0]
    expected = signal.lfilter([1, -0.6], poles, signal.unit_impulse(20))
    np.testing.assert_allclose(found, expected, atol=0.03)


def test_the_cepstrum_is_that_of_a_512_point_hamming_frame():
    frame = np.random.default_rng(0).standard_normal(256)
    window = signal.get_window("hamming", 256, fftbins=False)
    spectrum = np.fft.fft(np.diff(frame, prepend=frame[0]) * window, 512)
    expected = 2 * np.fft.ifft(np.log(np.abs(spectrum))).real[1:49]
    assert TERMS == 48
    np.testing.assert_allclose(cepstra(frame[None], preemphasis=True)[0, 1:], expected, atol=1e-10)


def test_a_pure_tone_is_floored_and_finite():
    assert np.isfinite(cepstra(np.cos(np.pi * np.arange(256.0))[None])).all()

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import periodogram

from polezero._streams.settings import Settings
from polezero._streams.spectrograph import Spectrograph


def spectra_of(blocks, rate, **changes):
    spectrograph, position, spectra = Spectrograph(rate, Settings(**changes)), 0, []
    for block in blocks:
        spectrograph.add(block, position)
        position += len(block)
        spectra += spectrograph.take()
    return spectra


def decibels(spectrum):
    return spectrum.top - np.frombuffer(spectrum.levels, np.uint8) / 2


@pytest.mark.parametrize(("rate", "preset"), [(16_000, "speech"), (1 / 60, "system")])
def test_it_is_the_density_that_scipy_gives(rate, preset):
    noise = np.random.default_rng(0).normal(0, 0.1, (4000, 1))
    spectrum = spectra_of([noise], rate, preset=preset)[10]
    centre, half = round(spectrum.time * rate), 320 if preset == "speech" else 128
    size, window = round(rate / spectrum.step), np.hanning(2 * half + 2)[1:-1]
    span, trend = noise[centre - half : centre + half, 0], preset == "system" and "constant"
    _, density = periodogram(span, rate, window, size, trend)
    np.testing.assert_allclose(decibels(spectrum)[1:-1], 10 * np.log10(density[1:-1]), atol=0.26)


def test_one_clipped_sample_shows_in_one_spectrum_of_its_own_channel():
    audio = np.zeros((8000, 2))
    audio[4010, 1], audio[100, 0] = -1, np.nan
    assert [s.time for s in spectra_of([audio], 16_000) if s.peak == 1] == [0.25]
    assert not any(s.peak for s in spectra_of([audio], 16_000, channel=0))


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 9000), max_size=8), st.sampled_from([8000, 22_050, 44_100]))
def test_the_sizes_of_the_blocks_do_not_matter(cuts, rate):
    noise = np.random.default_rng(0).normal(0, 0.1, (9000, 1))
    assert spectra_of(np.split(noise, sorted(cuts)), rate) == spectra_of([noise], rate)


def test_times_stay_right_after_a_gap_or_a_stretch_that_nobody_wanted():
    spectrograph = Spectrograph(16_000, Settings())
    spectrograph.add(np.ones((16_000, 1)), 0)
    spectrograph.drop(0.5)
    assert [spectrum.time for spectrum in spectrograph.take(0.52)] == pytest.approx([0.51, 0.52])
    spectrograph.add(np.ones((1000, 1)), 48_001)
    assert spectrograph.take()[0].time == pytest.approx(3.01)

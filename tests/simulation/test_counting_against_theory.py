"""Simulated Gaussian stress, counted both ways, against what its target spectrum predicts."""

from math import gamma, sqrt

import numpy as np
import pytest

from pipeline.damage.spectral import spectral_damage, spectral_moments
from pipeline.intake.counts import count_rainflow, count_tno
from tests.simulation.theory import jonswap, resonance, signal

RATE, DAYS = 8, 10


class Case:
    def __init__(self, natural_frequency, damping):
        channel = {"wave_gain": 1, "natural_frequency": natural_frequency, "damping": damping}
        sea = {"spectrum": "pierson-moskowitz", "states": [{"hs": 4, "tp": 10}]}
        self.x = signal(channel, duration=f"{DAYS} day", sample_rate=RATE, sea=sea)
        self.tno, self.rainflow = count_tno(self.x, RATE), count_rainflow(self.x, RATE)
        f = np.linspace(0.01, 1, 20000)
        density = jonswap(f, 4, 10, 1) * resonance(f, natural_frequency, damping)
        self.moments = np.array([np.trapezoid(density * f**order, f) for order in (0, 1, 2, 4)])
        m0, _, m2, m4 = self.moments
        self.crossings, self.peaks = sqrt(m2 / m0), sqrt(m4 / m2)

    def closed_form(self, slope):
        return self.crossings * (8 * self.moments[0]) ** (slope / 2) * gamma(1 + slope / 2)

    def rate(self, cycles, slope):
        """The sum of range^slope per second, and its standard error from the scatter of 6 h parts."""
        parts = np.bincount(cycles.end // (21600 * RATE), cycles.count * cycles.range**slope) / 21600
        return parts.mean(), parts.std(ddof=1) / sqrt(len(parts))


@pytest.fixture(scope="module")
def narrow():
    return Case(0.1, 0.015)


@pytest.fixture(scope="module")
def two_peaks():
    return Case(0.45, 0.01)


@pytest.mark.parametrize("slope", [0, 3, 5])
def test_on_a_narrow_band_both_counts_agree_with_the_closed_form(narrow, slope):
    assert narrow.crossings / narrow.peaks > 0.99
    (tno, _), (rainflow, error) = narrow.rate(narrow.tno, slope), narrow.rate(narrow.rainflow, slope)
    assert error < 0.06 * rainflow
    assert tno == pytest.approx(narrow.closed_form(slope), abs=3 * error)
    assert rainflow == pytest.approx(narrow.closed_form(slope) if slope else narrow.peaks, abs=3 * error)
    assert tno == pytest.approx(rainflow, rel=0.025)


def test_on_two_peaks_tno_counts_crossings_and_rainflow_counts_peaks(two_peaks):
    assert two_peaks.crossings / two_peaks.peaks < 0.75
    assert two_peaks.rate(two_peaks.tno, 0)[0] == pytest.approx(two_peaks.crossings, rel=0.015)
    assert two_peaks.rate(two_peaks.rainflow, 0)[0] == pytest.approx(two_peaks.peaks, rel=0.015)


def test_at_slope_one_rainflow_equals_the_closed_form_at_any_bandwidth(two_peaks):
    assert two_peaks.rate(two_peaks.rainflow, 1)[0] == pytest.approx(two_peaks.closed_form(1), rel=0.015)


@pytest.mark.parametrize("slope", [3, 5])
def test_on_two_peaks_rainflow_lies_between_tno_and_the_narrow_band_bound(two_peaks, slope):
    (tno, _), (rainflow, error) = (two_peaks.rate(c, slope) for c in (two_peaks.tno, two_peaks.rainflow))
    assert tno + 5 * error < rainflow < two_peaks.closed_form(slope) - 5 * error
    range_counting = two_peaks.closed_form(slope) * (two_peaks.crossings / two_peaks.peaks) ** (slope - 1)
    assert rainflow > range_counting


def test_on_two_peaks_the_wide_band_estimates_come_closer_to_rainflow(two_peaks):
    rainflow = two_peaks.rate(two_peaks.rainflow, 3)[0]
    narrow_band, *wide_band = np.abs(spectral_damage(two_peaks.moments, lambda r: r**3)[0] / rainflow - 1)
    assert max(wide_band) < 0.1 < narrow_band


def test_estimated_moments_match_the_target(two_peaks):
    assert spectral_moments(two_peaks.x, RATE) == pytest.approx(two_peaks.moments, rel=0.02)

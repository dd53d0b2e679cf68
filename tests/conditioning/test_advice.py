import numpy as np
import pytest

from pipeline.conditioning.advice import plausibility_findings, quality_findings, sampling_findings
from pipeline.conditioning.counts import QualityCounts
from tests.conditioning.signals import noise, sea, trucks


def text_of(findings):
    return " ".join(finding.text for finding in findings) or None


def sampling(*periods):
    rows = [(len(x), np.sum((x[:-1] < x.mean()) & (x[1:] >= x.mean())), x.std(), np.ptp(x)) for x in periods]
    return text_of(sampling_findings(*np.array(rows).reshape(-1, 4).T))


@pytest.mark.parametrize(
    "name",
    sorted(set(QualityCounts._fields) - {"rows", "excluded", "interpolated", "bridged", "bursts", "dead"}),
)
def test_every_fault_has_a_warning(name):
    (warning,) = quality_findings(QualityCounts(rows=50_000, **{name: 1234})).values()
    assert warning.text.startswith("1,234 ")


def test_what_the_config_asked_for_has_none():
    assert quality_findings(QualityCounts(rows=10, excluded=3, interpolated=5, bridged=1)) == {}


def test_the_stated_loss_is_that_of_a_sampled_sine():
    x = np.sin(np.arange(20_000) * 2 * np.pi / 4.137)
    peaks = x[1:-1][(x[1:-1] > x[:-2]) & (x[1:-1] > x[2:])]
    assert f"4.1 samples per cycle, so peaks are missed: ranges are about {1 - peaks.mean():.0%}" in sampling(
        x
    )


def test_only_the_lively_periods_are_judged():
    assert sampling() is None
    assert sampling(np.zeros(100)) is None
    assert sampling(sea(rate=2), 0.01 * noise(100_000)) is None
    assert sampling(trucks(np.hanning(20), every=12_000) + noise(36_000), noise(36_000) * 0.5) is None
    assert "peaks are missed" in sampling(sea(rate=1), 0.01 * sea())


@pytest.mark.parametrize(
    ("lowest", "highest", "material", "expected"),
    [
        (-3500, 20, "concrete", "reaches -3500 MPa"),
        (-200, 200, "concrete", "more than concrete can bear"),
        (0, 2e5, "steel", "more than steel can bear"),
        (-0.004, 0.004, "concrete", "varies by only 0.008 MPa"),
        (50, 50.1, "steel", "varies by only 0.1 MPa"),
    ],
)
def test_implausible_stresses(lowest, highest, material, expected):
    assert expected in text_of(plausibility_findings(lowest, highest, material))


@pytest.mark.parametrize(
    "case", [(-8, 5, "concrete"), (-200, 200, "steel"), (0, 1e9, "timber"), (np.nan, np.nan, "steel")]
)
def test_plausible_or_unknown_stresses(case):
    assert text_of(plausibility_findings(*case)) is None

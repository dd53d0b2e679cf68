"""Today's codes. Values marked "published" are from other people's worked examples and test suites."""

from math import exp, inf, log10

import pytest
from pytest import approx  # noqa: PT013

from pipeline.curves.catalogue import curve
from pipeline.curves.dnv_c203 import EDITION_2016


def life(sn, stress_range):
    return 10 ** sn.log_n(0, stress_range)


@pytest.mark.parametrize(
    ("name", "parameters", "published"),
    [
        ("en1992-2", {"f_ck": 30, "alpha_cc": 1}, 14.96),
        ("en1992-2", {"f_ck": 35, "alpha_cc": 0.85, "beta_cc": 1.1}, 15.95),
        ("en1992-2", {"f_ck": 35, "alpha_cc": 0.85, "beta_cc": 1.2}, 17.40),
        ("en1992-2023", {"f_ck": 30, "k_tc": 0.85}, 13.60),
        ("en1992-2023", {"f_ck": 30, "k_tc": 1}, 16.0),
    ],
)
def test_eurocode_strength(name, parameters, published):
    assert curve(name, **parameters).derived()["f_cd_fat"] == approx(published, abs=0.005)


def test_eurocode_strength_of_a_published_unit_test():
    """Its f_cd of 3 with an f_ck of 2 is no real concrete, so the ratio is applied afterwards."""
    assert curve("en1992-2", f_ck=2, gamma_m=1, alpha_cc=1, beta_cc=1.1).design_strength * 3 / 2 == approx(
        2.78256
    )


def test_eurocode_strength_by_age_and_class():
    assert curve("en1992-2", f_ck=30, alpha_cc=1, age="112 days", cement="S").design_strength == approx(
        14.96 * exp(0.19)
    )
    assert curve("en1992-2023", f_ck=78.125, k_tc=1).design_strength == approx(78.125 / 1.5 * 0.85 * 0.8)


@pytest.mark.parametrize("name", ["en1992-2", "en1992-2023"])
def test_eurocode_life_is_the_published_one(name):
    assert curve(name, f_cd_fat=20).log_n(-10, -4) == approx(9.036961)


@pytest.mark.parametrize(
    ("name", "s_max", "s_min", "log_n"),
    [
        ("fib-2010", 0.7, 0.05, 4.75958),
        ("fib-2010", 0.5, 0.2, 10.32959),
        ("fib-2010", 0.4, 0, 8.77094),
        ("fib-2010", 0.9, 0.85, 0.8 / (1 - 1.89 / 2.248)),
        ("fib-1990", 0.7, 0.05, 3.846),
        ("fib-1990", 0.5, 0.1, 7.98912),
        ("fib-1990", 0.3, 0.1, 21.55749),
    ],
)
def test_model_code_compression(name, s_max, s_min, log_n):
    strength = 0.85 * 40 * (0.9 if name == "fib-2010" else 0.84) / 1.5 / 1.1
    assert curve(name, f_ck=40).log_n(-s_max * strength, -s_min * strength) == approx(log_n, abs=1e-5)


def test_model_code_tension_gradient_and_default_tensile_strength():
    sn = curve("fib-2010", f_ck=40, f_ctk=2, gamma_m=1, gamma_ed=1)
    assert sn.log_n([0.5, -15.3, -1, -24.48], [1, 0.3, 1, 1]) == approx([6, 4.5, 6, 1.8])
    assert curve("fib-2010", f_ck=40, gradient=0).strengths.compression == approx(30.6 * 1.5 / 1.65)
    # The tabulated f_ctk of classes C30 and C70.
    assert [curve("fib-2010", f_ck=f_ck).f_ctk_min for f_ck in (30, 70)] == approx([2.0, 3.2], abs=0.05)


@pytest.mark.parametrize(
    ("environment", "low", "high", "log_n"),
    [("air", -6, -1, 5.3333), ("water", -4, -1, 8.5380), ("water", -5, 1, 4.0), ("water", 1, 2, inf)],
)
def test_dnv_c502_concrete(environment, low, high, log_n):
    assert curve("dnv-c502", f_cd=10, environment=environment).log_n(low, high) == approx(log_n, abs=1e-4)


def test_dnv_c502_strength_and_miner_limit():
    sn = curve("dnv-c502", f_ck=60, gradient=0, c5=0.8, access="splash-zone-or-below")
    assert (sn.strengths.compression, sn.miner_limit) == approx((54 / 1.5 * 1.3 * 0.8, 0.5))
    assert curve("dnv-c502", f_ck=60).miner_limit == 0.33


@pytest.mark.parametrize(
    ("detail", "stress_range", "log_n"),
    [
        ("straight", 100, 7.6),
        ("straight", 76, inf),
        ("bent", 100, 6.3),
        ("aggressive", 300, 15.7 - 4.5 * log10(300)),
        ("aggressive", 100, 6.35),
        ("aggressive", 50, 16.97 - 5.5 * log10(50)),
    ],
)
def test_dnv_c502_bars(detail, stress_range, log_n):
    assert curve("dnv-c502-bars", detail=detail, gamma_m=1).log_n(0, stress_range) == approx(log_n)
    assert curve("dnv-c502-bars", detail=detail, gamma_m=2).log_n(0, stress_range / 2) == approx(log_n)


@pytest.mark.parametrize(
    ("name", "parameters", "cycles", "k1", "k2", "knee"),
    [
        ("en1992-bars", {}, 1e6, 5, 9, 162.5),
        ("en1992-bars", {"diameter": 10, "mandrel": "10 cm"}, 1e6, 5, 9, 162.5 * 0.61),
        ("en1992-bars", {"diameter": 10, "mandrel": 400}, 1e6, 5, 9, 162.5),
        ("en1992-bars", {"detail": "welded"}, 1e7, 3, 5, 58.5),
        ("en1992-bars", {"detail": "coupler"}, 1e7, 3, 5, 35),
        ("en1992-bars", {"detail": "pretensioned"}, 1e6, 5, 9, 185),
        ("en1992-bars", {"detail": "tendon-in-plastic"}, 1e6, 5, 10, 150),
        ("en1992-bars", {"detail": "tendon-in-steel"}, 1e6, 5, 7, 120),
        ("en1992-bars", {"detail": "tendon-coupler"}, 1e6, 5, 5, 80),
        ("en1992-2023-bars", {"diameter": 12}, 2e6, 5, 9, 160),
        ("en1992-2023-bars", {"diameter": "0.016 m"}, 2e6, 5, 9, 140),
        ("en1992-2023-bars", {"diameter": 20}, 2e6, 5, 9, 130),
        ("en1992-2023-bars", {"diameter": 12, "detail": "welded"}, 2e6, 3, 5, 100),
        ("en1992-2023-bars", {"diameter": 14, "detail": "welded"}, 2e6, 3, 5, 80),
        ("en1992-2023-bars", {"detail": "tendon-in-steel"}, 1e6, 3, 7, 120),
        ("fib-2010-bars", {"diameter": 16}, 1e6, 5, 9, 210 / 1.1),
        ("fib-2010-bars", {"diameter": 40, "gamma_ed": 1}, 1e6, 5, 9, 160),
        ("fib-2010-bars", {"detail": "marine"}, 1e7, 3, 5, 65 / 1.1),
        ("fib-1990-bars", {"detail": "pretensioned"}, 1e6, 5, 9, 160 / 1.1),
    ],
)
def test_bars_and_tendons(name, parameters, cycles, k1, k2, knee):
    sn, design = curve(name, **parameters), knee / 1.15
    assert life(sn, [2 * design, design, design / 2]) == approx([cycles / 2**k1, cycles, cycles * 2**k2])


def test_dnv_c203_published_and_worked_values():
    assert life(curve("dnv-c203", detail="B1", environment="air"), 106.967) == approx(1e7, rel=1e-4)
    assert life(curve("dnv-c203", detail="C", environment="cathodic"), 73.114) == approx(1e7, rel=1e-4)
    plates = [curve("dnv-c203", detail="D", environment="air", thickness=t) for t in (None, 10, 50)]
    assert [life(sn, 100) for sn in plates] == approx([1.4588e6, 1.4588e6, 9.6246e5], rel=1e-4)
    corroding = curve("dnv-c203", detail="C", environment="free-corrosion", thickness=50)
    assert corroding.log_n(0, 10) == approx(12.115 - 3 * log10(10 * 2**0.15))
    assert curve("dnv-c203", detail="T", environment="air", thickness=256).log_n(0, 50) == approx(6.48)


AT_1E7 = [
    106.97,
    93.59,
    73.10,
    65.50,
    58.48,
    52.63,
    46.78,
    41.52,
    36.84,
    32.75,
    29.24,
    26.32,
    23.39,
    21.05,
    67.09,
]
AT_5E6 = {"B1": 127.21, "B2": 111.3, "C": 96.21, "C1": 86.20, "C2": 76.97}


@pytest.mark.parametrize(
    ("detail", "edition", "knee", "cycles"),
    [(detail, 2016, knee, 1e7) for detail, knee in zip(EDITION_2016, AT_1E7, strict=True)]
    + [(detail, 2024, knee, 5e6) for detail, knee in AT_5E6.items()],
)
def test_dnv_c203_lines_meet_at_the_tabulated_knees(detail, edition, knee, cycles):
    """The knees are printed apart from log a, so a wrong digit in either shows."""
    air, wet = (curve("dnv-c203", detail=detail, environment=e, edition=edition) for e in ("air", "cathodic"))
    assert life(air, [knee, knee / 2]) == approx([cycles, 32 * cycles], rel=0.012)
    assert life(wet, wet.branches()[0].lowest_range) == approx(1.8e6 if detail == "T" else 1e6, rel=0.012)


@pytest.mark.parametrize("detail", [name for name in EDITION_2016 if name not in ("B1", "B2", "T")])
def test_free_corrosion_leaves_a_third_of_the_life_in_air(detail):
    air, sea = (curve("dnv-c203", detail=detail, environment=e) for e in ("air", "free-corrosion"))
    # Both log a are printed to three decimals.
    assert air.log_n(0, 200) - sea.log_n(0, 200) == approx(log10(3), abs=1e-3)


def test_what_is_inferred_in_the_2024_edition_is_unverified():
    given = [{"detail": "C"}, {"detail": "B1"}, {"detail": "C", "thickness": 40}]
    assert [curve("dnv-c203", environment="air", edition=2024, **one).verified for one in given] == [1, 0, 0]


def test_en1993_published_values():
    sn = curve("en1993-1-9", category=160, gamma_m=1)
    ranges = [201.58737, 160, 117.88901, 89.34316, 64.75411, 64.7541]
    assert life(sn, ranges) == approx([1e6, 2e6, 5e6, 2e7, 1e8, inf])


def test_en1993_options():
    assert life(curve("en1993-1-9", category=80, thickness=800), 40 / 1.35) == approx(2e6)
    shear = curve("en1993-1-9", category=100, shear=True, gamma_m=1)
    assert life(shear, [200, 50, 45.7]) == approx([2e6 / 32, 2e6 * 32, inf])
    relieved = curve("en1993-1-9", category=160, gamma_m=1, stress_relieved=True)
    assert 10 ** relieved.log_n(-100, 100) == approx(2e6)
    assert curve("en1993-1-9", category=160, f_y=200).covers(0, [300, 301]).tolist() == [True, False]


@pytest.mark.parametrize(
    ("detail", "category", "m1", "knee", "m2"),
    [
        ("light-notch", 180, 5, 2e6, 9),
        ("sharp-notch", 90, 3, 2e6, 5),
        ("welded", 71, 3, 5e6, 5),
        ("welded", 63, 3, 1e7, 5),
        ("lattice-joint", 90, 5, 1e7, 9),
    ],
)
def test_en1993_of_2025(detail, category, m1, knee, m2):
    sn = curve("en1993-1-9-2025", category=category, detail=detail, gamma_m=1)
    at_knee = category * (2e6 / knee) ** (1 / m1)
    assert life(sn, [2 * category, at_knee / 1.2, at_knee / 3]) == approx([2e6 / 2**m1, knee * 1.2**m2, inf])


def test_the_2019_edition_of_dnv_c203_has_the_curves_of_2016():
    sn = curve("dnv-c203", detail="C", environment="air", edition=2019)
    assert sn.log_n(0, 100) == approx(12.592 - 6)


def test_factors_that_a_design_strength_already_holds_are_not_shown_as_applied():
    assert curve("en1992-2", f_cd_fat=20).describe()["parameters"] == {"f_cd_fat": 20}
    assert "gamma_m" not in curve("dnv-c502", f_cd=20).describe()["parameters"]
    assert curve("dnv-c502", f_ck=40).describe()["parameters"]["gamma_m"] == 1.5

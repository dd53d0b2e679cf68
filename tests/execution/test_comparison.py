"""`compare` and `sensitivity`."""

import math

import numpy as np
import pytest
import rainflow

import pipeline
from tests.execution.archives import (
    BLOCK,
    CONFIG,
    RATE,
    plain_rainflow_damage,
    result,
    tno_compression_damage,
    waves,
)

X = waves(6 * BLOCK)
STEEL = CONFIG.replace(
    'curve = "tno"\nf_ck = 42', 'curve = "dnv-c203"\ndetail = "D"\nenvironment = "free-corrosion"'
)


def test_the_ratio_is_split_into_its_causes(site, fatigue):
    site.add('method = "fixed"\nlength = "5 min"')
    site.write("all.csv", X)
    tno = result(site.run(), "tno")
    within = math.fsum(
        n * tno_compression_damage(*sorted(X[[i, j]]), 1)
        for _, _, n, i, j in rainflow.extract_cycles(X)
        if i // (300 * RATE) == j // (300 * RATE)
    )
    whole, corrected = plain_rainflow_damage(X, False), plain_rainflow_damage(X)
    (total,) = fatigue("compare", site.store, "--json").json["totals"]
    assert total["ratio"] == pytest.approx(corrected / tno["damage"])
    assert total["ratio_counting"] == pytest.approx(within / tno["damage_uncorrected"])
    assert total["ratio_spanning"] == pytest.approx(whole / within)
    assert total["ratio_counting"] * total["ratio_spanning"] * total["ratio_frequency"] == pytest.approx(
        total["ratio"]
    )
    assert total["rainflow_largest_range"] == pytest.approx(np.ptp(X))

    found = pipeline.compare(site.store)
    assert len(found.periods) == found.bandwidths["periods"].sum() == 12
    assert found.bandwidths["rainflow_damage"].sum() == pytest.approx(corrected, rel=1e-9, abs=0)
    first = X[: 300 * RATE] - X[: 300 * RATE].mean()
    first = first[np.append(True, np.diff(first) != 0)]
    peaks = ((first[1:-1] > first[:-2]) & (first[1:-1] > first[2:])).sum()
    assert found.periods["irregularity"][0] == pytest.approx(
        ((first[:-1] < 0) & (first[1:] > 0)).sum() / peaks
    )
    assert "cycles that span periods" in fatigue("compare", site.store, "--periods").out


def test_spectral_estimates_stand_beside_range_only_curves(site, fatigue):
    x = 20 * np.sin(2 * np.pi * 0.1 * np.arange(4 * BLOCK) / RATE)
    site.config.write_text(STEEL)
    site.write("sine.csv", x)
    site.run()
    (total,) = pipeline.compare(site.store).totals.to_dict("records")
    narrow_band = 240 * (2 * math.sqrt(2 * x.var())) ** 3 * math.gamma(2.5) / 10**11.687
    for key in ("narrow_band", "dirlik", "tovo_benasciutti"):
        assert total[f"{key}_damage"] == pytest.approx(narrow_band, rel=0.03, abs=0)
    assert "Dirlik" in fatigue("compare", site.store).out


def test_no_damage_has_no_ratio(site, fatigue):
    site.edit("permanent = -10", "permanent = -3")
    site.write("all.csv", X / 3)
    site.run()
    assert fatigue("compare", site.store, "--json").json["totals"][0]["ratio"] is None
    assert "Neither method finds damage" in fatigue("compare", site.store).out


def test_each_variant_equals_its_own_run_and_all_take_one_read(site, at_once, opened):
    site.write("all.csv", X)
    variants = pipeline.sensitivity(site.config, lengths=["4 min"], scheduler="sync").variants
    assert opened["read"] == ["all.csv"]
    assert not site.store.exists()
    damage = variants.set_index(["value", "method"])["damage"]
    for value, method, keys in [
        ("", "tno", ""),
        ("fixed, 4 min", "tno", 'method = "fixed"\nlength = 240'),
        ("0.5", "tno", "[counting.tno]\nband = 0.5"),
        ("drop", "tno", '[counting.tno]\nedges = "drop"'),
        ("period", "rainflow", '[counting.rainflow]\nfrequency = "period"'),
        ("repeat", "rainflow", '[counting.rainflow]\nresidue = "repeat"'),
    ]:
        expected = result(at_once(X, CONFIG + keys), method)["damage"]
        assert damage[value, method] == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_division_that_hides_waves_is_called_unsafe(site, fatigue):
    """One long period has its mean between two levels, which the waves on them never cross."""
    t = np.arange(BLOCK) / RATE
    site.write("all.csv", np.sin(2 * np.pi * t / 5) * 0.9 + np.where(t < 300, -15.0, -13.0))
    site.edit("permanent = -10", "permanent = -8")
    site.edit("f_ck = 42", "f_ck = 42\nfrequency_correction = false")
    site.add('method = "fixed"\nlength = "10 min"')
    (verdict,) = fatigue("sensitivity", site.config, "--json").json["verdicts"]
    outcome = fatigue("sensitivity", site.config)
    assert (verdict["conservative"], "NOT conservative" in outcome.out) == (False, True)
    site.edit('method = "fixed"', 'method = "changepoint"')
    assert pipeline.sensitivity(site.config).verdicts["conservative"].all()

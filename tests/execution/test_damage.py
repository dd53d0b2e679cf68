"""Whole runs against damage worked out from the printed formulas."""

import json
import math

import numpy as np
import pytest
import xarray as xr

import pipeline
from pipeline.errors import FatigueError
from pipeline.execution import in_memory
from tests.execution.archives import BLOCK, CONFIG, RATE, plain_rainflow_damage, result, stamps, waves

YEAR = 365.25 * 86400
F_DV, F_TENSION = 28.8, 0.6 + 28.8 / 25
REGIMES = {
    "compression": (-12.0, 4.0, 10 * (1 - 16 / F_DV) / math.sqrt(1 - 8 / 16)),
    "tension": (0.7, 0.3, 15 * (1 - 1.0 / F_TENSION)),
    "alternating": (-2.0, 2.8, 10 * (1 - 0.8 / F_TENSION)),
}


def sine(half_range, cycles):
    """At 0.1 Hz, from crest to crest."""
    return half_range * np.tile(np.cos(2 * np.pi * np.arange(20) / 20), cycles + 1)[: 20 * cycles + 1]


@pytest.mark.parametrize("regime", REGIMES)
def test_a_sine_on_a_permanent_stress(site, regime):
    permanent, half_range, log_n = REGIMES[regime]
    site.edit("permanent = -10", f"permanent = {permanent}")
    site.write("sine.csv", sine(half_range, 59))
    for row in site.run()["results"]:
        assert row["cycles"] == 59
        assert row["damage_uncorrected"] == pytest.approx(59 / 10**log_n, rel=1e-12, abs=0)
        assert row["damage"] == pytest.approx(59 / 10 ** (log_n + 0.65 * math.log10(0.1)), rel=1e-12, abs=0)
        years = (20 * 59 + 1) / RATE / YEAR
        assert row["remaining_life_years"] == pytest.approx(
            (1 - row["damage"]) * years / row["damage"], rel=1e-9, abs=0
        )


def test_a_sine_over_many_blocks_has_no_slow_cycle(site):
    permanent, half_range, log_n = REGIMES["compression"]
    site.edit("permanent = -10", f"permanent = {permanent}")
    site.write("sine.csv", sine(half_range, 400))
    assert result(site.run())["damage"] == pytest.approx(400 / 10 ** (log_n - 0.65), rel=1e-12, abs=0)


def test_load_factors_and_static_stress(site):
    site.edit("permanent = -10", "permanent = -8\nstatic = -2")
    site.edit("f_ck = 42", 'f_ck = 42\nload_factors = "tno"')
    site.write("sine.csv", sine(3.0, 59))
    high, low = 8 + 1.2 * 2 + 1.3 * 3, 8 + 1.2 * 2 - 1.3 * 3
    expected = 59 / 10 ** (10 * (1 - high / F_DV) / math.sqrt(1 - low / high))
    assert result(site.run(), "tno")["damage_uncorrected"] == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("engine", ["compiled", "reference"])
def test_rainflow_over_blocks_and_gaps_is_that_of_the_whole_record(site, engine):
    x = waves(9 * BLOCK)
    x[2000:4100] = x[7000] = np.nan
    site.add(f'[counting.rainflow]\nengine = "{engine}"')
    site.write("all.csv", x)
    summary = site.run()
    assert result(summary)["damage"] == pytest.approx(plain_rainflow_damage(x), rel=1e-12, abs=0)
    assert result(summary)["damage_uncorrected"] == pytest.approx(
        plain_rainflow_damage(x, False), rel=1e-12, abs=0
    )
    assert summary["channels"]["a"]["samples"] == len(x) - 2101
    assert summary["channels"]["a"]["coverage"] == pytest.approx(1 - 2100 / len(x))


def test_tno_counts_each_period_alone(site):
    x = waves(4 * BLOCK)
    site.add('method = "fixed"\nlength = "5 min"')
    site.write("all.csv", x)
    curve = pipeline.curve("tno", f_ck=42)
    counts = [pipeline.count_tno(part - 10, RATE, band=0.1, edges="keep") for part in np.split(x, 8)]
    site.run()
    periods = pipeline.open_table(site.store, "periods").query("method == 'tno'")
    assert periods["damage"].tolist() == pytest.approx(
        [pipeline.miner_sum(c, curve) for c in counts], rel=1e-9, abs=0
    )


def test_gate_equivalent_range_and_frequency_rules(site):
    x = waves(3 * BLOCK)
    site.add("[counting]\nslopes = [3, 4.5]\nreference_cycles = 1e3")
    site.add('[counting.rainflow]\ngate = 1\nfrequency = "0.5 Hz"')
    site.write("all.csv", x)
    found, cycles = result(site.run()), pipeline.count_rainflow(x)
    kept = cycles[cycles.range >= 1]
    assert (found["cycles"], found["gated_cycles"]) == (
        kept.count.sum(),
        cycles.count.sum() - kept.count.sum(),
    )
    assert found["damage"] == pytest.approx(found["damage_uncorrected"] / 0.5**0.65, rel=1e-12, abs=0)
    for slope in (3, 4.5):
        expected = ((kept.count * kept.range**slope).sum() / 1e3) ** (1 / slope)
        assert found["equivalent_range"][str(slope)] == pytest.approx(expected, rel=1e-12, abs=0)


def test_the_stress_factor_brings_the_exact_sum_to_its_limit(at_once):
    x = waves(6 * BLOCK)
    factor = result(at_once(x, CONFIG + "[life]\nminer_limit = 1e-3"))["stress_factor"]
    assert plain_rainflow_damage(factor * x) == pytest.approx(1e-3, rel=0.01)


def test_the_worst_cycles_are_kept_with_their_times(site):
    x = waves(5 * BLOCK)
    x[4000] = -13.0
    site.write("all.csv", x)
    summary = site.run()
    worst = pipeline.open_table(site.store, "worst").query("method == 'rainflow'")
    assert len(worst) == 10
    assert worst["damage"].is_monotonic_decreasing
    assert worst.iloc[0][["min", "suspect"]].tolist() == [-13.0, True]
    assert stamps(4000, 4001)[0] in [time.to_datetime64() for time in worst.iloc[0][["start", "end"]]]
    share = result(summary, "tno")["damage_of_spikes"] / result(summary, "tno")["damage"]
    assert share > 0.99
    assert any(f"spikes cause {100 * share:.3g} %" in text for text in summary["warnings"])

    site.add('[quality]\nspikes = "remove"')
    x[4000] = np.nan
    assert result(site.run())["damage"] == pytest.approx(plain_rainflow_damage(x), rel=1e-12, abs=0)


def test_reaching_the_static_strength_is_said_first(site):
    site.write("sine.csv", sine(25.0, 10))
    summary = site.run()
    assert "STATIC STRENGTH REACHED in 10 cycle" in summary["warnings"][0]
    assert (result(summary)["damage"], result(summary)["remaining_life_years"]) == (10, 0)


def test_a_sensor_that_died_is_unobserved_time_to_the_end_of_the_files(site):
    x = waves(4 * BLOCK)
    x[BLOCK:] = np.nan
    site.write("all.csv", x)
    summary = site.run()
    assert summary["channels"]["a"]["coverage"] == pytest.approx(0.25)
    assert summary["channels"]["a"]["gaps"] == 1
    assert result(summary)["total_damage"] == pytest.approx(4 * result(summary)["damage"])


@pytest.mark.parametrize("chunk", [None, 7, 1000, 10**6])
def test_analyse_equals_a_run_whatever_the_chunks(at_once, chunk):
    x = waves(3 * BLOCK)
    stress = xr.DataArray(x * 1e6, {"time": stamps(0, len(x))}, attrs={"units": "Pa"})
    found = pipeline.analyse(
        stress.chunk(chunk) if chunk else stress,
        pipeline.curve("tno", f_ck=42),
        permanent=-10,
        segmentation={"block": "10 min", "window": 20, "min_period": 120},
    )
    expected = at_once(x)
    for method in ("tno", "rainflow"):
        own = found.sel(counting=method)
        assert float(own["damage"]) == pytest.approx(result(expected, method)["damage"], rel=1e-12, abs=0)
        assert float(own["period_damage"].sum()) == pytest.approx(float(own["cumulative_damage"][-1]))
    assert found["period_start"][0] == stamps(0, 1)[0]


def test_analyse_takes_a_plain_array_and_any_curve():
    class Cubic:
        def log_n(self, low, high):
            return 12 - 3 * np.log10(high - low)

    found = pipeline.analyse(sine(50.0, 100), Cubic(), sample_rate=2)
    assert found["damage"].values == pytest.approx([100 * 100.0**3 / 1e12] * 2)
    assert json.loads(found.attrs["summary"])["channels"]["stress"]["observed_seconds"] == 1000.5


@pytest.mark.parametrize(
    ("stress", "message"),
    [
        (np.full(500, np.nan), "no channel has a valid sample"),
        (np.empty(0), "no channel has a valid sample"),
        (np.zeros((3, 100)), "one series"),
        (xr.DataArray(sine(1, 5), attrs={"units": "microstrain"}), "not a stress"),
    ],
)
def test_analyse_refuses(stress, message):
    with pytest.raises(FatigueError, match=message):
        pipeline.analyse(stress, pipeline.curve("tno", f_ck=42))


def test_analyse_does_not_depend_on_the_size_of_its_tasks(monkeypatch):
    monkeypatch.setattr(in_memory, "TASK_VALUES", 2000)
    x = waves(7 * BLOCK)
    options = {"sample_rate": RATE, "permanent": -10, "segmentation": {"block": 600}}
    found = pipeline.analyse(x, pipeline.curve("tno", f_ck=42), **options)["damage"].sel(counting="rainflow")
    assert float(found) == pytest.approx(plain_rainflow_damage(x), rel=1e-12, abs=0)


def test_quality_flags_name_each_fault():
    x, expected = waves(20 * BLOCK), np.ones(20 * BLOCK)
    x[[5, 900, 22_000, 23_000]], expected[[5, 900, 22_000, 23_000]] = (np.nan, -9999, 20, 80), (9, 9, 3, 4)
    expected[100:120] = 2
    flags = pipeline.quality_flags(
        x, sample_rate=RATE, missing=-9999, valid_range=[-50, 50], exclude=[[50, 60]]
    )
    assert flags.tolist() == expected.tolist()

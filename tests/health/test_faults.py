"""Faults planted in a platform's gauges, through whole runs. The truth is the run on the sound record."""

import json
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import pipeline
from tests.execution.archives import Site, codes, finding, result
from tests.health.sites import DAY, HOUR, made_up_seas, platform
from tests.structure.test_loads import power_sum

DAYS, AT = 12, 7 * DAY + 4321
START = (pd.Timestamp.now().normalize() - pd.Timedelta(days=DAYS)).as_unit("ns")
HEALTH = {"dead_gauge", "zero_jump", "drift", "gain_change", "noise", "burst"}
CONFIG = """\
store = "out.zarr"
input.files = "archive/*"
checks.concrete = {{ curve = "tno", f_ck = 45 }}
[channels.A]
unit = "microstrain"
modulus = "35 GPa"
permanent = -9
{}
[channels.B]
unit = "MPa"
permanent = -9
[channels.C]
unit = "MPa"
permanent = -9
"""


@pytest.fixture(scope="module")
def sound():
    rng = np.random.default_rng(5)
    return platform(rng, *made_up_seas(rng, 24 * DAYS)).gauges


def write(site, gauges, first=0, stop=DAYS * DAY, name="all"):
    columns = {key: own[first:stop] / (0.035 if key[0] == "A" else 1) for key, own in gauges.items()}
    time = START + pd.to_timedelta(np.arange(first, stop), "s")
    pd.DataFrame({"time": time, **columns}).to_parquet(
        site.archive / f"{name}.parquet", compression=None, use_dictionary=False
    )


def when(second):
    return (START + pd.Timedelta(seconds=second)).isoformat()


def seconds(stamp):
    return (pd.Timestamp(stamp).tz_localize(None) - START).total_seconds()


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path / "site", CONFIG.format(""))


@pytest.fixture(scope="module")
def truth(tmp_path_factory, sound):
    write(site := Site(tmp_path_factory.mktemp("sound") / "site", CONFIG.format("")), sound)
    summary = site.run()
    assert not HEALTH & set(codes(summary))
    return result(summary, "tno", "A")["damage"]


def with_fault(sound, late):
    return sound | {"A": np.append(sound["A"][:AT], late).astype(np.float32)}


@pytest.mark.parametrize(
    ("code", "late", "mended_within"),
    [
        ("zero_jump", lambda x: x - 2, 0.1),
        ("gain_change", lambda x: 1.5 * x, 0.35),
        ("gain_change", lambda x: -0.6 * x, 0.35),
        ("burst", lambda x: x + np.pad(9.0 * (-1) ** np.arange(1, 8), (0, len(x) - 7)), 0.01),
    ],
)
def test_a_fault_is_placed_and_its_line_mends_it_after_the_files_have_gone(
    site, sound, truth, code, late, mended_within
):
    write(site, with_fault(sound, late(sound["A"][AT:])))
    summary = site.run()
    (found,) = (own for own in summary["findings"] if own["code"] in HEALTH)
    assert (found["code"], found["channel"]) == (code, "A")
    assert abs(seconds(found["start"]) - AT) < (3 * HOUR if code == "gain_change" else 60)
    factor = result(summary, "tno", "A")["damage"] / truth
    assert not 0.8 < factor < 1.2
    if code != "burst":
        assert summary["channels"]["A"]["faults"][0]["damage_factor"] == pytest.approx(factor, rel=0.35)
    (site.archive / "all.parquet").unlink()
    site.config.write_text(
        CONFIG.format(re.search(r"(recalibrations|quality.exclude) = \[.*?\]", found["remedy"])[0])
    )
    summary = site.run()
    assert result(summary, "tno", "A")["damage"] == pytest.approx(truth, rel=mended_within)
    assert not HEALTH & set(codes(summary))


def test_the_cycle_across_a_jump_counts_in_its_effect_on_steel(site, sound):
    steel = 'curve = "power-law", slopes = [5], reference_range = 36, reference_cycles = 2e6'
    site.config.write_text(CONFIG.format("").replace('curve = "tno", f_ck = 45', steel))
    gauges = with_fault(sound, sound["A"][AT:] - 30)
    write(site, gauges)
    read, true = (power_sum(own["A"].astype(float), 5) for own in (gauges, sound))
    assert read / true > 3
    (fault,) = site.run()["channels"]["A"]["faults"]
    assert fault["damage_factor"] == pytest.approx(read / true, rel=0.1)


@pytest.mark.parametrize(
    ("code", "spoilt"), [("zero_jump", lambda x: x - 2), ("gain_change", lambda x: 2 * x)]
)
def test_a_fault_that_was_put_right_is_one_finding_whose_line_ends_it(site, sound, truth, code, spoilt):
    first, stop = 5 * DAY, 8 * DAY
    x = sound["A"].copy()
    x[first:stop] = spoilt(x[first:stop])
    write(site, sound | {"A": x})
    summary = site.run()
    (found,) = (own for own in summary["findings"] if own["code"] in HEALTH)
    assert (found["code"], seconds(found["start"]), seconds(found["end"])) == (
        code,
        pytest.approx(first, abs=60),
        pytest.approx(stop, abs=60),
    )
    factor = result(summary, "tno", "A")["damage"] / truth
    assert summary["channels"]["A"]["faults"][0]["damage_factor"] == pytest.approx(factor, rel=0.35)
    site.config.write_text(CONFIG.format(re.search(r"recalibrations = \[.*?\]", found["remedy"])[0]))
    assert result(site.run(), "tno", "A")["damage"] == pytest.approx(truth, rel=0.1)


@pytest.mark.parametrize("level", [0, -14])
def test_a_dead_gauge_is_not_observed_whatever_the_nights(site, sound, fatigue, level):
    gauges = with_fault(sound, np.random.default_rng(0).normal(level, 0.03, DAYS * DAY - AT))
    for night, span in enumerate([(0, AT + 5000), (AT + 5000, DAYS * DAY)]):
        write(site, gauges, *span, night)
        summary = site.run()
    found, record = finding(summary, "dead_gauge"), summary["channels"]["A"]
    assert (found["channel"], found["severity"]) == ("A", "alarm")
    end = round(seconds(found["start"]))
    assert AT - 6 * HOUR < end <= AT
    assert (record["coverage"], record["quality"]["dead"]) == (
        pytest.approx(end / (DAYS * DAY)),
        DAYS * DAY - end,
    )
    alive = pipeline.analyse(
        (sound["A"][:end] / 0.035).astype(float) * 0.035,
        pipeline.curve("tno", f_ck=45),
        sample_rate=1,
        permanent=-9,
    )
    assert result(summary, channel="A")["damage"] == pytest.approx(
        alive["damage"].sel(counting="rainflow").item(), rel=1e-5
    )
    intervals = pipeline.open_table(site.store, "intervals").query("channel == 'A' and method == 'rainflow'")
    assert intervals["damage"].sum() == pytest.approx(result(summary, channel="A")["damage"])
    for limit in ("stale=2d", "coverage=0.9"):
        assert "limit passed: A:" in fatigue("status", site.store, "--fail-on", limit).err
    assert "dead gauge" in [own.get_text() for own in pipeline.figures(site.store)["health"].legends[0].texts]

    site.config.write_text(CONFIG.format(retired := re.search(r"retired = \S+Z", found["remedy"])[0]))
    assert tomllib.loads(retired)
    assert fatigue("run", site.config, "-q", "--fail-on", "stale=2d", "--fail-on", "coverage=0.99")[::2] == (
        0,
        "",
    )
    site.config.write_text(CONFIG.format('health.ignore = "dead_gauge"'))
    assert site.run()["channels"]["A"]["coverage"] == 1


def test_an_alarm_that_comes_from_a_burst_says_so_and_removal_drops_it(site, sound, truth, fatigue):
    write(
        site, with_fault(sound, sound["A"][AT:] + np.pad([-66, 52, -42, 31, -24], (0, DAYS * DAY - AT - 5)))
    )
    mail = fatigue("run", site.config, "-q", "--fail-on", "life=10").err.splitlines()
    assert len(mail) >= 3
    assert all("of the damage comes from suspect samples" in line for line in mail)
    site.config.write_text(CONFIG.format('quality.spikes = "remove"'))
    summary = site.run()
    assert summary["channels"]["A"]["quality"]["removed"] == 5
    assert result(summary, "tno", "A")["damage"] == pytest.approx(truth, rel=0.01)


@pytest.mark.parametrize(
    ("event", "is_burst"),
    [
        ([-14, -20, -17, -12, -5], False),
        ([-10, -9, -10, -8, -6, -5, -3, -1], False),
        ([-14, -20, -17, -12, -15], True),
        ([-12, -15, -20, -17, -18, -14, -19, -16, -13], True),
        ([9, -9, 10, *np.zeros(9), *-6 * np.hanning(11)], True),
        ([*-6 * np.hanning(11), *np.zeros(9), *12 * (-1) ** np.arange(15)], True),
        ([-0.7, -2, -5, -6.3, -6.8, -6, -5.1, -2, -0.8], False),
    ],
    ids=[
        "a wheel",
        "a wheel that rolls off slowly",
        "a loose plug",
        "a long one",
        "before a truck",
        "after a truck",
        "a light truck with steep flanks",
    ],
)
def test_a_burst_returns_as_abruptly_as_it_came(site, event, is_burst):
    quiet = np.random.default_rng(0).normal(0, 0.2, 3000)
    quiet[1500 : 1500 + len(event)] += event
    write(site, dict.fromkeys("ABC", quiet), stop=3000)
    assert ("burst" in codes(site.run())) == is_burst


def test_a_replacement_gauge_continues_its_channel(site, sound, truth):
    write(site, sound, 0, AT, "old")
    site.config.write_text(
        CONFIG.format(f'recalibrations = [{{start = {when(AT)}, column = "A2", zero = 100}}]')
    )
    site.run()
    write(site, {"A2": sound["A"] + np.float32(3.5), "B": sound["B"], "C": sound["C"]}, AT, name="new")
    summary = site.run()
    assert result(summary, "tno", "A")["damage"] == pytest.approx(truth, rel=1e-5)
    assert not (HEALTH | {"earlier_settings", "ends_early"}) & set(codes(summary))
    site.edit("A2", "A3")
    with pytest.raises(pipeline.FatigueError, match="no column of numbers named 'A3'"):
        site.run()


def test_swapped_gauges_are_both_found_and_swapped_back(site, sound):
    a, b = sound["A"], sound["A"] * np.float32(0.6)
    write(site, {"A": np.append(a[:AT], b[AT:]), "B": np.append(b[:AT], a[AT:]), "C": a * np.float32(0.8)})
    assert sorted(own["channel"] for own in site.run()["findings"] if own["code"] == "gain_change") == [
        "A",
        "B",
    ]


def test_analyse_finds_what_a_run_finds(sound):
    x = with_fault(sound, sound["A"][AT:] + 2)["A"]
    summary = json.loads(
        pipeline.analyse(x, pipeline.curve("tno", f_ck=45), sample_rate=1, permanent=-9).summary
    )
    assert [own["code"] for own in summary["channels"]["stress"]["faults"]] == ["zero_jump"]

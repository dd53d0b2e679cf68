"""Equivalent loads against the `rainflow` package and numpy."""

import math

import numpy as np
import pandas as pd
import pytest
import rainflow
import xarray as xr

import pipeline
from pipeline.config import load_project
from pipeline.errors import FatigueError
from tests.execution.archives import BLOCK, CONFIG, RATE, codes, plain_rainflow_damage, result, stamps, waves

LOADS = """\
store = "out.zarr"
[input]
files = "archive/*"
[segmentation]
block = "20 min"
[loads.tower]
column = "M"
slopes = [4, 10]
"""
MOMENT = np.round(5000 * waves(4 * BLOCK) - 20_000)


def power_sum(x, slope, ultimate=math.inf):
    size, mean, count = np.array([cycle[:3] for cycle in rainflow.extract_cycles(x)]).T
    return count @ (size / (1 - np.abs(mean) / ultimate)) ** slope


def plain_load(x, slope, cycles=None, ultimate=math.inf):
    return (power_sum(x, slope, ultimate) / (cycles or len(x) / RATE)) ** (1 / slope)


def put(site, name, first=0, stop=None, **columns):
    columns = {f"{key} [kN-m]": own[first:stop] for key, own in (columns or {"M": MOMENT}).items()}
    time = stamps(first, first + len(next(iter(columns.values())))).astype(str)
    return site.put(name, pd.DataFrame({"time": time, **columns}).to_csv(index=False))


def sizes(summary, key="equivalent_load"):
    return [own[key] for own in summary["loads"]]


def test_loads_alone_by_every_door(site, fatigue, tmp_path):
    site.config.write_text(LOADS)
    edges = [0, 1500, 3100, len(MOMENT)]
    for number in range(3):
        put(site, f"{number}.csv", *edges[number : number + 2])
    expected = [plain_load(MOMENT, 4), plain_load(MOMENT, 10)]
    shown = fatigue("run", site.config, "--report", tmp_path / "r.html")
    assert (shown.code, shown.err) == (0, "")
    assert f"{expected[1]:,.0f}" in shown.out
    assert f"{expected[1]:,.0f}" in (tmp_path / "r.html").read_text("utf-8")
    summary = fatigue("status", site.store, "--json").json
    assert sizes(summary) == pytest.approx(expected, rel=1e-12)
    assert (summary["governing"], summary["results"], summary["channels"]) == (None, [], {})
    assert {key: summary["loads"][0][key] for key in ("name", "unit", "slope", "reference_cycles")} == {
        "name": "tower",
        "unit": "kN-m",
        "slope": 4,
        "reference_cycles": 2400,
    }
    assert pipeline.open_table(site.store, "loads")["equivalent_load"].tolist() == sizes(summary)
    assert pipeline.assess(site.config)["equivalent_load"].sel(load="tower").values.tolist() == sizes(summary)
    assert xr.open_zarr(site.store)["equivalent_load"].sel(load="tower", slope=4) == sizes(summary)[0]
    assert fatigue("export", site.store, "-o", tmp_path / "r.nc").code == 0
    assert list(pipeline.figures(site.store)) == ["loads.tower"]

    rows = pipeline.open_table(site.store, "load_intervals").query("slope == 4")
    assert rows["observed"].tolist() == [600] * 4
    assert (rows["equivalent_load"] ** 4).mean() == pytest.approx(expected[0] ** 4, rel=1e-12)
    files = pipeline.open_table(site.store, "load_files").query("slope == 4")
    alone = [plain_load(own, 4) for own in np.split(MOMENT, edges[1:-1])]
    assert files["equivalent_load"].tolist() == pytest.approx(alone, rel=0.005)

    assert fatigue("show", site.config, "--at", str(stamps(9, 10)[0])).out.startswith('"time","load","raw M"')
    assert fatigue("verify", site.store).code == 0
    assert fatigue("status", site.store, "--fail-on", "life<10").code == 4
    assert "only loads" in fatigue("compare", site.store).err
    assert "only loads" in fatigue("sensitivity", site.config).err
    assert pipeline.open_table(site.store, "intervals").empty


def test_a_load_beside_a_channel_of_its_name_changes_nothing_of_it(site, tmp_path):
    x = waves(2 * BLOCK)
    site.config.write_text(
        CONFIG + '[counting.rainflow]\ngate = 0\n[loads.a]\nload_unit = "kPa"\n[loads.none]\n'
    )
    site.write("0.csv", x, none=x * np.nan)
    summary = site.run()
    assert result(summary)["damage"] == pytest.approx(plain_rainflow_damage(x), rel=1e-9)
    assert sizes(summary)[:2] == pytest.approx([1000 * plain_load(x, slope) for slope in (3, 5)])
    assert sizes(summary)[2:] == [None, None]
    assert (list(summary["channels"]), "no_data" in codes(summary)) == (["a"], True)
    assert set(pipeline.open_table(site.store, "worst")["channel"]) == {"a"}
    pipeline.write_report(site.store, tmp_path / "r.html")
    assert "1 channel and 2 loads" in (tmp_path / "r.html").read_text("utf-8")


def test_goodman_ignores_the_sign_of_the_mean(site):
    goodman = 'slopes = [4, 10]\nultimate = "80 MN m"\n'
    site.config.write_text(LOADS.replace("slopes = [4, 10]\n", goodman))
    site.add(f"[loads.flipped]\ncombine = {{M = -1}}\n{goodman}fixed_mean = -20000")
    site.add('[loads.broken]\ncolumn = "M"\nslopes = 4\nultimate = 21000')
    put(site, "0.csv")
    summary, expected = site.run(), np.array([plain_load(MOMENT, m, ultimate=80_000) for m in (4, 10)])
    assert sizes(summary)[:4] == pytest.approx([*expected, *0.75 * expected], rel=1e-9)
    assert sizes(summary)[4] is None
    assert sizes(summary, "equivalent_load_uncorrected")[-1] == pytest.approx(plain_load(MOMENT, 4))
    assert [own["channel"] for own in summary["findings"] if own["severity"] == "alarm"] == ["loads.broken"]
    files = pipeline.open_table(site.store, "load_files")
    assert files["equivalent_load"][:4].tolist() == pytest.approx(sizes(summary)[:4], rel=1e-4)


def test_a_load_outlives_its_files(site):
    site.config.write_text(LOADS)
    file = put(site, "0.csv")
    site.run()
    file.unlink()
    site.edit(
        "[4, 10]", '[5]\nzero = "-20 MN m"\ngain = "2 kN/(kN m)"\nreference_cycles = 1e7\nultimate = "90 MN"'
    )
    summary = site.run()
    assert (summary["blocks_computed"], summary["loads"][0]["unit"]) == (0, "kN")
    expected = plain_load(2 * (MOMENT + 20_000), 5, 1e7, 90_000)
    assert sizes(summary) == pytest.approx([expected], rel=1e-4)
    assert pipeline.open_table(site.store, "load_files")["equivalent_load"][0] == pytest.approx(
        expected, rel=1e-4
    )


def test_wind_bins_and_events_give_the_power_mean(site, tmp_path):
    # IEC's Rayleigh distribution with a mean of 10 m/s, in bins of 2 m/s.
    shares = {4: 0.11002961, 6: 0.14116891, 8: 0.15124155}
    site.config.write_text(LOADS.replace('[input]\nfiles = "archive/*"', '[wind]\nmean = "10 m/s"'))
    records = {speed: speed * waves(200 * speed, speed) for speed in shares}
    for speed, x in records.items():
        put(site, f"u{speed}.csv", M=x)
        site.add(f'[cases.u{speed}]\nfiles = "archive/u{speed}.csv"\nwind_speed = {speed}')
    alone = np.array([plain_load(x, 4) for x in records.values()])
    mean = np.average(alone**4, weights=list(shares.values())) ** 0.25
    summary = site.run()
    assert [sizes(summary)[0], sizes(summary, "lifetime_equivalent_load")[0]] == pytest.approx(
        [mean] * 2, rel=1e-7
    )
    files = pipeline.open_table(site.store, "load_files").query("slope == 4")
    assert files["equivalent_load"].tolist() == pytest.approx(alone, rel=1e-12)

    stops = [90 * waves(100), 70 * waves(300, 1)]
    for number, x in enumerate(stops):
        put(site, f"stop{number}.csv", M=x)
    site.add(
        '[cases.stop]\nfiles = "archive/stop*"\nevents_per_year = 500\n[counting]\nreference_cycles = 1e7'
    )
    assert (
        sizes(open_ended := site.run(), "lifetime_equivalent_load"),
        codes(open_ended).count("life_not_determined"),
    ) == ([None] * 2, 1)
    site.add('[life]\ndesign_life = "20 years"')
    annual = 31_557_600 * alone**4 @ list(shares.values()) + 500 * np.mean([power_sum(x, 4) for x in stops])
    assert sizes(site.run(), "lifetime_equivalent_load")[0] == pytest.approx(
        (20 * annual / 1e7) ** 0.25, rel=1e-7
    )
    pipeline.write_report(site.store, tmp_path / "r.html")
    assert "Events a year" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize("ultimate", [math.inf, 100])
def test_a_climate_weights_the_states_that_were_observed(site, ultimate):
    """Sines about a mean of 20, whose range is 2 when parked and 6 when running."""
    running = np.arange(24) % 3 == 0
    x = 20 + np.repeat(1 + 2 * running, BLOCK) * np.tile([0, 0.5, 1, 0.5, 0, -0.5, -1, -0.5], 3 * BLOCK)
    site.config.write_text(LOADS + f"ultimate = {ultimate}\n" * (ultimate == 100))
    put(site, "0.csv", M=x)
    states = {"time": stamps(0, len(x))[::BLOCK].astype(str), "state": np.where(running, "running", "parked")}
    pd.DataFrame(states).to_csv(site.folder / "states.csv", index=False)
    (site.folder / "year.csv").write_text("state,probability\nrunning,0.9\nparked,0.1\n")
    site.add(
        '[conditions]\nfiles = "states.csv"\nstamp = "start"\n'
        '[life.climate]\ntable = "year.csv"\nby = ["state"]'
    )
    load = site.run()["loads"][0]
    expected = (0.25 * (0.9 * 6**4 + 0.1 * 2**4)) ** 0.25 / (1 - 20 / ultimate)
    assert (load["life_basis"], load["life_determined"]) == ("climate", True)
    assert load["lifetime_equivalent_load"] == pytest.approx(expected, rel=0.005)
    assert load["lifetime_low"] < expected < load["lifetime_high"]
    assert set(pipeline.open_table(site.store, "load_intervals")["state"]) == {"running", "parked"}


def test_channels_with_slopes_and_no_check_are_loads(site):
    site.config.write_text(
        'store = "out.zarr"\n[input]\nfiles = "archive/*"\n[channels.M]\n[counting]\nslopes = [4]\n'
    )
    put(site, "0.csv")
    assert sizes(site.run()) == pytest.approx([plain_load(MOMENT, 4)])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('unit = "MN m"', "write load_unit instead"),
        ('gain = "2 kN/mV"', "gain: 'kN/mV' is not a load per unit of the sample"),
        ('ultimate = "3 MPa"', "ultimate: 'MPa' is not a unit that converts"),
        ('gain = 2\nultimate = "3 kN"', "the unit of the load is not known"),
    ],
)
def test_a_unit_that_does_not_fit_is_named(site, keys, message):
    site.config.write_text(LOADS + keys)
    put(site, "0.csv", stop=10)
    with pytest.raises(FatigueError, match=f"toml: loads.tower: .*{message}"):
        site.run()


def case(**keys):
    return {"files": "a.csv", **keys}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"loads": {"M": {"modulus": "35 GPa"}}}, "loads.M: a load stays in its own unit"),
        ({"loads": {"M": {"ultimate": -5}}}, "ultimate: give its size"),
        ({"loads": {"M": {"slopes": []}}}, "loads.M.slopes"),
        ({"loads": {"M": {"combine": {"A": {"gain": 2}}}}}, "plain weights"),
        ({"loads": {}}, r"add \[channels.NAME\] or \[loads.NAME\]"),
        ({"channels": {"a": {}}}, "checks: this key is required"),
        ({"cases": {"a": case(wind_speed=4)}}, r"add the site's \[wind\]"),
        ({"cases": {"a": case(wind_speed=4, probability=1)}}, "just one"),
        (
            {"cases": {"a": case(wind_speed=4), "b": case(wind_speed=5)}, "wind": {"mean": 9}},
            "a and b both count",
        ),
    ],
)
def test_a_mistake_in_the_config_is_named(keys, message):
    with pytest.raises(FatigueError, match=message):
        load_project({"loads": {"M": {}}} | keys)


def test_shares_of_one_bin_add_up():
    cases = {"a": case(wind_speed=[3, 5], share=0.9), "b": case(wind_speed="4 m/s", share=0.1)}
    found = load_project({"loads": {"M": {}}, "cases": cases, "wind": {"scale": 8, "shape": 1}}).config.cases
    whole = math.exp(-3 / 8) - math.exp(-5 / 8)
    assert [own.probability for own in found.values()] == pytest.approx([0.9 * whole, 0.1 * whole])


@pytest.mark.parametrize("name", ["fast_Test1.outb", "openfast_AOC_WSt.out", "openfast_AOC_WSt.outb"])
def test_public_simulations(public_records, tmp_path, name):
    record = pipeline.open_record(public_records / name)
    columns = [own for own in record.data_vars if own.startswith(("Root", "TwrBsM"))][-3:]
    loads = {own: {"slopes": [4, 10], "reference_cycles": 600} for own in columns}
    found = pipeline.run(
        {"input": {"files": public_records / name}, "loads": loads}, store=tmp_path / "s.zarr"
    )
    expected = [[plain_load(record[own].values.astype(float), m, 600) for m in (4, 10)] for own in columns]
    np.testing.assert_allclose(found["equivalent_load"], expected, rtol=1e-12)

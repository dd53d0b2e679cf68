import json
import shutil
import subprocess
import sys
import threading
import warnings

import numpy as np
import pytest
import xarray as xr

import pipeline
from pipeline.results.stored import read_results
from pipeline.store.transaction import writing
from tests.conftest import ROOT
from tests.execution.archives import BLOCK, plain_rainflow_damage, result, stamps, waves

X = waves(6 * BLOCK)


def test_plain_xarray_opens_it(site):
    site.write("all.csv", X)
    site.run()
    with warnings.catch_warnings(action="error"):
        root = xr.open_zarr(site.store, consolidated=False)
        results = xr.open_zarr(site.store, group=root.attrs["results"], consolidated=False)
        tree = xr.open_datatree(site.store, engine="zarr", consolidated=False)
    assert root.attrs["format_version"] == 2
    results = results.assign_coords({axis: results.attrs[axis] for axis in ("channel", "check", "counting")})
    course = results["cumulative_damage"].sel(channel="a", check="concrete", counting="rainflow")
    assert float(course[-1]) == pytest.approx(plain_rainflow_damage(X), rel=1e-12, abs=0)
    assert course["time"][-1] == stamps(len(X), len(X) + 1)[0]
    periods = tree[root.attrs["results"]]["channel_0"]["periods_int64"]
    assert int(periods[periods.attrs["fields"].index("samples")].sum()) == len(X)


def test_a_second_writer_is_refused_and_a_dead_one_is_no_obstacle(site, fatigue):
    site.write("all.csv", X)
    hold = (
        "import sys, pathlib; from pipeline.store.transaction import writing\n"
        "with writing(pathlib.Path(sys.argv[1])): print('held', flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, site.store], cwd=ROOT, **pipes) as holder:
        assert holder.stdout.readline() == b"held\n"
        refused = fatigue("run", site.config)
        holder.kill()
    assert (refused.code, "another run is writing" in refused.err) == (2, True)
    assert fatigue("run", site.config).code == 0
    with writing(site.store):
        assert fatigue("status", site.store).code == 0


def test_readers_see_whole_commits_while_a_writer_works(site):
    site.write("0.csv", X, 0, BLOCK)
    site.run()
    stop, seen = threading.Event(), []

    def read():
        while not stop.is_set():
            seen.append(
                read_results(site.store, lambda own: (own.summary, own.channel("a", "periods").periods))
            )

    reader = threading.Thread(target=read)
    reader.start()
    for night in range(1, 5):
        site.write(f"{night}.csv", X, night * BLOCK, (night + 1) * BLOCK)
        site.run()
    alive = reader.is_alive()
    stop.set(), reader.join()
    assert alive
    assert len({summary.channels["a"].samples for summary, _ in seen}) > 2
    assert all(summary.channels["a"].samples == periods.samples.sum() for summary, periods in seen)


def test_a_slow_reader_starts_again_on_the_new_commit(site):
    site.write("0.csv", X, 0, BLOCK)
    site.run()

    def slowly(results):
        if results.manifest.generation == 1:
            site.write("1.csv", X, BLOCK)
            site.run(), site.run()
        return results.channel("a", "periods").periods.samples.sum()

    assert read_results(site.store, slowly) == len(X)


def test_the_root_gives_labelled_results_with_units_and_tables_have_named_columns(site):
    site.add('[channels."σ b"]\ncolumn = "a"\npermanent = -12')
    for night in (0, 1):
        site.write(f"{night}.csv", X, 3 * night * BLOCK, 3 * (night + 1) * BLOCK)
        site.run()
        with warnings.catch_warnings(action="error"):
            root = xr.open_zarr(site.store)
        expected = pipeline.open_results(site.store)
        for opened in (root, xr.open_zarr(site.store, consolidated=False)):
            for name in expected:
                np.testing.assert_array_equal(opened[name], expected[name])
    damage = plain_rainflow_damage(X)
    assert float(root["damage"].sel(channel="a", check="concrete", counting="rainflow")) == pytest.approx(
        damage
    )
    assert (root["remaining_life_years"].units, list(root["channel"].values)) == ("year", ["a", "σ b"])
    current = root.attrs["results"]
    worst = xr.open_zarr(site.store, group=f"{current}/worst").to_dataframe()
    np.testing.assert_array_equal(worst["damage"], pipeline.open_table(site.store, "worst")["damage"])
    assert (worst["start"].dtype.kind, set(worst["method"])) == ("M", {"tno", "rainflow"})
    periods = xr.open_datatree(site.store, engine="zarr")[current]["channel_0"]["periods_float64"]
    assert float(periods.sel(periods_float64_field="rainflow.0.damage").sum()) == pytest.approx(damage)


def test_a_night_leaves_earlier_turning_points_and_old_parts_as_they_are(site):
    x, kept = waves(20 * BLOCK), {}
    for night, (first, stop) in enumerate([(0, 17), (17, 18), (18, 19)]):
        site.write(f"{night}.csv", x, first * BLOCK, stop * BLOCK)
        site.run()
        parts = {name: own for name, own in site.contents().items() if "parts" in name and "json" not in name}
        assert not kept or (len(kept.items() - parts.items()), len(parts) - len(kept)) == (1, 1)
        kept = parts
    site.edit("f_ck = 42", "f_ck = 35")
    site.run()
    assert {name for name in site.contents() if "turning_points/0" in name} == {
        name for name in kept if "turning_points" in name
    }


@pytest.mark.parametrize("kind", ["file", "folder", "zarr"])
@pytest.mark.parametrize("options", [(), ("--rebuild", "--forget-missing")])
def test_a_path_that_holds_something_else_is_left_alone(site, fatigue, kind, options):
    site.write("all.csv", X)
    if kind == "zarr":
        xr.Dataset({"a": ("time", X)}).to_zarr(site.store, consolidated=False)
    elif kind == "folder":
        (site.store / "results" / "2024-notes").mkdir(parents=True)
    else:
        site.store.write_text("precious")
    before = sorted(site.folder.rglob("*")), site.contents()
    outcome = fatigue("run", site.config, *options)
    assert (outcome.code, "not a result store" in outcome.err) == (2, True)
    assert (sorted(site.folder.rglob("*")), site.contents()) == before


def test_a_newer_format_is_refused_by_name(site, fatigue):
    site.write("all.csv", X)
    site.run()
    root = site.store / "zarr.json"
    root.write_text(root.read_text().replace('"format_version": 2', '"format_version": 7'))
    for outcome in (fatigue("status", site.store), fatigue("run", site.config, "--rebuild")):
        assert (outcome.code, "has format 7" in outcome.err) == (2, True)


def test_the_stored_format_1_opens_whole_and_grows(tmp_path, fatigue):
    """The fixture was written by the first release from the first four blocks. It is never written again."""
    folder = shutil.copytree(ROOT / "tests" / "fixtures" / "format-1", tmp_path / "site")
    store = folder / "out.zarr"
    x = np.loadtxt(folder / "record.csv", delimiter=",", skiprows=1, usecols=1)
    status = fatigue("status", store, "--json").json
    assert result(status)["damage"] == pytest.approx(plain_rainflow_damage(x[: 4 * BLOCK]), rel=1e-12, abs=0)
    assert json.loads(pipeline.open_results(store).attrs["summary"])["channels"] == status["channels"]
    for table in ("results", "channels", "screening", "periods", "worst", "spectrum", "inputs", "runs"):
        assert len(pipeline.open_table(store, table))
    assert (
        fatigue("compare", store).code == fatigue("report", store, "-o", tmp_path / "report.html").code == 0
    )

    header, *rows = (folder / "record.csv").read_text().splitlines(keepends=True)
    (folder / "archive").mkdir()
    (folder / "archive" / "later.csv").write_text("".join([header, *rows[4 * BLOCK :]]))
    grown = fatigue("run", folder / "site.toml", "--json").json
    assert (grown["blocks_computed"], grown["blocks_reused"]) == (1, 4)
    assert result(grown)["damage"] == pytest.approx(plain_rainflow_damage(x), rel=1e-12, abs=0)


def test_the_stored_format_2_opens_whole_and_is_reassessed(tmp_path, fatigue):
    """The fixture holds the first four blocks of the other one's record. It is never written again."""
    folder = shutil.copytree(ROOT / "tests" / "fixtures" / "format-2", tmp_path / "site")
    store, config = folder / "out.zarr", folder / "site.toml"
    x = np.loadtxt(ROOT / "tests/fixtures/format-1/record.csv", delimiter=",", skiprows=1, usecols=1)[
        : 4 * BLOCK
    ]
    status = fatigue("status", store, "--json").json
    assert result(status)["damage"] == pytest.approx(plain_rainflow_damage(x), rel=1e-12, abs=0)
    for table in ("results", "channels", "periods", "intervals", "worst", "spectrum", "inputs", "runs"):
        assert len(pipeline.open_table(store, table))
    assert fatigue("verify", store).code == 0
    assert fatigue("run", config, "--json").json["blocks_reused"] == 4
    config.write_text(config.read_text().replace("permanent = -10", "permanent = -10\nscf = 1.2"))
    changed = fatigue("run", config, "--json").json
    assert changed["blocks_reassessed"] == 4
    assert result(changed)["damage"] == pytest.approx(plain_rainflow_damage(1.2 * x), rel=1e-5, abs=0)

"""`fatigue run`, `status` and `export` as their users meet them."""

import csv
import subprocess
import sys
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pipeline
from pipeline.json_form import from_json
from pipeline.results.limits import breaches, parse_limit
from pipeline.results.summary import Summary
from tests.conftest import ROOT
from tests.execution.archives import BLOCK, CONFIG, Site, plain_rainflow_damage, result, stamps, waves

X = waves(2 * BLOCK)


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path / "site", CONFIG.replace("archive/*", "archive/all.csv"))
    site.write("all.csv", X)
    return site


def test_run_and_status_print_the_same_results(site, fatigue):
    run = fatigue("run", site.config, "--json").json
    assert result(run)["damage"] == pytest.approx(plain_rainflow_damage(X), rel=1e-12, abs=0)
    assert (run["channels"]["a"]["samples"], run["channels"]["a"]["coverage"]) == (len(X), 1)
    assert (run["blocks_computed"], run["blocks_reused"]) == (2, 0)
    site.config.unlink(), (site.archive / "all.csv").unlink()
    status = fatigue("status", site.store, "--json").json
    assert status == {key: run[key] for key in status}
    table = fatigue("status", site.store)
    assert all(word in table.out for word in ("Governing: a", "band 0.1", "edges keep", "20 min observed"))
    assert "too short" in table.err
    assert "warning" not in table.out


def test_no_damage_is_null_life_and_says_why(site, fatigue):
    site.edit("permanent = -10", "permanent = -4\nscf = 0.5")
    found = result(fatigue("run", site.config, "--json").json)
    assert (found["damage"], found["remaining_life_years"], found["life_status"]) == (
        0,
        None,
        "no damage observed",
    )
    assert pipeline.open_results(site.store)["remaining_life_years"].min() == float("inf")


def test_stress_that_the_curve_does_not_cover_is_not_an_unlimited_life(site, fatigue):
    site.edit('"tno"', '"en1992-2"')
    site.edit("permanent = -10", "permanent = 8")
    site.add('[life]\ndesign_life = "50 years"')
    outcome = fatigue("run", site.config, "--json", "--fail-on", "life<10")
    found = result(outcome.json)
    assert (found["life_status"], found["design_life_met"], outcome.code) == ("not covered", None, 4)
    assert found["uncovered_cycles"] == found["cycles"]
    assert "no damage" not in "".join((outcome.err, *fatigue("status", site.store)[1:]))
    assert pipeline.open_results(site.store)["remaining_life_years"].isnull().all()
    pipeline.write_report(site.store, site.folder / "report.html")
    assert "The fatigue life is not known" in (site.folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("all.csv", "al.csv", ["input.files", "al.csv"]),
        ("all.csv", "*.dat", ["input.files", "*.dat"]),
        ("[channels.a]", '[channels.a]\ncolumn = "aa"', ["channels.a", "'aa'", "Did you mean 'a'"]),
        ("[channels.a]", '[channels.a]\nunit = "blorp"', ["channels.a", "blorp"]),
        ("permanent = -10", 'permanent = "-10 m"', ["channels.a.permanent"]),
        ("permanent", "permanant", ["'permanant'", "Did you mean 'permanent'"]),
        ("[segmentation]", "[segmentaton]", ["Did you mean 'segmentation'"]),
        ("permanent = -10", "", ["channels.a", "permanent"]),
        ("permanent = -10", 'permanent = -10\nchecks = "steel"', ["[checks.steel]", "concrete"]),
        ("f_ck = 42", "f_ck = 42 MPa", ["line 8", "quotes"]),
        ('"tno"', '"tn"', ["checks.concrete", "Did you mean 'tno'"]),
        ('curve = "tno"', 'curve_file = "none.toml"', ["checks.concrete.curve_file", "none.toml"]),
        ('store = "out.zarr"', "", ["--store"]),
    ],
)
def test_a_bad_config_gets_one_message_and_leaves_the_store(site, fatigue, old, new, words):
    site.run()
    stored = site.contents()
    site.edit(old, new)
    outcome = fatigue("run", site.config)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert all(word in outcome.err for word in ["site.toml", *words])
    assert site.contents() == stored


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize("content", [None, "", "time,a [MPa]\n", "nan", "stuck"])
def test_a_missing_or_empty_record_gets_one_message_and_leaves_the_store(site, fatigue, content, stored):
    if stored:
        site.run()
    before = site.contents()
    if content is None:
        (site.archive / "all.csv").unlink()
    elif content in ("nan", "stuck"):
        site.write("all.csv", X * (float("nan") if content == "nan" else 0))
    else:
        site.put("all.csv", content)
    outcome = fatigue("run", site.config)
    assert (outcome.code, outcome.err.count("\n"), "all.csv" in outcome.err) == (2, 1, True)
    assert (site.contents(), site.store.exists()) == (before, stored)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_as_windows_saves_it(site, fatigue, encoding):
    site.config.write_bytes(f"# µm/m\n{site.config.read_text()}".replace("\n", "\r\n").encode(encoding))
    assert fatigue("run", site.config, "--json").json["channels"]["a"]["samples"] == len(X)


def test_a_channel_overrides_life_and_adds_to_quality(site):
    start, early, late = (str(stamps(row, row + 1)[0]) for row in (0, 100, 2000))
    site.add(f'[life]\nprior_damage = 0.5\nminer_limit = 0.8\n[quality]\nexclude = [{{end = "{early}"}}]')
    site.add(f'[channels.a.life]\nprior_damage = 0.1\n[channels.a.quality]\nexclude = [{{start = "{late}"}}]')
    summary = site.run()
    assert (result(summary)["prior_damage"], result(summary)["miner_limit"]) == (0.1, 0.8)
    assert (summary["channels"]["a"]["samples"], summary["channels"]["a"]["start"][:16]) == (1900, start[:16])


def test_reliability_is_in_the_summary_and_the_store(site, fatigue):
    site.add("[life]\nprior_damage = 0.1\n[life.reliability]\noffset = 1\nscatter = 0.5")
    found = result(fatigue("run", site.config, "--json").json)
    assert found["reliability"]["beta"] == pytest.approx((1 + 1) / 0.5, abs=1e-3)
    course = pipeline.open_results(site.store).sel(channel="a", check="concrete", counting="rainflow")
    assert float(course["beta"][-1]) == pytest.approx(found["reliability"]["beta"])
    assert float(course["failure_probability"][0]) == pytest.approx(3.167e-5, rel=0.01)
    assert "Reliability: beta 4" in fatigue("status", site.store).out


@pytest.mark.parametrize(
    ("limit", "code"),
    [
        *[(limit, 4) for limit in ("damage>1e-9", "life<1e6", "life=1000 years", "coverage<90%", "stale>2d")],
        *[(limit, 0) for limit in ("damage>0.5", "life<1 day", "coverage=0.7", "stale>200 years")],
        *[(limit, 2) for limit in ("damage", "damage<1", "lif<2", "stale>2", "coverage<90", "life<long")],
    ],
)
def test_limits(site, fatigue, limit, code):
    site.write("all.csv", pd.Series(X).mask(lambda x: x.index // 600 == 1).to_numpy())
    outcome = fatigue("run", site.config, "--fail-on", limit)
    assert (outcome.code, "limit passed" in outcome.err, site.store.exists()) == (code, code == 4, code != 2)


def test_stale_data_is_judged_by_the_last_valid_sample(site):
    site.write("all.csv", pd.Series(X).mask(lambda x: x.index >= BLOCK).to_numpy())
    end = datetime.fromisoformat(str(stamps(len(X), len(X) + 1)[0])).replace(tzinfo=UTC)
    summary = from_json(Summary, site.run())
    assert [len(breaches([parse_limit(f"stale>{age} min")], summary, end)) for age in (9, 11)] == [1, 0]
    (breach,) = breaches([parse_limit("stale>2d")], summary, end.replace(year=end.year - 1))
    assert "is in the future" in breach


def test_cron_hears_only_of_trouble_and_the_log_has_all(site, fatigue):
    log = site.folder / "logs" / "night.log"
    site.edit("all.csv", "*.csv")
    assert fatigue("run", site.config, "-q", "--log-file", log) == (0, "", "")
    site.put("bad.csv", "\0\1" * 50)
    outcome = fatigue("run", site.config, "-q", "--log-file", log)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (3, "", 1)
    assert fatigue("run", site.config, "-q", "--log-file", log, "--strict").code == 2
    lines = log.read_text()
    assert all(
        text in lines for text in ("2 blocks computed", "too short", "WARNING archive/bad.csv", "ERROR")
    )


@pytest.mark.parametrize("name", ["=cmd|' /C calc'!A0", "+1", "-2+3", "@SUM(A1)", "[bold]x[/red]", "a/b;=1"])
def test_names_stay_text(site, fatigue, tmp_path, name):
    site.edit("[channels.a]", f'[channels."{name}"]\ncolumn = "a"')
    assert name in fatigue("run", site.config).out
    assert fatigue("export", site.store, "-o", tmp_path / "t.csv", "--table", "periods").code == 0
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert {row["channel"] for row in rows} == {"'" * (name[0] in "=+-@") + name}
    assert min(float(row["min"]) for row in rows) == X.min()


@pytest.mark.parametrize("table", [None, "results", "periods"])
@pytest.mark.parametrize(
    ("suffix", "read"), [("csv", pd.read_csv), ("parquet", pd.read_parquet), ("nc", xr.load_dataset)]
)
def test_export(site, fatigue, tmp_path, table, suffix, read):
    total = sum(row["damage"] for row in site.run()["results"])
    path = tmp_path / "new" / f"table.{suffix}"
    assert fatigue("export", site.store, "-o", path, *(["--table", table] if table else [])).code == 0
    assert float(read(path)["damage"].sum()) == pytest.approx(total, rel=1e-12, abs=0)


def test_a_failed_export_leaves_the_old_file(site, fatigue, tmp_path):
    site.run()
    (tmp_path / "t.csv").write_text("old")
    assert (
        "Did you mean 'periods'"
        in fatigue("export", site.store, "-o", tmp_path / "t.csv", "--table", "period").err
    )
    assert ".parquet" in fatigue("export", site.store, "-o", tmp_path / "t.txt").err
    assert [(path.name, path.read_text()) for path in tmp_path.glob("*t.*")] == [("t.csv", "old")]


@pytest.mark.parametrize("name", ["platform", "platform-life", "platform-waves", "viaduct"])
def test_the_examples_give_believable_lives(fatigue, tmp_path, name):
    outcome = fatigue("run", ROOT / "configs" / f"{name}.toml", "--store", tmp_path / "out.zarr", "--json")
    assert outcome.code == 0
    assert 20 < min(row["remaining_life_years"] for row in outcome.json["results"] if row["of_record"]) < 500
    assert not any(row["static_cycles"] or row["damage_of_spikes"] for row in outcome.json["results"])


def test_a_measured_wave_record_runs_to_damage_and_life(site, fatigue, public_records):
    site.config.write_text(
        CONFIG.partition("[segmentation]")[0]
        .replace("archive/*", str(public_records / "wafo_sea.dat"))
        .replace("[channels.a]", '[channels.a]\ncolumn = "2"\nunit = "m"\ngain = "2 MPa/m"')
    )
    found = result(fatigue("run", site.config, "--json").json)
    elevation = np.loadtxt(public_records / "wafo_sea.dat")[:, 1]
    expected = plain_rainflow_damage(2 * elevation, corrected=False)
    assert found["damage_uncorrected"] == pytest.approx(expected, rel=1e-12, abs=0)
    assert found["remaining_life_years"] == pytest.approx(2381 / 31_557_600 / found["damage"], rel=1e-3)


def test_help_imports_nothing_scientific():
    code = (
        "import sys; from pipeline.cli.app import main\n"
        "try: main(['--help'])\n"
        "finally: print(*{name.partition('.')[0] for name in sys.modules}, file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True)
    assert "run" in done.stdout
    assert not {"numpy", "scipy", "pandas", "xarray", "dask", "zarr", "numba", "pydantic"} & set(
        done.stderr.split()
    )

"""A night with nothing new takes over the last results, and ends exactly as if it had made them anew."""

import errno
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import pipeline
from pipeline.execution import digest, same_results, write_results
from pipeline.execution.store_update import StoreUpdate
from pipeline.inventory import clock_check
from pipeline.store import mending, results_copy, zarr_groups
from tests.conftest import ROOT
from tests.execution.archives import BLOCK, START, Site, stamps, waves
from tests.execution.test_mending import HARM, flip, pack, part, root

X, Y = waves(6 * BLOCK), waves(6 * BLOCK, 1)
LIMITS = [f"--fail-on={own}" for own in ("stale=2d", "life=1e12", "coverage=1", "finding=note")]
MORE = """\
[channels.b]
permanent = -10
[conditions]
files = "weather.csv"
"""


def weather(site, name, height):
    rows = (f"{time},{height + 0.1 * n:.1f}" for n, time in enumerate(stamps(0, 6 * BLOCK)[::BLOCK]))
    (site.folder / name).write_text("\n".join(["time,hs [m]", *rows, ""]))


@pytest.fixture(scope="module")
def counted(tmp_path_factory):
    """Its last run took in one file and missed another, which has gone."""
    site = Site(tmp_path_factory.mktemp("nothing") / "site")
    site.edit('curve = "tno"\nf_ck = 42', 'curve_file = "curve.toml"')
    (site.folder / "curve.toml").write_text('curve = "tno"\nf_ck = 42')
    site.add(MORE)
    weather(site, "weather.csv", 1)
    for number, (first, stop) in enumerate([(0, 1), (1, 3), (3, 6)]):
        site.write(f"{number}.csv", X, first * BLOCK, stop * BLOCK, b=Y)
        (site.archive / f"{number - 1}.csv").unlink(missing_ok=True)
        site.run()
    return site


@pytest.fixture
def night(site, counted, fatigue, monkeypatch):
    """Runs a night both ways from the same store, and tells whether it could take over the results."""
    shutil.copytree(counted.folder, site.folder, dirs_exist_ok=True)
    log, spare, taken = site.folder / "night.log", site.folder / "spare", []

    def watched(*arguments):
        taken.append(same_results.same_results(*arguments))
        return taken[-1]

    def outcome(way, options):
        monkeypatch.setattr(write_results, "same_results", way)
        log.unlink(missing_ok=True)
        said = fatigue("run", site.config, "--scheduler=sync", "--log-file", log, *options)
        runs = pipeline.open_table(site.store, "runs").drop(columns=["started", "ended"])
        periods = pipeline.open_table(site.store, "periods")
        lines = [line.partition(" ")[2] for line in log.read_text().splitlines()]
        verdict = fatigue("verify", site.store, "--json")
        return said, lines, site.stored(), runs.to_dict(), periods.to_csv(), verdict.code

    def both_ways(*options):
        taken.clear()
        shutil.copytree(site.store, spare)
        anew = outcome(lambda *_: None, options)
        shutil.rmtree(site.store)
        spare.rename(site.store)
        assert outcome(watched, options) == anew
        return any(taken)

    return both_ways


@pytest.mark.parametrize("options", [[], ["--json"], ["--quiet", *LIMITS], ["--all", "--strict", *LIMITS]])
def test_it_prints_logs_stores_and_exits_the_same(night, options):
    assert night(*options)


def test_reports_and_plain_xarray_get_the_same_bytes(site, night):
    def stored():
        group = site.store / root(site)["results"]
        files = (own for own in group.rglob("*") if own.is_file() and group / "runs" not in own.parents)
        return {own.relative_to(group): own.read_bytes() for own in files}, xr.open_zarr(site.store).load()

    files, dataset = stored()
    assert night("--report", site.folder / "report.html")
    assert stored()[0] == files
    xr.testing.assert_equal(stored()[1], dataset)


def with_climate(site):
    weather(site, "hindcast.csv", 2)
    site.add('[life.climate]\nfiles = "hindcast.csv"\nby = ["hs"]')


CHANGES = {
    "a forecast's setting": lambda site: site.add('[life]\ndesign_life = "70 years"'),
    "a default that is stated": lambda site: site.add("[life]\ndesign_fatigue_factor = 1"),
    "the curve's file": lambda site: (site.folder / "curve.toml").write_text(
        'curve = "tno"\nf_ck = 42\nminer_limit = 0.1'
    ),
    "conditions": lambda site: weather(site, "weather.csv", 10),
    "a climate": with_climate,
    "a channel leaves": lambda site: site.edit("[channels.b]\npermanent = -10", ""),
    "a file goes": lambda site: (site.archive / "2.csv").unlink(),
    "a file is renamed": lambda site: (site.archive / "2.csv").rename(site.archive / "3.csv"),
    "a file is touched": lambda site: os.utime(site.archive / "2.csv", (1, 1)),
    "a file is unreadable": lambda site: site.put("3.csv", "\0\0\0"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_any_change_makes_them_anew_once(site, night, change):
    CHANGES[change](site)
    assert [night("--json"), night("--json")] == [False, True]


def test_so_does_another_climate_or_other_code(site, night, monkeypatch):
    with_climate(site)
    site.run()
    weather(site, "hindcast.csv", 3)
    assert [night("--json"), night("--json")] == [False, True]
    monkeypatch.setattr(digest, "installed_version", lambda: "another")
    assert not night()


def test_what_is_said_once_is_not_said_again(site, night):
    assert not night("--forget", "archive/0.csv")
    assert "damage_dropped" in str(site.stored()["findings"])
    assert [night(), night()] == [False, True]
    assert "damage_dropped" not in str(site.stored()["findings"])


def test_a_file_from_the_future_counts_when_its_day_has_come(site, night, monkeypatch):
    later = np.tile(waves(BLOCK, 2), 301)
    site.write("later.csv", later, 300 * BLOCK, b=-later)
    for days, skipped in ((0, 1), (3, 0)):
        now = (START + np.timedelta64(days, "D")).astype("datetime64[ns]").astype(int)
        monkeypatch.setattr(clock_check, "time", type("Clock", (), {"time_ns": lambda now=now: int(now)}))
        assert [night("--json"), night("--json")] == [False, True]
        assert len(site.stored()["inputs"]["skipped"]) == skipped


@pytest.mark.parametrize("harm", [own for own in HARM if not own.startswith("recent")])
def test_damage_to_the_results_or_the_ledger_is_not_carried_on(site, night, fatigue, harm):
    HARM[harm](site)
    night("--json")
    assert fatigue("verify", site.store).code == 0


@pytest.mark.parametrize("patrolled", [True, False])
def test_damaged_blocks_are_found(site, night, monkeypatch, patrolled):
    monkeypatch.setattr(mending, "PATROL_BYTES", mending.PATROL_BYTES * patrolled)
    flip(part(site, 0), 0.2)
    flip(pack(site, 2)) if patrolled else None
    summary = site.run()
    assert "store_mended" in str(summary["findings"])
    assert [night(), night()] == [False, True]


def test_a_disk_that_fills_while_they_are_copied_costs_nothing(site, night, fatigue, monkeypatch):
    def copy_node(source, path):
        if path.name == "channel_0":
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        zarr_groups.copy_node(source, path)

    before = site.contents()
    with monkeypatch.context() as patch:
        patch.setattr(results_copy, "copy_node", copy_node)
        assert fatigue("run", site.config).code == 2
    assert site.contents() == before
    assert night()


def test_the_results_of_an_interrupted_run_are_not_taken_for_complete(site, night, monkeypatch):
    def finish(update):
        update._commit(update._write_results(complete=False))
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(StoreUpdate, "finish", finish)
        site.run()
    assert not site.stored()["complete"]
    assert [night("--json"), night("--json")] == [False, True]
    assert site.stored()["complete"]


def test_a_curve_from_python_is_always_asked_again(site):
    class Line:
        range_only, miner_limit = True, 1.0

        def log_n(self, low, high):
            return 12 - 3 * np.log10(high - low)

    site.write("0.csv", X)
    keys = {"input": {"files": str(site.archive)}, "channels": {"a": {}}, "checks": {"c": {"curve": Line()}}}
    lives = []
    for Line.miner_limit in (1.0, 0.5):
        results = pipeline.run(keys, store=site.store, scheduler="sync")
        lives.append(results["remaining_life_years"].values.ravel())
    assert lives[1] == pytest.approx(lives[0] / 2, rel=1e-3)


def test_it_imports_no_large_library_but_numpy(site, counted):
    shutil.copytree(counted.folder, site.folder, dirs_exist_ok=True)
    code = (
        "import sys; from pipeline.cli.app import main\n"
        "try: main(['run', sys.argv[1]])\n"
        "finally: print(*{name.partition('.')[0] for name in sys.modules}, file=sys.stderr)"
    )
    line = [sys.executable, "-c", code, site.config]
    done = subprocess.run(line, cwd=ROOT, capture_output=True, text=True, check=True)
    assert "0 blocks computed, 12 reused" in done.stdout
    assert not {"scipy", "pandas", "xarray", "dask", "zarr", "numba", "pyarrow"} & set(done.stderr.split())

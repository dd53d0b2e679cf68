"""An archive that changes from night to night."""

import gzip
import shutil

import numpy as np
import pytest
import xarray as xr

import pipeline
from pipeline.config import load_project
from pipeline.execution import dispatch
from pipeline.execution.progress import Listener
from pipeline.execution.run import RunOptions, run_project
from tests.execution.archives import BLOCK, CONFIG, assert_same, result, stamps, waves

X, Y = waves(8 * BLOCK), waves(8 * BLOCK, 1)
HALVES = range(0, len(X) + 1, BLOCK // 2)
"""Sixteen files, two to a block."""


def work(summary):
    return summary["blocks_computed"], summary["blocks_reused"]


def test_unchanged_files_are_not_opened_again(site, opened):
    site.cut(X, HALVES[:-1])
    assert work(site.run()) == (8, 0)
    opened["probed"].clear(), opened["read"].clear()
    assert work(site.run()) == (0, 8)
    assert opened == {"probed": [], "read": []}
    site.write("015.csv", X, HALVES[-2])
    assert work(site.run()) == (1, 7)
    assert sorted(opened["read"]) == sorted(opened["probed"]) == ["014.csv", "015.csv"]
    assert pipeline.open_table(site.store, "runs")["blocks_computed"].tolist() == [8, 0, 1]


def test_a_grown_or_corrected_file_recomputes_only_what_changed(site, at_once):
    site.write("all.csv", X, 0, 5 * BLOCK + 10)
    site.run()
    site.write("all.csv", X)
    assert work(site.run()) == (3, 5)
    mended = X.copy()
    mended[BLOCK + 5] += 0.5
    mended[3 * BLOCK : 4 * BLOCK] = np.nan
    site.write("all.csv", mended)
    summary = site.run()
    assert work(summary) == (2, 6)
    assert_same(summary, at_once(mended))


def test_renaming_compressing_and_moving_compute_nothing(site, tmp_path):
    site.cut(X, HALVES)
    before = site.run()
    (site.archive / "003.csv").rename(site.archive / "old.csv")
    (site.archive / "004.csv.gz").write_bytes(gzip.compress((site.archive / "004.csv").read_bytes()))
    (site.archive / "004.csv").unlink()
    after = site.run()
    assert (after["blocks_computed"], after["inputs"]["files"]) == (0, 16)
    assert_same(after, before)
    assert_same(site.run(rebuild=True), before)
    shutil.move(site.folder, tmp_path / "elsewhere")
    assert pipeline.run(tmp_path / "elsewhere" / "site.toml").attrs["blocks_computed"] == 0


def test_files_that_are_cut_anew_are_not_counted_twice(site):
    site.cut(X, HALVES)
    before = site.run()
    shutil.rmtree(site.archive), site.archive.mkdir()
    site.write("merged.csv", X)
    assert_same(site.run(), before)
    assert_same(site.run(rebuild=True), before)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_appended_zarr(site, at_once):
    data = xr.Dataset({"a": ("time", X, {"units": "MPa"})}, {"time": stamps(0, len(X))})
    encoding = {"a": {"chunks": 1000}, "time": {"chunks": 1000}}
    data.isel(time=slice(0, 6 * BLOCK + 7)).to_zarr(site.archive / "a.zarr", encoding=encoding)
    site.run()
    data.isel(time=slice(6 * BLOCK + 7, None)).to_zarr(site.archive / "a.zarr", append_dim="time")
    summary = site.run()
    assert work(summary) == (2, 6)
    assert_same(summary, at_once(X))


def test_files_that_were_rotated_away_keep_their_damage(site, at_once, opened):
    for night in range(4):
        for path in site.archive.iterdir():
            path.unlink()
        if night:
            assert site.run()["blocks_computed"] == 0
        site.write(f"{night}.csv", X, 2 * night * BLOCK, 2 * (night + 1) * BLOCK)
        summary = site.run()
    assert opened["read"] == ["0.csv", "1.csv", "2.csv", "3.csv"]
    assert (summary["inputs"]["files"], summary["inputs"]["gone"]) == (1, 3)
    assert_same(summary, at_once(X))


def test_a_logger_that_starts_its_one_file_afresh_loses_nothing(site, at_once):
    site.write("today.csv", X, 0, 4 * BLOCK)
    site.run()
    site.write("today.csv", X, 4 * BLOCK)
    summary = site.run()
    assert_same(summary, at_once(X))
    assert any("today.csv no longer holds" in text for text in summary["warnings"])
    assert site.run(forget=["*today.csv"])["channels"]["a"]["samples"] == 4 * BLOCK


def test_forgetting_takes_an_explicit_option(site, at_once, fatigue):
    site.cut(X, HALVES)
    site.run()
    for name in ("013.csv", "014.csv", "015.csv"):
        (site.archive / name).unlink()
    site.run()
    assert_same(fatigue("run", site.config, "--rebuild", "--json").json, at_once(X))
    assert_same(fatigue("run", site.config, "--forget-missing", "--json").json, at_once(X[: HALVES[13]]))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("f_ck = 42", "f_ck = 35"),
        ("permanent = -10", "permanent = -11"),
        ("permanent = -10", "permanent = -10\nscf = 1.2"),
        ('block = "10 min"', 'block = "20 min"'),
        ("[checks", "[counting.tno]\nband = 0.4\n[checks"),
        ("[checks", "[quality]\nvalid_range = [-3, 3]\n[checks"),
        ("[channels", 'timezone = "+00:05"\n[channels'),
    ],
)
def test_changed_settings_never_mix_with_old_results(site, at_once, old, new):
    site.cut(X, HALVES[::4])
    site.run()
    site.edit(old, new)
    summary = site.run()
    assert summary["blocks_reused"] == 0
    assert_same(summary, at_once(X, site.config.read_text()))


def test_life_settings_and_names_read_no_samples(site, opened):
    site.write("all.csv", X)
    before = result(site.run())
    opened["read"].clear(), opened["probed"].clear()
    site.edit("[channels.a]", '[channels.north]\ncolumn = "a"')
    site.edit("[checks.concrete]", "[checks.shaft]\nminer_limit = 0.5")
    site.add("[life]\nprior_damage = 0.25")
    after = result(site.run(), channel="north")
    assert opened == {"probed": [], "read": []}
    left = (0.25 - before["damage"]) / (1 - before["damage"])
    assert after["remaining_life_years"] == pytest.approx(left * before["remaining_life_years"])


def test_channels_come_and_go_alone_and_share_one_read(site, at_once, opened):
    site.write("all.csv", X, b=Y)
    site.run()
    site.add("[channels.b]\npermanent = -10")
    both = site.config.read_text()
    summary = site.run()
    assert work(summary) == (8, 8)
    opened["read"].clear()
    assert_same(summary, at_once(X, both, b=Y))
    assert opened["read"] == ["all.csv"]
    site.config.write_text(CONFIG)
    assert list(site.run()["channels"]) == ["a"]
    site.config.write_text(both)
    assert work(site.run()) == (0, 16)


def test_a_dead_channel_is_not_zero_damage(site, fatigue):
    site.write("all.csv", X, b=np.full(len(X), np.nan))
    site.add("[channels.b]\npermanent = -10")
    outcome = fatigue("run", site.config, "--json")
    assert outcome.code == 3
    assert (result(outcome.json, channel="b")["damage"], outcome.json["channels"]["b"]["coverage"]) == (
        None,
        0,
    )
    assert np.isnan(pipeline.open_results(site.store)["damage"].sel(channel="b")).all()
    assert fatigue("status", site.store, "--fail-on", "damage>1").code == 4
    assert "no valid sample" in fatigue("compare", site.store).out


def _spoil_a_row(text):
    """A stamp from a reset clock, which only reading the whole file shows."""
    rows = text.splitlines()
    rows[300] = "1980" + rows[300][4:]
    return "\n".join([*rows, ""])


@pytest.mark.parametrize("name", ["005.csv", "015.csv"])
@pytest.mark.parametrize(
    "spoil",
    [lambda text: "\0\1\2junk" * 50, lambda text: "", lambda text: "t,a\n1,2\n2,3\n3,1\n", _spoil_a_row],
)
def test_an_unreadable_file_is_named_skipped_counted_and_retried(site, at_once, fatigue, name, spoil):
    site.cut(X, HALVES)
    good = (site.archive / name).read_text()
    site.put(name, spoil(good))
    strict = fatigue("run", site.config, "--strict")
    assert (strict.code, name in strict.err, site.store.exists()) == (2, True, False)
    for _ in range(2):
        outcome = fatigue("run", site.config, "--json")
        assert (outcome.code, name in outcome.err) == (3, True)
        assert outcome.json["channels"]["a"]["coverage"] == pytest.approx(15 / 16)
    site.put(name, good)
    assert_same(fatigue("run", site.config, "--json").json, at_once(X))


def test_a_counted_file_that_goes_bad_keeps_its_damage(site):
    site.cut(X, HALVES[::8])
    before = site.run()
    site.put("001.csv", _spoil_a_row((site.archive / "001.csv").read_text()))
    with pytest.warns(UserWarning, match="001.csv was skipped"):
        assert pipeline.run(site.config).attrs["files_skipped"] == 1
    assert_same(site.stored(), before)


def test_what_the_reader_dropped_is_still_said_the_night_after(site):
    site.write("1.csv", X, 0, 700)
    site.write("2.csv", X, 600, 1500)
    said = [text for text in site.run()["warnings"] if "left out: 100" in text]
    assert said
    assert set(said) <= set(site.run()["warnings"])


class Stop(Listener):
    def __init__(self, after):
        self.after = after

    def progress(self, stage, done, total):
        if stage == "Analysing blocks" and done >= self.after:
            raise KeyboardInterrupt


def interrupt(site, **options):
    with pytest.raises(KeyboardInterrupt):
        run_project(
            load_project(site.config), RunOptions(scheduler="sync", commit_interval=0, **options), Stop(4)
        )


@pytest.fixture
def small_waves(monkeypatch):
    monkeypatch.setattr(dispatch, "_MOST_TASK_VALUES", 1)
    monkeypatch.setattr(dispatch, "_WAVE_TASKS", (2, 4))


@pytest.mark.usefixtures("small_waves")
def test_a_first_run_resumes_where_it_stopped(site, at_once):
    site.cut(X, HALVES)
    interrupt(site)
    partial = site.stored()
    assert (partial["complete"], partial["channels"]["a"]["samples"]) == (False, 6 * BLOCK)
    assert any("interrupted" in text for text in partial["warnings"])
    summary = site.run()
    assert work(summary) == (2, 6)
    assert_same(summary, at_once(X))


@pytest.mark.usefixtures("small_waves")
@pytest.mark.parametrize("rebuild", [False, True])
def test_old_results_stay_until_the_new_are_complete(site, at_once, rebuild):
    site.cut(X, HALVES)
    site.run()
    before = site.stored()
    if not rebuild:
        site.edit("f_ck = 42", "f_ck = 35")
    interrupt(site, rebuild=rebuild)
    assert site.stored() == before
    summary = site.run()
    assert work(summary) == (2, 6)
    assert_same(summary, at_once(X, site.config.read_text()))


def test_overlapping_files_that_disagree_are_counted_once_until_a_setting_decides(site, at_once):
    site.write("1.csv", X)
    site.write("2.csv", Y)
    assert [own["file"] for own in site.run()["inputs"]["skipped"]] == ["archive/2.csv"]
    site.edit("[channels", 'overlap = "last"\n[channels')
    assert_same(site.run(), at_once(Y))
    (site.archive / "1.csv").rename(site.archive / "3.csv")
    assert_same(site.run(), at_once(X))


@pytest.mark.usefixtures("small_waves")
def test_an_interrupted_rebuild_loses_nothing_once_its_input_has_gone(site):
    site.cut(X, HALVES)
    before = site.run()
    interrupt(site, rebuild=True)
    (site.archive / "015.csv").unlink()
    assert_same(site.run(), before)
    interrupt(site, rebuild=True, forget=["*"])
    assert_same(site.stored(), before)

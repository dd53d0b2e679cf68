"""Clocks that step back, files that disagree, stray dates, and samples that come again under other stamps."""

import fsspec
import numpy as np
import pandas as pd
import pytest

from pipeline.errors import FatigueError
from tests.execution.archives import (
    BLOCK,
    RATE,
    Site,
    assert_close,
    assert_same,
    codes,
    finding,
    plain_rainflow_damage,
    result,
    stamps,
    waves,
)

X, Y = waves(4 * BLOCK), waves(4 * BLOCK, seed=1)
DAY = 86400 * RATE
YEAR = 365 * DAY


def put(site, name, first, stop, late=0, x=X):
    """Rows first to stop of x, stamped `late` samples after their true time."""
    time = stamps(first, stop) + np.asarray(late) * np.timedelta64(1000 // RATE, "ms")
    return site.put(
        name, pd.DataFrame({"time": time.astype(str), "a [MPa]": x[first:stop]}).to_csv(index=False)
    )


def blocks(site, numbers, late=0, name="f{}.csv", x=X):
    return [put(site, name.format(n), n * BLOCK, (n + 1) * BLOCK, late, x) for n in numbers]


def remove(paths):
    for path in paths:
        path.unlink()


def setting(site, line):
    site.edit("[channels.a]", f"{line}\n[channels.a]")


def skipped(summary):
    return [own["file"].removeprefix("archive/") for own in summary["inputs"]["skipped"]]


def said(summary):
    return " ".join(summary["warnings"])


@pytest.mark.parametrize(
    ("cut", "back"),
    [("one file", 1), ("one file", 4), ("two files", 1), ("names reversed", 4), ("the first has gone", 4)],
)
def test_a_small_step_back_costs_only_the_rows_stamped_twice(site, at_once, cut, back):
    step = 2 * BLOCK
    if cut == "one file":
        put(site, "all.csv", 0, len(X), -back * (np.arange(len(X)) >= step))
    else:
        first = put(site, "3.csv" if cut == "names reversed" else "1.csv", 0, step)
        site.run()
        remove([first] * (cut == "the first has gone"))
        put(site, "2.csv", step, len(X), -back)
    summary, kept = site.run(), np.delete(X, range(step, step + back))
    assert_same(summary, at_once(kept))
    assert result(summary)["damage"] == pytest.approx(plain_rainflow_damage(kept), rel=1e-9)
    assert f"were left out: {back}." in said(summary)
    assert_same(site.run(), summary)


def test_a_clock_that_is_put_right_every_half_minute(site, at_once):
    x, rows = waves(8 * BLOCK), np.arange(8 * BLOCK)
    put(site, "all.csv", 0, len(x), -2 * (rows // 70), x)
    assert_same(site.run(), at_once(x[(rows % 70 >= 2) | (rows < 70)]))


def test_a_peak_among_the_rows_left_out_is_named(site):
    x = np.where(np.arange(len(X)) == 2001, -9.5, X)
    put(site, "all.csv", 0, len(X), -4 * (np.arange(len(X)) >= 2000), x)
    assert "the damage may be too low: 'a' is -9.5" in said(site.run())


def test_the_file_that_was_counted_stays_whatever_its_name_and_after_it_has_gone(site, at_once, fatigue):
    counted = put(site, "2.csv", 0, len(X))
    site.run()
    put(site, "1.csv", BLOCK, 3 * BLOCK, x=Y)
    with pytest.raises(FatigueError, match="overlap"):
        site.run(strict=True)
    assert fatigue("run", site.config).code == 3
    truth = at_once(X)
    for gone in ([], [counted], []):
        remove(gone)
        summary = site.run()
        assert skipped(summary) == ["1.csv"]
        assert_close(summary, truth, 1e-12)
    assert result(site.run(forget=["archive/2.csv"]))["damage"] == pytest.approx(
        plain_rainflow_damage(Y[BLOCK : 3 * BLOCK]), rel=1e-9
    )


@pytest.mark.parametrize("where", ["inside a file", "between files", "after a file that has gone"])
def test_a_long_step_back_skips_one_file(site, at_once, where):
    earlier = blocks(site, [0, 1])
    site.run()
    remove(earlier * (where == "after a file that has gone"))
    back = -600 * (np.arange(BLOCK) >= 700) if where == "inside a file" else -600
    put(site, "f2.csv", 2 * BLOCK, 3 * BLOCK, back)
    blocks(site, [3])
    truth = at_once(np.where(np.arange(len(X)) // BLOCK == 2, np.nan, X))
    for summary in (site.run(), site.run()):
        assert skipped(summary) == ["f2.csv"]
        assert "set timezone" in finding(summary, "file_skipped")["text"]
        assert_close(summary, truth, 1e-12)


@pytest.mark.parametrize("name", ["f2.csv", "mended.csv"])
def test_other_values_for_the_whole_time_of_a_gone_file_never_pass_unseen(site, at_once, name):
    earlier = blocks(site, [0, 1])
    site.run()
    remove(earlier)
    blocks(site, [1], name=name, x=Y)
    summary = site.run()
    assert "it overlaps archive/f1.csv" in said(summary)
    counted = np.r_[X[:BLOCK], (X if name == "f2.csv" else Y)[BLOCK : 2 * BLOCK]]
    assert_close(summary, at_once(counted), 1e-12)


def test_files_that_each_count_from_their_own_start_still_stop_the_run(site):
    for hour, x in ((10, X), (11, Y)):
        rows = "".join(f"{n / RATE},{value}\n" for n, value in enumerate(x[:BLOCK]))
        site.put(f"sg_20250114_{hour}0000.csv", "time [s],a [MPa]\n" + rows)
    with pytest.raises(FatigueError, match='start = "name"'):
        site.run()


@pytest.mark.parametrize("late", [-1024 * 7 * DAY, 40 * DAY])
def test_a_stray_is_named_and_the_shift_that_is_offered_puts_it_in_place(site, at_once, late):
    blocks(site, [0, 1, 3])
    blocks(site, [2], late)
    summary = site.run()
    stray = finding(summary, "stray_time")
    assert (stray["severity"], skipped(summary)) == ("alarm", ["f2.csv"])
    assert summary["channels"]["a"]["coverage"] == pytest.approx(0.75)
    line = f'shift_times = {{"archive/f2.csv" = "{-late // RATE} s"}}'
    assert line in stray["remedy"]
    setting(site, line)
    assert_same(site.run(), at_once(X))
    assert site.run()["files_new"] == 0


@pytest.mark.parametrize("gone", [False, True])
def test_a_stray_that_was_counted_is_taken_out_when_it_shows(site, gone):
    blocks(site, [0, 1])
    stray = blocks(site, [2], YEAR)
    assert "stray_time" not in codes(site.run())  # So far, the logger may have been out for a year.
    remove(stray * gone)
    blocks(site, [3])
    summary = site.run()
    assert {"stray_time", "damage_dropped"} <= set(codes(summary))
    assert summary["channels"]["a"]["coverage"] == pytest.approx(0.75)
    assert result(site.run())["total_damage"] == result(summary)["total_damage"]


def test_a_file_in_the_future_leaves_the_stale_alarm_on_until_it_is_trusted(site, fatigue):
    blocks(site, [0, 1])
    blocks(site, [2], 100 * YEAR, "other.csv")
    assert fatigue("run", site.config, "--fail-on", "stale=2d").code == 4
    assert "future" in finding(site.stored(), "stray_time")["text"]
    site.edit("[channels.a]", 'trust_times = "archive/oth*"\n[channels.a]')
    assert site.run()["channels"]["a"]["samples"] == 3 * BLOCK


def test_a_shift_moves_what_was_counted(site):
    put(site, "rest.csv", BLOCK, len(X))
    put(site, "late.csv", 600, BLOCK, 3600 * RATE)
    neighbours = [put(site, "early.csv", 0, 600), put(site, "other.csv", 0, 300, 3600 * RATE, Y)]
    site.run()
    remove(neighbours)
    setting(site, 'shift_times = {"archive/late.csv" = "-1 h"}')
    assert site.run()["channels"]["a"]["samples"] == len(X) + 300


@pytest.mark.parametrize(
    ("how", "late"),
    [
        ("same names", 500),
        ("new names", 2 * BLOCK),
        ("old files stay", DAY),
        ("cut anew", -DAY),
        ("cut anew, old stay", 500),
    ],
)
def test_samples_under_corrected_stamps_count_once(site, at_once, tmp_path, how, late):
    blocks(site, [0, 1])
    wrong = blocks(site, [2, 3], late)
    site.run()
    remove(wrong * ("stay" not in how))
    if "cut anew" in how:
        for first, stop in ((2400, 3000), (3000, 3610), (3610, 4800)):
            put(site, f"mended{first}.csv", first, stop)
    else:
        blocks(site, [2, 3], name="f{}.csv" if how == "same names" else "mended{}.csv")
    summary, truth = site.run(), at_once(X)
    assert_same(summary, truth)
    assert "counted once" in finding(summary, "restamped")["text"]
    assert not {"file_skipped", "file_shrunk"} & set(codes(summary))
    if "stay" in how:
        assert_same(site.run(store=tmp_path / "afresh.zarr"), truth)
        remove(site.archive.glob("mended*"))
        assert_same(site.run(), truth)


def test_old_damage_stays_until_all_its_samples_have_come_again(site, at_once):
    blocks(site, [0, 1])
    wrong = put(site, "wrong.csv", 2 * BLOCK, len(X), DAY)
    site.run()
    remove([wrong])
    blocks(site, [2])
    summary = site.run()
    assert summary["channels"]["a"]["samples"] == 5 * BLOCK
    assert "Both are counted" in finding(summary, "restamped")["text"]
    blocks(site, [3])
    assert_same(site.run(), at_once(X))


@pytest.mark.parametrize(
    ("x", "gap", "name"),
    [(np.tile(X[:100], 12), DAY, "{0}.csv"), (X[:BLOCK], 0, "{0}.csv"), (X[:BLOCK], DAY, "f{1}.csv")],
)
def test_a_signal_that_repeats_is_counted_each_time(site, x, gap, name):
    for night in range(3):
        path = put(site, name.format("abc"[night], night), 0, BLOCK, night * (BLOCK + gap), x)
        summary = site.run()
        remove([path])
    assert summary["channels"]["a"]["samples"] == 3 * BLOCK
    assert "restamped" not in codes(summary)


def test_a_remote_folder_may_be_emptied(tmp_path):
    site, disk = Site(tmp_path / "site"), fsspec.filesystem("memory")
    path = f"/{tmp_path.name}/raw/f0.csv"
    disk.pipe(path, blocks(site, [0])[0].read_bytes())
    site.edit("archive/*", f"memory://{tmp_path.name}/raw")
    before = site.run()
    disk.rm(path)
    assert_same(site.run(), before)

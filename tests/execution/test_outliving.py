"""A store whose raw files have gone, under changed settings. The truth is one run on all the files."""

import json
import random
import shutil

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline.errors import FatigueError
from pipeline.execution import reassess
from pipeline.store.block_files import PART_TABLES, BlockFiles
from pipeline.store.ledger import Ledger
from pipeline.store.manifest import read_manifest
from tests.conftest import ROOT
from tests.execution.archives import (
    BLOCK,
    CONFIG,
    RATE,
    assert_close,
    assert_same,
    codes,
    finding,
    plain_rainflow_damage,
    result,
    stamps,
    waves,
)

X, Y = waves(8 * BLOCK), waves(8 * BLOCK, 1)
HALVES = range(0, len(X) + 1, BLOCK // 2)
CHANNEL, CHECK = "permanent = -10", "f_ck = 42"
STEEL = '[checks.steel]\ncurve = "en1993-1-9"\ncategory = 36\nload_factors = {fluctuating = 10}\n'


def when(row):
    return str(stamps(row, row + 1)[0])


def excluding(first, stop):
    return f"quality.exclude = [[{when(first)}, {when(stop)}]]"


def rotated(site, x=X, gone=10, **others):
    """Five of eight blocks have lost their files."""
    site.cut(x, HALVES, **others)
    before = site.run()
    for path in sorted(site.archive.iterdir())[:gone]:
        path.unlink()
    return before


def work(summary):
    return summary["blocks_computed"], summary["blocks_reassessed"], summary["blocks_reused"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (CHECK, "f_ck = 35"),
        (CHECK, f'{CHECK}\nload_factors = "tno"'),
        ('curve = "tno"', 'curve = "en1992-2"'),
        (CHANNEL, "permanent = -12\nstatic = 1"),
        (CHANNEL, f'{CHANNEL}\nscf = 1.3\nzero = 0.4\nsign = "compression-positive"'),
        (CHANNEL, f'{CHANNEL}\nchecks = ["steel", "concrete"]\n{STEEL}'),
        ("[checks", '[counting.tno]\nband = 0.4\nedges = "drop"\n[checks'),
        ("[checks", "[counting.tno]\nband = 0\n[checks"),
        ("[checks", '[counting.rainflow]\ngate = 2\nfrequency = "period"\n[checks'),
        ('min_period = "2 min"', 'method = "fixed"\nlength = "200 s"'),
        ('window = "20 s"', 'window = "40 s"\npenalty = 5'),
    ],
)
def test_a_change_reaches_the_time_whose_files_have_gone(site, at_once, old, new):
    rotated(site)
    site.edit(old, new)
    summary, truth = site.run(), at_once(X, site.config.read_text())
    assert work(summary) == (3, 5, 0)
    assert_close(summary, truth, 1e-4)
    for own, other in zip(summary["results"], truth["results"], strict=True):
        total = other["cycles"] + other["gated_cycles"]
        assert own["cycles"] + own["gated_cycles"] == pytest.approx(
            total, abs=0 if own["method"] == "tno" else 2
        )
    note = finding(summary, "reassessed")
    assert (note["severity"], pd.Timestamp(note["end"])) == (
        "note",
        pd.Timestamp(when(5 * BLOCK - 1), tz="UTC"),
    )
    assert summary["channels"]["a"]["reassessed"]["seconds"] == 5 * BLOCK / RATE
    assert work(site.run()) == (0, 0, 8)

    site.cut(X, HALVES)
    assert_same(back := site.run(), truth)
    assert "reassessed" not in codes(back)


def test_blocks_that_are_reassessed_together_are_as_if_each_were_alone(site, monkeypatch):
    x = X.copy()
    x[BLOCK - 90 : BLOCK + 40] = x[2 * BLOCK + 300 : 2 * BLOCK + 700] = x[3 * BLOCK + 1 : 4 * BLOCK] = np.nan
    rotated(site, x, gone=16)
    site.edit(CHANNEL, f"permanent = -12\n{excluding(5 * BLOCK - 500, 6 * BLOCK + 7)}")
    site.add('[counting]\ninterval = "4 min"')
    found = []
    for size in (0, 10**9):
        monkeypatch.setattr(reassess, "_TASK_BYTES", size)
        site.run(store=shutil.copytree(site.store, site.folder / f"{size}.zarr"))
        files = BlockFiles(store := site.folder / f"{size}.zarr")
        (channel,) = Ledger.of(store, read_manifest(store)).published.values()
        found.append([files.read_part(part.name, PART_TABLES) for part in channel.parts])
    assert all(len(found[0][0][name]["block"]) > 2 for name in ("health", "periods", "shape", "envelope"))
    np.testing.assert_equal(*found)


def test_trucks_keep_their_tno_count(site, at_once):
    rng, x = np.random.default_rng(3), np.zeros(len(X))
    for at in range(100, len(x) - 20, 170):
        x[at : at + 9] -= rng.uniform(3, 6) * np.hanning(9)
    rotated(site, x := np.round(x + rng.normal(0, 0.004, len(x)), 4))
    for old, new in (CHECK, "f_ck = 35"), ("[checks", "[counting.tno]\nband = 0.5\n[checks"):
        site.edit(old, new)
        assert_close(site.run(), at_once(x, site.config.read_text()), 1e-4)


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("recalibrations = [{start = 2040-01-01, zero = 3}]", (0, 0, 8)),
        (f"recalibrations = [{{start = {when(6 * BLOCK + 7)}, zero = 1}}]", (2, 0, 6)),
        (excluding(7 * BLOCK + 100, 7 * BLOCK + 220), (1, 0, 7)),
        (excluding(BLOCK + 100, BLOCK + 220), (0, 1, 7)),
    ],
)
def test_dated_settings_touch_only_their_dates(site, at_once, setting, expected):
    rotated(site)
    site.edit(CHANNEL, f"{CHANNEL}\n{setting}")
    summary, truth = site.run(), at_once(X, site.config.read_text())
    assert work(summary) == expected
    assert summary["channels"]["a"]["quality"] == truth["channels"]["a"]["quality"]
    assert_close(summary, truth, 1e-3, tno=2e-2) if expected[1] else assert_same(summary, truth)


def test_a_jump_and_a_burst_are_mended_after_their_files_have_gone(site, at_once):
    x = X.copy()
    x[2 * BLOCK + 333 :] -= 4
    x[BLOCK + 500 : BLOCK + 506] = [-60, 50, -40, 30, -20, 15]
    assert result(rotated(site, x))["damage"] > 1
    jump = f"recalibrations = [{{start = {when(2 * BLOCK + 333)}, zero = -4}}]"
    site.edit(CHANNEL, f"{CHANNEL}\n{jump}\n{excluding(BLOCK + 500, BLOCK + 506)}")
    assert_close(site.run(), at_once(x, site.config.read_text()), 1e-3, tno=2e-2)


def test_an_exclusion_is_lifted_after_its_files_have_gone(site, at_once):
    site.edit(CHANNEL, f"{CHANNEL}\n{excluding(BLOCK - 33, 2 * BLOCK + 77)}")
    rotated(site)
    site.config.write_text(CONFIG)
    summary = site.run()
    assert work(summary) == (0, 3, 5)
    assert summary["channels"]["a"]["samples"] == len(X)
    assert_close(summary, at_once(X), 1e-4)


def test_a_quality_setting_holds_from_where_the_files_begin(site):
    rotated(site)
    site.add("[quality]\nvalid_range = [-2.5, 2.5]")
    summary, x = site.run(), X.copy()
    x[5 * BLOCK :][np.abs(x[5 * BLOCK :]) > 2.5] = np.nan
    assert work(summary) == (3, 0, 5)
    assert result(summary)["damage"] == pytest.approx(plain_rainflow_damage(x), rel=1e-12, abs=0)
    assert (
        f"quality.valid_range holds from {when(5 * BLOCK)[:19]}"
        in finding(summary, "earlier_settings")["text"]
    )


def test_blocks_keep_their_length_once_files_have_gone(site):
    before = rotated(site)
    site.edit('block = "10 min"', 'block = "20 min"')
    assert_same(summary := site.run(), before)
    assert "segmentation.block stays at 600 s" in finding(summary, "earlier_settings")["text"]


def test_a_renamed_and_a_second_channel_have_the_history_of_their_gauge(site, at_once):
    rotated(site)
    site.edit(
        "[channels.a]",
        f'[channels.hot]\ncolumn = "a"\nscf = 1.2\n{CHANNEL}\n[channels.north]\ncolumn = "a"\nzero = 1',
    )
    assert_close(site.run(), at_once(X, site.config.read_text()), 1e-4)


def test_a_channel_that_takes_another_gauge_and_back_loses_nothing(site):
    site.add(f"[channels.b]\n{CHANNEL}")
    before, config = rotated(site, b=Y), site.config.read_text()
    site.edit("[channels.a]", '[channels.a]\ncolumn = "b"')
    assert result(site.run())["damage"] == result(before, channel="b")["damage"]
    site.config.write_text(config)
    assert_same(site.run(), before)


def test_late_input_joins_a_block_whose_other_files_have_gone(site, at_once, fatigue):
    site.cut(X, HALVES)
    (site.archive / "003.csv").unlink()
    site.run()
    shutil.rmtree(site.archive), site.archive.mkdir()
    site.write("003.csv", X, HALVES[3], HALVES[4])
    outcome = fatigue("run", site.config, "--json")
    assert (outcome.code, outcome.json["channels"]["a"]["samples"]) == (0, len(X))
    assert_close(outcome.json, at_once(X), 1e-5)


@pytest.mark.parametrize("keep", ["true", "false"])
def test_a_growing_file_beside_rotated_ones_raises_no_alarm(site, at_once, keep):
    heat = (
        'low_pass = 0.5\ntemperature = {column = "T", coefficient = 0.1, reference = 10, max_gap = "2 min"}'
    )
    site.edit("[checks", f"{heat}\n[turning_points]\nkeep = {keep}\n[checks")
    edges = [0, *range(BLOCK + 400, len(X), BLOCK)]
    for night in range(1, len(edges)):
        (site.archive / f"{night - 3}.csv").unlink(missing_ok=True)
        site.write(f"{night}.csv", X, edges[night - 1], edges[night])
        times = stamps(0, edges[night] + 121)[::120]
        site.put("heat.csv", "time,T [degC]\n" + "".join(f"{t},{n / 9}\n" for n, t in enumerate(times)))
        summary = site.run()
        assert (summary["blocks_declined"], summary["channels"]["a"]["samples"]) == (0, edges[night])
    site.write("all.csv", X, 0, edges[-1])
    assert_close(summary, site.run(store=site.folder / "other.zarr"), 1e-12 if keep == "true" else 1e-3)


def test_without_turning_points_a_real_loss_stays_reported(site, fatigue):
    site.add("[turning_points]\nkeep = false")
    site.cut(X, HALVES[:-1])
    before = site.run()
    assert not list(site.store.glob("parts/turning_points/0*"))
    (site.archive / "014.csv").unlink()
    site.write("015.csv", X, HALVES[-2])
    outcome = fatigue("run", site.config, "--json")
    assert (outcome.code, outcome.json["channels"]["a"]["stale_blocks"]) == (3, 1)
    assert_same(outcome.json, before)
    (site.archive / "015.csv").unlink()
    assert "archive/01" in finding(site.run(), "input_not_counted")["text"]
    assert "input_not_counted" not in codes(site.run(forget=["archive/015.csv"]))


@pytest.mark.parametrize(("keep", "tolerance"), [("true", 1e-6), ("false", 0.3)])
def test_forgetting_a_file_removes_its_time_and_says_how_much(site, at_once, keep, tolerance):
    x, holed = X.copy(), X.copy()
    x[HALVES[3] + 50 : HALVES[3] + 54], holed[HALVES[3] : HALVES[4]] = [-60, 50, -40, 30], np.nan
    site.add(f"[turning_points]\nkeep = {keep}")
    rotated(site, x)
    summary = site.run(forget=["archive/003.csv"])
    assert summary["channels"]["a"]["samples"] == len(X) - BLOCK // 2
    assert_close(summary, at_once(holed), tolerance)
    assert "5 min of record between" in finding(summary, "damage_dropped")["text"]
    site.edit(CHECK, "f_ck = 40")
    assert_close(site.run(), at_once(holed, site.config.read_text()), tolerance)
    if keep == "true":
        site.write("003.csv", X, HALVES[3], HALVES[4])
        assert_close(site.run(), at_once(X, site.config.read_text()), 1e-5)


def test_a_channel_is_dropped_alone(site, fatigue):
    site.add(f"[channels.b]\n{CHANNEL}")
    before = rotated(site, b=Y)
    assert "Remove it first" in fatigue("run", site.config, "--forget-channel", "b").err
    site.config.write_text(CONFIG)
    assert "config does not: b" in fatigue("run", site.config, "--forget-channel", "c").err
    summary = fatigue("run", site.config, "--forget-channel", "b", "--json").json
    assert result(summary)["damage"] == result(before)["damage"]
    assert "channel b, which the config no longer has, was dropped with up to 80 min" in summary["warnings"][
        -1
    ] + str(summary["warnings"])
    assert len(list(site.store.glob("parts/tables/0*"))) == 2


def test_a_coarse_gate_is_accounted_for(site, at_once):
    site.edit("[checks.concrete]", '[turning_points]\ngate = "3 MPa"\n[checks.concrete]')
    rotated(site, gone=16)
    site.edit('curve = "tno"\nf_ck = 42', STEEL.partition("\n")[2])
    summary = site.run()
    lost = result(at_once(X, site.config.read_text()))["damage"] / result(summary)["damage"] - 1
    assert 0 < lost <= summary["channels"]["a"]["reassessed"]["dropped_damage_share"]
    assert "of up to 3 MPa" in finding(summary, "coarse_gate")["text"]


def test_assess_reads_no_input_and_writes_nothing(site, at_once, fatigue):
    rotated(site, gone=0)
    shutil.rmtree(site.archive)
    stored = site.contents()
    assert fatigue("assess", site.config, "--json").json == fatigue("status", site.store, "--json").json
    site.edit(CHANNEL, "permanent = -12\nscf = 1.1")
    truth = at_once(X, site.config.read_text())
    assert_close(fatigue("assess", site.config, "--json").json, truth, 1e-4)
    assessed = pipeline.assess(site.config)["damage"].sel(counting="tno").item()
    assert assessed == pytest.approx(result(truth, "tno")["damage"], rel=1e-4)
    assert fatigue("assess", site.config, "--fail-on", "finding=reassessed").code == 4
    assert site.contents() == stored


def test_assess_refuses_a_gauge_that_was_never_counted(site):
    rotated(site, b=Y)
    site.add(f"[channels.b]\n{CHANNEL}")
    with pytest.raises(FatigueError, match=r"channels.b.*holds nothing"):
        pipeline.assess(site.config)


def test_a_dry_run_tells_what_the_run_then_does(site, fatigue):
    site.cut(X, HALVES)
    assert (fatigue("run", site.config, "--dry-run", "--json").json["blocks_read"], site.store.exists()) == (
        8,
        False,
    )
    rotated(site)
    site.edit(CHECK, "f_ck = 35")
    stored, options = site.contents(), ("--forget", "archive/00[01].csv")
    planned = fatigue("run", site.config, "--dry-run", "--json", *options).json["channels"]["a"]
    assert "checks.concrete.f_ck" in fatigue("run", site.config, "--dry-run").out
    assert site.contents() == stored
    done = fatigue("run", site.config, "--json", *options).json
    assert (planned["blocks_read"], planned["blocks_reassessed"], planned["seconds_dropped"]) == (3, 4, 600)
    assert work(done) == (3, 4, 0)


def test_show_traces_a_moment_to_its_file(site, fatigue, tmp_path):
    x = X.copy()
    x[BLOCK + 700] = x[7 * BLOCK + 50] = -9
    x[7 * BLOCK + 55] = np.nan
    rotated(site, x)

    def shown(*options):
        assert (
            fatigue("show", site.config, "--channel", "a", *options, "-o", tmp_path / "shown.csv").code == 0
        )
        return pd.read_csv(tmp_path / "shown.csv").fillna({"flag": ""})

    rows = shown("--at", when(7 * BLOCK + 50), "--span", "10 s")
    np.testing.assert_array_equal(rows["stress"], x[7 * BLOCK + 40 : 7 * BLOCK + 61])
    assert (rows["flag"][10], rows["flag"][15], set(rows["file"])) == (
        "suspected spike",
        "missing",
        {"archive/014.csv"},
    )
    rows = shown("--at", when(BLOCK + 700))
    assert (set(rows["kind"]), set(rows["file"] + ""), rows["stress"].min()) == (
        {"turning point"},
        {"archive/002.csv", "archive/003.csv"},
        -9,
    )
    assert fatigue("show", site.config, "-o", tmp_path / "worst.png").code == 0
    assert (tmp_path / "worst.png").read_bytes()[:4] == b"\x89PNG"
    assert "Its record runs from" in fatigue("show", site.config, "--at", "2001-01-01").err
    (axes, *_) = pipeline.figures(site.store)["waveforms"].axes
    assert min(line.get_ydata()[:].min() for line in axes.lines[:2]) == pytest.approx(-9)


def _settings(rng):
    """A config, and whether it has an exclusion."""
    first = rng.randrange(len(X) - 700)
    options = [
        (f"scf = {rng.uniform(0.9, 1.3):.3f}", ""),
        (
            "recalibrations = "
            f"[{{start = {when(rng.randrange(len(X)))}, zero = {rng.uniform(-1, 1):.2f}, gain = 1.1}}]",
            "",
        ),
        (excluding(first, first + rng.randrange(10, 700)), ""),
        (f"static = {rng.uniform(-2, 1):.2f}", ""),
        ('checks = ["concrete", "steel"]', STEEL),
        ("", f"[counting.tno]\nband = {rng.choice([0, 0.05, 0.3])}\n"),
        ("", '[counting.rainflow]\nfrequency = "period"\n'),
    ]
    chosen = [option for option in options if rng.random() < 0.4]
    config = CONFIG.replace(CHANNEL, "\n".join([CHANNEL, *(own for own, _ in chosen)]))
    return config.replace(CHECK, f"f_ck = {rng.choice([35, 42, 50])}") + "".join(own for _, own in chosen)


@pytest.mark.parametrize(("seed", "rotating"), [(0, False), (1, True), (2, True), (3, True), (4, True)])
def test_many_nights_of_deliveries_rotation_and_changes(site, at_once, seed, rotating):
    rng = random.Random(seed)
    edges = [0, *sorted(rng.sample(range(1, len(X)), 17)), len(X)]
    waiting = sorted(range(18), key=lambda number: number + rng.choice([0, 0, 0, 5]))
    while waiting:
        for number in [waiting.pop(0) for _ in waiting[: rng.randint(1, 3)]]:
            site.write(f"{number:03d}.csv", X, edges[number], edges[number + 1])
        if rng.random() < 0.6:
            site.config.write_text(_settings(rng))
        assert not site.run()["blocks_declined"]
        for path in sorted(site.archive.iterdir()):
            if rotating and rng.random() < 0.6:
                path.unlink()
    site.config.write_text(config := _settings(rng))
    summary, truth = site.run(), at_once(X, config)
    if rotating:
        assert summary["channels"]["a"]["samples"] == truth["channels"]["a"]["samples"]
        assert_close(summary, truth, 1e-3, tno=2e-2 if "exclude" in config else 1e-3)
    else:
        assert_same(summary, truth)


@pytest.fixture
def first_release(tmp_path, site):
    """The store of format 1, whose files have gone, and its record."""
    fixture = ROOT / "tests" / "fixtures" / "format-1"
    shutil.copytree(fixture / "out.zarr", site.store)
    return np.loadtxt(fixture / "record.csv", delimiter=",", skiprows=1, usecols=1)[: 4 * BLOCK]


@pytest.mark.parametrize(
    ("old", "new", "tolerance"),
    [
        (CHECK, "f_ck = 35", 0.02),
        (CHANNEL, "permanent = -12\nscf = 1.2", 0.02),
        (CHANNEL, f'{CHANNEL}\nchecks = ["steel", "concrete"]\n{STEEL}', 0.02),
        (CHANNEL, f"{CHANNEL}\nrecalibrations = [{{start = {when(2 * BLOCK)}, zero = 1}}]", 0.02),
        (CHANNEL, f"{CHANNEL}\n{excluding(BLOCK + 300, 2 * BLOCK + 300)}", 0.3),
    ],
)
def test_format_1_is_estimated_and_undoing_the_change_restores_it(
    site, at_once, fatigue, first_release, old, new, tolerance
):
    site.edit(old, new)
    assessed = fatigue("assess", site.config, "--json").json
    assert json.loads((site.store / "zarr.json").read_text())["attributes"]["format_version"] == 1
    summary = site.run()
    assert_close(summary, at_once(first_release, site.config.read_text()), tolerance)
    assert_close(assessed, summary, 1e-12)
    assert "estimated from its condensed spectrum" in finding(summary, "estimated")["text"]
    site.edit("[segmentation]", "[counting]\nslopes = [4]\n[segmentation]")
    assert_close(site.run(), summary, 1e-12)
    site.config.write_text(CONFIG)
    summary = site.run()
    assert result(summary)["damage"] == pytest.approx(plain_rainflow_damage(first_release), rel=1e-12, abs=0)
    assert not {"estimated", "reassessed"} & set(codes(summary))


def test_format_1_gains_turning_points_where_its_files_are(site, at_once, first_release):
    site.write("again.csv", first_release)
    site.run()
    (site.archive / "again.csv").unlink()
    site.edit(CHECK, "f_ck = 35")
    assert_close(summary := site.run(), at_once(first_release, site.config.read_text()), 1e-5)
    assert "estimated" not in codes(summary)

"""Results depend on the samples and the settings, and on nothing else."""

from itertools import pairwise

import numpy as np
import pytest
import xarray as xr

from pipeline.execution import dispatch
from tests.execution.archives import BLOCK, CONFIG, Site, assert_same, stamps, waves

X = waves(8 * BLOCK + 77)
X[3000:3500] = np.nan
FILTERED = CONFIG.replace("permanent = -10", 'permanent = -10\nlow_pass = "0.4 Hz"')


@pytest.mark.parametrize("config", [CONFIG, FILTERED], ids=["plain", "filtered"])
@pytest.mark.parametrize("seed", range(6))
def test_an_archive_delivered_in_any_pieces_and_order_ends_equal_to_one_run(tmp_path, at_once, seed, config):
    rng = np.random.default_rng(seed)
    site = Site(tmp_path / "site", config)
    edges = np.unique([0, len(X), 2 * BLOCK, *rng.integers(1, len(X), 9)])
    files = [(f"{rng.integers(10**6)}.csv", first, stop) for first, stop in pairwise(edges)]
    wrong = X + rng.normal(0, 1, len(X)).round(3)
    # Each file first comes whole, half written, wrong or under another name, and is put right later.
    events = []
    for name, first, stop in files:
        arrives, mended = np.sort(rng.random(2))
        flaw = rng.integers(4)
        end = (first + stop + 1) // 2 if flaw == 1 else stop
        events.append((arrives, "_" * int(flaw == 3) + name, wrong if flaw == 2 else X, first, end))
        events.append((mended, name, X, first, stop))
    site.write("first.csv", X, 0, 50)
    for _, name, x, first, stop in sorted(events, key=lambda event: event[0]):
        (site.archive / f"_{name}").unlink(missing_ok=True)
        site.write(name, np.where(np.arange(len(X)) < 50, X, x), first, stop)
        if rng.random() < 0.5:
            site.run(commit_interval=rng.choice([0, 60]))
    assert_same(site.run(), at_once(X, config))
    assert site.run()["blocks_computed"] == 0


@pytest.mark.parametrize(("scheduler", "workers"), [("threads", 1), ("threads", 3), ("processes", 2)])
def test_schedulers(site, at_once, scheduler, workers):
    site.cut(X, [0, 1, 700, 5000, len(X)])
    assert_same(site.run(scheduler=scheduler, workers=workers), at_once(X))


def test_task_size(tmp_path, at_once, monkeypatch):
    expected = at_once(X, FILTERED)
    monkeypatch.setattr(dispatch, "_MOST_TASK_VALUES", 1)
    assert_same(at_once(X, FILTERED), expected)


@pytest.mark.parametrize("chunk", [333, BLOCK, 10**5])
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_zarr_chunks_and_netcdf(site, at_once, chunk):
    data = xr.Dataset({"a": ("time", X, {"units": "MPa"})}, {"time": stamps(0, len(X))})
    data.isel(time=slice(0, 6000)).to_zarr(site.archive / "a.zarr", encoding={"a": {"chunks": chunk}})
    data.isel(time=slice(6000, None)).to_netcdf(site.archive / "b.nc", engine="h5netcdf")
    assert_same(site.run(), at_once(X))


def test_rows_out_of_order_inside_a_file_even_after_a_rename(site, at_once):
    header, *rows = site.write("all.csv", X).read_text().splitlines()
    site.put("all.csv", "\n".join([header, *rows[:900], *rows[6000:], *rows[900:1100], ""]))
    site.write("middle.csv", X, 1100, 6000)
    expected = at_once(X)
    assert_same(site.run(), expected)
    (site.archive / "all.csv").rename(site.archive / "moved.csv")
    assert_same(site.run(), expected)


def test_files_with_no_time_follow_each_other_exactly(tmp_path):
    config = CONFIG.replace("[channels", 'sample_rate = "3 Hz"\n[channels')
    whole, nightly, x = Site(tmp_path / "whole", config), Site(tmp_path / "nightly", config), waves(9000)

    def put(site, name, values):
        site.put(name, "a [MPa]\n" + "".join(f"{value}\n" for value in values))

    put(whole, "all.csv", x)
    for name, first, stop in (("1.csv", 0, 2000), ("10.csv", 2501, 7000), ("2.csv", 2000, 2501)):
        put(nightly, name, x[first:stop])
        nightly.run()
    (nightly.archive / "1.csv").unlink()
    put(nightly, "11.csv", x[7000:])
    assert_same(nightly.run(), whole.run())


def test_input_by_url(site, at_once):
    site.cut(X, [0, 4000, len(X)])
    site.edit("archive/*", f"file://{site.archive}/*.csv")
    assert_same(site.run(), at_once(X))
    assert site.run()["blocks_computed"] == 0


def test_the_two_bridge_files_count_as_their_concatenation(tmp_path, public_records):
    import gzip

    config = CONFIG.replace(
        "[channels.a]", '[channels.a]\ncolumn = "W-N-01"\nunit = "ue"\nmodulus = "35 GPa"'
    )
    apart, joined = (Site(tmp_path / name, config.replace("-10", "-20")) for name in ("apart", "joined"))
    first, second = (gzip.decompress(path.read_bytes()) for path in sorted(public_records.glob("scb_*.gz")))
    (joined.archive / "both.txt").write_bytes(first + second.partition(b"\n")[2])
    apart.edit("archive/*", f"{public_records}/scb_*.gz")
    found = apart.run()
    assert found["channels"]["a"]["samples"] == 2 * 11999
    assert_same(found, joined.run())

import warnings

import numpy as np
import pytest
import xarray as xr

from pipeline.findings import FatigueWarning
from pipeline.records.formats.zarr_chunks import PlainChunks
from pipeline.records.merging.dataset import open_record
from pipeline.records.zarr_writer import write_zarr
from tests.records.helpers import csv_text, record, write

TIME, VALUES = record()


def test_open_record_is_lazy(tmp_path, small_pieces, monkeypatch):
    monkeypatch.setattr("pipeline.records.merging.record._WINDOW_VALUES", 50)
    time, values = record(200)
    write(tmp_path / "fast.csv", csv_text(time, values, header="time,SG1 [MPa]"))
    write(tmp_path / "slow.csv", csv_text(time[::20], values[::20], header="time,T"))
    with pytest.warns(FatigueWarning, match="channels differ in their times"):
        dataset = open_record(tmp_path / "*.csv")
    assert len(dataset.SG1.chunks[0]) > 2
    assert dataset.SG1.attrs == {"units": "MPa"}
    assert dataset.time.values.astype(np.int64).tolist() == time.tolist()
    assert dataset.SG1.values.tolist() == values.tolist()
    assert dataset["T"].dropna("time").values.tolist() == values[::20].tolist()


def store(path, rows, **columns):
    write_zarr(path, [(TIME[rows], {name: own[rows] for name, own in columns.items()})], {})


def words_in_the_last_column(folder):
    rows = (f"{row},{row % 3},{'OVER' if row % 4 == 1 else row}\n" for row in range(40))
    write(folder / "a.csv", "time,A,B\n" + "".join(rows))
    return "a.csv: cells of 'B' that hold words, such as 'OVER', read as missing: 10, from line 3"


def one_column_of_two_stores_disagrees(folder):
    store(folder / "a.zarr", slice(35), A=VALUES, B=VALUES, C=VALUES)
    store(folder / "b.zarr", slice(30, None), A=VALUES, B=VALUES + 1, C=VALUES)
    return 'b.zarr: rows that disagree with others were left out (overlap = "first"): 5'


def a_column_ends_with_its_store(folder):
    store(folder / "a.zarr", slice(30), A=VALUES, B=VALUES, C=VALUES)
    store(folder / "b.zarr", slice(30, None), A=VALUES, C=VALUES)
    return "a.zarr and 1 more: channels differ in their times"


@pytest.mark.parametrize(
    "make", [words_in_the_last_column, one_column_of_two_stores_disagrees, a_column_ends_with_its_store]
)
def test_it_warns_the_caller_of_what_convert_prints(fatigue, tmp_path, make):
    expected = make(tmp_path / "in")
    with pytest.warns(FatigueWarning) as raised:
        dataset = open_record(tmp_path / "in", overlap="first")
    assert any(expected in str(one.message) for one in raised)
    assert {one.filename for one in raised} == {__file__}
    printed = fatigue("convert", tmp_path / "in", "-o", tmp_path / "out.zarr", "--overlap", "first").err
    assert printed.splitlines() == [f"warning: {one.message} [reading]" for one in raised]
    np.testing.assert_array_equal(dataset.B, xr.open_zarr(tmp_path / "out.zarr").B)


def test_one_channel_of_a_sound_store_is_read_at_opening(tmp_path, monkeypatch):
    store(tmp_path / "a.zarr", slice(None), A=VALUES, B=VALUES, C=VALUES)
    arrays, read = set(), PlainChunks.read
    monkeypatch.setattr(PlainChunks, "read", lambda own, *rows: arrays.add(own.prefix) or read(own, *rows))
    with warnings.catch_warnings(action="error"):
        open_record(tmp_path / "a.zarr")
    assert len(arrays) == 2  # the time, and one channel

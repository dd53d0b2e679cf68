"""Files of sea states, wind and operating states."""

import gzip
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pipeline.records.condition_file import read_condition_file
from pipeline.records.faults import UnreadableFile
from pipeline.records.probing.inspection import inspect_file
from pipeline.records.settings import ReadSettings
from tests.records.helpers import write

HOURS = pd.date_range("2024-01-01", periods=4, freq="h")
STATES = ["parked", "producing", "producing", "idling"]


def ns(stamps):
    return pd.DatetimeIndex(stamps).as_unit("ns").asi8.tolist()


def read(path, wanted=None, **settings):
    return read_condition_file(str(path), ReadSettings.parse(settings), wanted)


@pytest.fixture
def text(tmp_path):
    return lambda content, wanted=None, **keys: read(write(tmp_path / "a.csv", content), wanted, **keys)


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d-%H", "%Y-%m-%d %H", "%Y-%m-%dT%H", "%Y-%m-%dT%HZ", "%d.%m.%Y %H:%M"]
)
def test_hourly_stamps(tmp_path, form):
    rows = [f"{stamp:{form}}; {hs}.5; 6.25" for hs, stamp in enumerate(HOURS)]
    content = "\r\n".join(["time (YYYY-MM-DD-HH); wave height (m); period (s)", *rows, ""])
    path = write(tmp_path / "buoy.txt.gz", gzip.compress(content.encode()))
    file = read(path, ["Wave Height", "wind"])
    assert (file.available, file.calendar, file.notes) == (["wave height", "period"], True, [])
    ((name, (time, values, unit)),) = file.columns.items()
    assert (name, time.tolist(), values.tolist(), unit) == (
        "Wave Height",
        ns(HOURS),
        [0.5, 1.5, 2.5, 3.5],
        "m",
    )
    assert inspect_file(str(path), ReadSettings()).channels[0].end.startswith("2024-01-01T03:00")


@pytest.mark.parametrize("name", ["buoy_A.txt.gz", "buoy_B.txt.gz"])
def test_measured_sea_states(public_records, name):
    path = public_records / "sea_states" / name
    table = pd.read_csv(path, sep=";")
    time, values, unit = read(path).columns["significant wave height"]
    assert time.tolist() == ns(pd.to_datetime(table.iloc[:, 0], format="%Y-%m-%d-%H"))
    assert unit == "m"
    np.testing.assert_allclose(values, table.iloc[:, 1], rtol=1e-14)


@pytest.mark.parametrize("absent", ["MM", "99.00"])
def test_ndbc_standard_meteorological_layout(text, absent):
    """The newest row comes first, and waves are measured only in the older ones, once an hour."""
    stamps = pd.date_range("2024-01-01", periods=3000, freq="10min")
    heights = {t: f"{1 + t.hour / 10:.2f}" for t in stamps[:600] if t.minute == 40}
    rows = [f"{t:%Y %m %d %H %M} 270  5.0 {heights.get(t, absent):>5} 1013.2   MM" for t in stamps[::-1]]
    head = ["#YY  MM DD hh mm WDIR WSPD  WVHT   PRES  VIS", "#yr  mo dy hr mn degT m/s      m    hPa  nmi"]
    file = text("\n".join([*head, *rows, ""]))
    assert file.available == ["WDIR", "WSPD", "WVHT", "PRES", "VIS"]
    assert [series.unit for series in file.columns.values()] == ["degT", "m/s", "m", "hPa", "nmi"]
    time, values, _ = file.columns["WVHT"]
    assert len(time) == (100 if absent == "MM" else 3000)
    assert time[values < 99].tolist() == ns(list(heights))
    assert values[values < 99].tolist() == [float(cell) for cell in heights.values()]
    assert file.columns["VIS"].time.size == 0


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
@pytest.mark.parametrize("rows", [1, 4])
def test_one_point_of_a_reanalysis(tmp_path, engine, rows):
    swh = np.array([1.5, np.nan, 2.5, 3.0])[:rows].reshape(rows, 1, 1)
    coords = {"valid_time": HOURS[:rows], "latitude": [56.5], "longitude": [3.0]}
    data = xr.Dataset({"swh": (tuple(coords), swh, {"units": "m"})}, coords)
    packing = {"swh": {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -32767}}
    data.to_netcdf(tmp_path / "a.nc", engine=engine, encoding=packing)
    file = read(tmp_path / "a.nc")
    time, values, unit = file.columns["swh"]
    assert (file.available, unit) == (["swh"], "m")
    assert (time.tolist(), values.tolist()) == (ns(HOURS[[0, 2, 3]])[:rows], [1.5, 2.5, 3.0][:rows])


WRITERS = {
    "csv": lambda table, path: table.to_csv(path),
    "xlsx": lambda table, path: table.to_excel(path),
    "parquet": lambda table, path: table.astype({"state": "category"}).to_parquet(path),
    "nc": lambda table, path: table.to_xarray().to_netcdf(path, engine="h5netcdf"),
    "zarr": lambda table, path: table.to_xarray().to_zarr(path, zarr_format=2),
}


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("others", [{}, {"wind": [3.5, 9.0, 12.5, 2.0]}])
def test_categories_in_every_format(tmp_path, suffix, others):
    table = pd.DataFrame({"state": STATES, **others}, HOURS.rename("time"))
    WRITERS[suffix](table, tmp_path / f"a.{suffix}")
    columns = read(tmp_path / f"a.{suffix}").columns
    assert {name: series.values.tolist() for name, series in columns.items()} == {"state": STATES, **others}
    assert columns["state"].time.tolist() == ns(HOURS)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet", "zarr"])
def test_booleans_are_categories(tmp_path, suffix):
    table = pd.DataFrame({"state": STATES, "ice": [True, False, False, True]}, HOURS.rename("time"))
    WRITERS[suffix](table, tmp_path / f"a.{suffix}")
    values = read(tmp_path / f"a.{suffix}").columns["ice"].values
    assert values.tolist() == ["true", "false", "false", "true"]


def test_toa5_means_need_no_warning(text):
    head = '"TOA5","mast"\n"TIMESTAMP","RECORD","WS","Mode"\n"TS","RN","m/s",""\n"","","Avg","Smp"\n'
    file = text(head + '"2024-01-01 00:00:00",0,5.5,"run"\n"2024-01-01 01:00:00",1,"NAN","stop"\n')
    assert file.notes == []
    assert file.columns["WS"].values.tolist() == [5.5]
    assert file.columns["Mode"].values.tolist() == ["run", "stop"]


def test_words_and_numbers(text):
    cells = ["1.5, none ,3", "n/a,,parked", "MM,heavy ice,parked", "2.5,n/a,running"]
    file = text("time,hs,ice,state\n" + "".join(f"{t},{row}\n" for t, row in zip(HOURS, cells, strict=True)))
    assert {name: series.values.tolist() for name, series in file.columns.items()} == {
        "hs": [1.5, 2.5],
        "ice": ["none", "heavy ice"],
        "state": ["3", "parked", "parked", "running"],
    }
    assert file.columns["ice"].time.tolist() == ns(HOURS[[0, 2]])


def test_categories_in_a_code_page(text):
    content = "time,state\n2024-01-01 00:00,стоп\n".encode("cp1251")
    assert "set encoding" in text(content).notes[0]
    file = text(content, encoding="cp1251")
    assert (file.columns["state"].values.tolist(), file.notes) == (["стоп"], [])


def test_categories_that_start_late(text):
    stamps = pd.date_range("2024-01-01", periods=5000, freq="h")
    file = text("time,hs,state\n" + "".join(f"{t},1.5,{'parked' * (t == stamps[-2])}\n" for t in stamps))
    assert file.columns["state"].values.tolist() == ["parked"]


def test_unsorted_and_doubled_rows(text):
    file = text("date,hs\n2024-01-03,3.0\n2024-01-01,1.0\n2024-01-03,3.5\n2024-01-02,2.0\n")
    assert file.columns["hs"].time.tolist() == ns(["2024-01-01", "2024-01-02", "2024-01-03"])
    assert file.columns["hs"].values.tolist() == [1, 2, 3.5]
    assert file.notes == ["rows that repeat a stamp, of which the last is used: 1"]


def test_a_log_of_changes_keeps_every_change(text):
    stamps = [*pd.date_range("2024-01-01", periods=40, freq="2s"), pd.Timestamp("2024-03-01")]
    states = ["starting", "producing"] * 20 + ["parked"]
    file = text("time,state\n" + "".join(f"{t},{state}\n" for t, state in zip(stamps, states, strict=True)))
    assert file.columns["state"].values.tolist() == states


def test_one_row_and_none(text):
    assert text("time,state\n2024-01-01 00:00,parked\n").columns["state"].values.tolist() == ["parked"]
    assert text("time,hs\n2024-01-01 00:00,2\n").columns["hs"].values.tolist() == [2]
    for head in ("time,hs [m]\n", "time (YYYY-MM-DD-HH); hs (m)\n"):
        file = text(head)
        assert (file.available, file.columns["hs"].time.size, file.columns["hs"].unit) == (["hs"], 0, "m")


def test_the_order_of_day_and_month_is_taken_from_the_whole_file(text):
    stamps = pd.date_range("2024-01-01", "2024-02-02", freq="h")
    file = text("time,hs\n" + "".join(f"{t:%d/%m/%Y %H:%M},1.5\n" for t in stamps))
    assert file.columns["hs"].time.tolist() == ns(stamps)


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("hs,tz\n1.5,6\n2.5,7\n", {}, "no time was found .* column of dates"),
        ("hs,tz\n1.5,6\n2.5,7\n", {"sample_rate": 20}, "both start and sample_rate"),
        ("time,hs\n1996010100,1.5\n1996010101,2.5\n", {}, "runs year, month and day together"),
        ("time,hs\n45304,1.5\n45304.125,2.5\n", {}, "no unit. Set time_unit"),
        ("time,hs\n2024-02-28-00,1.5\n2024-02-30-00,2.5\n", {}, "line 3: there is no such time"),
    ],
)
def test_faults_name_their_remedy(text, content, keys, message):
    with pytest.raises(UnreadableFile, match=message):
        text(content, **keys)


def test_times_from_the_settings(text):
    file = text("hs,tz\n1.5,6\n2.5,7\n", start="2024-01-01", sample_rate=1 / 3600)
    assert (file.calendar, file.columns["hs"].time.tolist()) == (True, ns(HOURS[:2]))
    file = text("time,hs\n45292,1.5\n45292.125,2.5\n", time_unit="excel")
    assert file.columns["hs"].time.tolist() == ns(HOURS[[0, 3]])
    assert not text("time [h],hs\n0,1.5\n3,2.5\n").calendar


def test_fast_series_are_reduced_to_minutes(tmp_path):
    second = np.arange(30, 150_000)
    wind = np.where(second % 1000 == 0, -9999, second % 7)
    state = np.where(second % 600 < 330, "parked", "producing")
    columns = {"wind": wind, "from [deg]": second % 360, "air [degC]": second % 360, "state": state}
    table = pd.DataFrame(columns, pd.to_datetime(second, unit="s").rename("time"))
    table.to_parquet(tmp_path / "a.parquet", row_group_size=7001)
    file, minutes = read(tmp_path / "a.parquet"), table.replace(-9999, np.nan).resample("min")
    assert file.columns["state"].time.tolist() == [
        30 * 10**9,
        *range(60 * 10**9, 150_000 * 10**9, 60 * 10**9),
    ]
    assert file.columns["state"].values.tolist() == minutes["state"].first().tolist()
    assert file.columns["from"].values.tolist() == minutes["from [deg]"].first().tolist()
    np.testing.assert_allclose(file.columns["wind"].values, minutes["wind"].mean())
    np.testing.assert_allclose(file.columns["air"].values, minutes["air [degC]"].mean())


def test_memory_does_not_follow_the_length_of_a_fast_series(tmp_path):
    stamps = pd.date_range("2024-01-01", periods=2_000_000, freq="50ms", name="time")
    pd.DataFrame({"wind": 5.0}, stamps).to_parquet(tmp_path / "a.parquet", row_group_size=50_000)
    tracemalloc.start()
    read(tmp_path / "a.parquet")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(stamps)

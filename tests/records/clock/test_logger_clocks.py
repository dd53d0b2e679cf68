"""Clocks as small loggers and testing machines write them, against the times that were put in."""

import numpy as np
import pandas as pd
import pytest

from pipeline import FatigueWarning
from pipeline.errors import FatigueError
from pipeline.records.clock.name_stamps import stamp_in_name
from pipeline.records.merging.dataset import open_record
from pipeline.records.probing.inspection import inspect_file
from pipeline.records.probing.source import probe
from pipeline.records.settings import ReadSettings
from tests.records.helpers import START, STEP, Read, in_blocks, record, write

NS = 10**9
TIME, VALUES = record(400)


def saved(path, header, cells):
    return write(
        path, "\n".join([header, *(f"{cell},{v}" for cell, v in zip(cells, VALUES, strict=True)), ""])
    )


def stamps(time):
    return pd.to_datetime(time)


@pytest.mark.parametrize(("step", "offset"), [(20, 3), (50, 0), (100, 1), (100, 10), (1, 800), (1000 / 3, 0)])
def test_milliseconds_without_leading_zeros(tmp_path, step, offset):
    time = START + (np.arange(400) * step + offset).astype(int) * 10**6
    cells = [f"{t:%Y-%m-%d %H:%M:%S}.{t.microsecond // 1000}" for t in stamps(time)]
    assert Read(saved(tmp_path / "a.csv", "time,SG1", cells)).equals(time, VALUES)


@pytest.mark.parametrize("step", [5, 50, 125, 250, 400, 1250])
def test_fractions_without_trailing_zeros_stay_fractions(tmp_path, step):
    time = START + (np.arange(400) + (np.arange(400) > 100)) * step * 10**6
    cells = [f"{t:%Y-%m-%d %H:%M:%S.%f}".rstrip("0").rstrip(".") for t in stamps(time)]
    assert Read(saved(tmp_path / "a.csv", "time,SG1", cells)).equals(time, VALUES)


@pytest.mark.parametrize(("header", "between"), [("date,time", ","), ("time", " ")])
@pytest.mark.parametrize("fraction", ["", ":{}"])
def test_clocks_without_leading_zeros(tmp_path, header, between, fraction):
    time = START + np.arange(400) * (1020 if fraction else 1000) * 10**6
    cells = [
        f"{t.year}/{t.month}/{t.day}{between}{t.hour}:{t.minute}:{t.second}"
        + fraction.format(t.microsecond // 1000)
        for t in stamps(time)
    ]
    assert Read(saved(tmp_path / "a.csv", f"{header},SG1", cells)).equals(time, VALUES)


@pytest.mark.parametrize(
    ("header", "settings"),
    [
        ("ID,Year,Day,HrMin,Seconds,SG1", {}),
        ("ID,Year,Day,HrMin,Seconds,SG1", {"time": ["Year", "Day", "HrMin", "Seconds"]}),
        ("ID,Year_RTM,Day_RTM,Hour_Minute_RTM,Seconds_RTM,SG1", {}),
        ("ID,year,doy,hour,sec,SG1", {}),
        ("ID,Year,DOY,Time,Seconds,SG1", {}),
        ("", {}),
        ("", {"time": ["2", "3", "4", "5"]}),
    ],
)
def test_year_day_and_hhmm(tmp_path, header, settings):
    time = np.datetime64("2025-12-31T23:58:30", "ns").astype(int) + np.arange(400) * NS // 2
    cells = [
        f"101,{t.year},{t.day_of_year},{100 * t.hour + t.minute},{t.second + t.microsecond / 1e6}"
        for t in stamps(time)
    ]
    assert Read(saved(tmp_path / "a.dat", header, cells), "SG1" if header else "6", **settings).equals(
        time, VALUES
    )


@pytest.mark.parametrize(
    "header", ["Date,Time,Running Time [s]", "Datum [d],Tageszeit [d],Laufzeit [s]", "Date,Time,n"]
)
def test_a_serial_day_and_its_fraction(tmp_path, header):
    cells = [f"46095,{0.375 + n / 20 / 86_400:.9f},{12 + n / 20}" for n in range(400)]
    assert Read(saved(tmp_path / "a.csv", f"{header},SG1", cells), "SG1").equals(TIME, VALUES)


def test_a_serial_day_alone_cannot_time_a_short_record(tmp_path):
    with pytest.raises(FatigueError, match="too coarse"):
        Read(write(tmp_path / "a.csv", "Date,F\n" + "".join(f"46095,{v}\n" for v in VALUES[:16])))


@pytest.mark.parametrize("piece", [1 << 20, 700])
@pytest.mark.parametrize(
    ("header", "size", "first", "step", "period", "lowest"),
    [
        ("time [ms]", 10**6, 60_000, 500, 2**16, 0),
        ("time [ms]", 10**6, 0, 2**16 // 128, 2**16, 0),
        ("millis", 10**6, 2**32 - 5000, 50, 2**32, 0),
        ("time_us", 10**3, 2**31 - 10**6, 50_000, 2**32, -(2**31)),
        ("time [s]", NS, 86_300, 1, 86_400, 0),
    ],
)
def test_counters_that_wrap(tmp_path, monkeypatch, piece, header, size, first, step, period, lowest):
    monkeypatch.setattr("pipeline.records.formats.delimited.PIECE_BYTES", piece)
    counts = first + step * np.arange(400)
    path = saved(tmp_path / "a.csv", f"{header},SG1", (counts - lowest) % period + lowest)
    read = Read(path)
    assert read.equals(counts * size, VALUES)
    assert "starts again every" in read.notes
    blocks = in_blocks([probe(path, ReadSettings())], 150 * step * size, ReadSettings())
    np.testing.assert_array_equal(blocks, [counts * size, VALUES])
    assert inspect_file(str(path), ReadSettings()).channels[0].end == counts[-1] * size / NS


def test_a_time_of_day_passes_midnight(tmp_path):
    time = (86_000 + 600 * np.arange(400)) * NS
    assert Read(saved(tmp_path / "a.csv", "time,SG1", stamps(time).strftime("%H:%M:%S"))).equals(time, VALUES)


def test_runs_that_each_start_at_zero_are_no_counter(tmp_path):
    with pytest.raises(FatigueError, match="Does its time start again"):
        Read(saved(tmp_path / "a.csv", "time [s],SG1", np.arange(400) % 100 / 10))


def test_a_first_stamp_that_comes_twice(tmp_path):
    path = saved(tmp_path / "a.csv", "time [s],SG1", [0, *np.arange(399) / 20])
    read = Read(path)
    assert read.equals(STEP * np.arange(399), VALUES[1:])
    assert "first two rows have the same time" in read.notes
    assert Read(path, overlap="first").values[0] == VALUES[0]


@pytest.mark.parametrize(
    ("path", "pattern", "stamp"),
    [
        ("in/sg_20250114_100000.csv", None, "2025-01-14T10:00:00"),
        ("20220901-1030 02-deck.txt.gz", None, "2022-09-01T10:30:00"),
        ("SG2_2025-01-14T10-00-30Z_2025-01-14T11-00-30Z.csv", None, "2025-01-14T10:00:30Z"),
        ("TOA5_fast_2026_02_19_0946.dat", None, "2026-02-19T09:46:00"),
        ("Messung 14.01.2025 10.15.csv", None, "2025-01-14T10:15:00"),
        ("20250114100000.csv", None, "2025-01-14T10:00:00"),
        ("log_1736848800.csv", None, "2025-01-14T10:00:00+00:00"),
        ("log_20250114_01.csv", None, "2025-01-14T00:00:00"),
        ("20250114/log_17.csv", None, None),
        ("log_20250230_1000.csv", None, None),
        ("C:\\in\\2025\\014\\1000.csv", "%Y/%j/%H%M", "2025-01-14T10:00:00"),
        ("sg1_140125_10.csv", "%d%m%y_%H", "2025-01-14T10:00:00"),
    ],
)
def test_dates_in_names(path, pattern, stamp):
    assert stamp_in_name(path, pattern) == stamp


@pytest.mark.parametrize("form", ["seconds", "time of day", "none"])
def test_each_file_starts_when_its_name_says(tmp_path, form):
    for hour in (10, 11):
        clock = stamps(TIME + (hour - 9) * 3600 * NS).strftime("%H:%M:%S.%f")
        cells = {"seconds": np.arange(400) / 20, "time of day": clock, "none": [0] * 400}[form]
        saved(tmp_path / f"sg_20260314_{hour}0000.csv", "zero,SG1" if form == "none" else "time,SG1", cells)
    read = Read(tmp_path / "*.csv", "SG1", start="name", timezone="Europe/Oslo", sample_rate=20)
    assert read.equals(np.append(TIME, TIME + 3600 * NS), np.tile(VALUES, 2))
    with pytest.raises(FatigueError, match="its name holds no such date"):
        Read(saved(tmp_path / "other.txt", "time,SG1", np.arange(400) / 20), start="name")


def test_names_are_used_unasked_only_where_files_contradict_each_other(tmp_path):
    seconds = np.arange(400) / 20
    saved(tmp_path / "sg_20260314_0900.csv", "time,SG1", seconds)
    saved(tmp_path / "sg_20260314_1000.csv", "time,SG1", 20 + seconds)
    assert open_record(tmp_path / "*.csv").time[-1] == np.timedelta64(39_950, "ms")
    saved(tmp_path / "sg_20260314_1000.csv", "time,SG1", seconds[::-1])
    with pytest.warns(FatigueWarning) as caught:
        assert open_record(tmp_path / "*.csv").time[-1] == np.datetime64("2026-03-14T10:00:19.95")
    assert any('start = "name"' in str(warning.message) for warning in caught)

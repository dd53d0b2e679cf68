"""Tables with one row for each sensor and time, against the series that were put in."""

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline.errors import FatigueError
from pipeline.records.condition_file import read_condition_file
from pipeline.records.probing.source import probe
from pipeline.records.settings import ReadSettings
from tests.records.helpers import START, STEP, Read, in_blocks, record, write
from tests.records.writers import long_text

TIME, VALUES = record(200)
TWO = {"SG1": (TIME, VALUES), "SG2": (TIME, -VALUES)}
STAGGERED = {"SG1": (TIME, VALUES), "SG2": (TIME[::3] + 7_000_000, -VALUES[::3])}


def holds(read, series, name="{}"):
    assert list(read.samples) == [name.format(sensor) for sensor in series]
    for sensor, expected in series.items():
        np.testing.assert_array_equal(read.samples[name.format(sensor)], expected)
    return True


@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize("series", [TWO, STAGGERED], ids=["together", "staggered"])
@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("time,sensor,value", "{time},{sensor},{value}"),
        ("TagName;DateTime;Value;Quality", "{sensor};{time};{value};192"),
        ("_time,_value,_field", '{time}Z,{value},"{sensor}"'),
        ("time,name,value", "{time},{sensor},{value}"),
        ("time,gauge,strain", "{time},{sensor},{value}"),
    ],
)
def test_each_sensor_is_a_channel(tmp_path, header, form, series, grouped):
    assert holds(Read(write(tmp_path / "a.csv", long_text(series, form, header, grouped))), series)


@pytest.mark.parametrize("grouped", [False, True])
def test_rows_show_a_long_table_whatever_its_names(tmp_path, grouped):
    text = long_text(TWO, "{time},{sensor},{value},1", "time,where,a,b", grouped)
    read = Read(write(tmp_path / "a.csv", text))
    assert list(read.samples) == ["SG1/a", "SG1/b", "SG2/a", "SG2/b"]
    np.testing.assert_array_equal(read.samples["SG2/a"], [TIME, -VALUES])


@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize("column", ["node", "depth", "sensor_id"])
def test_places_that_are_numbers(tmp_path, column, grouped):
    series = {2.5: (TIME, VALUES), 10: (TIME, -VALUES)}
    path = write(tmp_path / "a.csv", long_text(series, header=f"time,{column},M", grouped=grouped))
    assert holds(Read(path), series, column + "={}")
    assert Read(path, "M", select={column: 10}).equals(TIME, -VALUES)


@pytest.mark.parametrize(("header", "column"), [("t,fibre,M", "fibre"), ("", "2")])
def test_several_rows_to_a_time_are_not_spread_over_it(tmp_path, header, column):
    series = {place: (TIME, VALUES + place) for place in (0, 1, 2)}
    path = write(tmp_path / "a.csv", long_text(series, "{seconds},{sensor},{value}", header))
    settings = {} if header else {"time": "1"}
    with pytest.raises(FatigueError, match=f"one for each value of '{column}'.*select"):
        Read(path, **settings)
    assert Read(path, select={column: 0}, **settings).equals(TIME - START, VALUES)


@pytest.mark.parametrize("grouped", [False, True])
def test_a_long_table_in_many_pieces(tmp_path, monkeypatch, grouped):
    monkeypatch.setattr("pipeline.records.formats.delimited.PIECE_BYTES", 1000)
    path = write(tmp_path / "a.csv", long_text(STAGGERED, grouped=grouped))
    for sensor, expected in STAGGERED.items():
        found = in_blocks([probe(path, ReadSettings())], 70 * STEP, ReadSettings(), sensor)
        np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("name", ["SG1", "value"])
def test_unit_and_quality_hold_by_either_name_of_one_sensor(tmp_path, name):
    text = long_text({"SG1": TWO["SG1"]}, "{time},{sensor},{value},kN,Good", "time,tag,value,unit,status")
    read = Read(write(tmp_path / "a.csv", text.replace("Good", "BAD", 1)), name)
    assert read.equals(TIME, [np.nan, *VALUES[1:]])
    assert read.unit == "kN"


def test_a_column_that_names_the_zone_makes_no_long_table(tmp_path):
    time = np.datetime64("2026-10-24T23:30", "ns").astype(int) + 60 * 10**9 * np.arange(200)
    local = pd.to_datetime(time, utc=True).tz_convert("Europe/Oslo").strftime("%Y-%m-%d %H:%M:%S,%Z")
    text = "time,zone,value\n" + "".join(f"{t},{v}\n" for t, v in zip(local, VALUES, strict=True))
    assert Read(write(tmp_path / "a.csv", text), "value", timezone="Europe/Oslo").equals(time, VALUES)


def test_units_and_quality_come_from_their_columns(tmp_path):
    text = long_text(TWO, "{time},{sensor},{value},{sensor}!,Good", "time,tag,value,unit,quality")
    text = text.replace("SG1!", "MPa").replace("SG2!", "kN")
    read = Read(write(tmp_path / "a.csv", text.replace("Good", "Bad Input", 1)))
    assert read.equals(TIME, [np.nan, *VALUES[1:]])
    assert read.units == {"SG1": "MPa", "SG2": "kN"}
    with pytest.raises(FatigueError, match="'SG2' is given in both N and kN"):
        Read(write(tmp_path / "a.csv", text.replace("kN", "N", 1)))


def test_a_file_of_one_sensor_is_read_by_either_name(tmp_path):
    path = write(tmp_path / "1.csv", long_text({"SG1": TWO["SG1"]}))
    assert list(pipeline.open_record(path)) == ["value"]
    assert Read(path, "SG1").equals(TIME, VALUES)
    write(tmp_path / "2.csv", long_text({"SG2": TWO["SG2"]}))
    assert holds(Read(tmp_path / "*.csv"), TWO)


def test_a_column_of_states_makes_no_long_table(tmp_path):
    series = {"idle": (TIME[:90], VALUES[:90]), "running": (TIME[90:], VALUES[90:])}
    assert Read(write(tmp_path / "a.csv", long_text(series, header="time,mode,value")), "value").equals(
        TIME, VALUES
    )


def test_an_unknown_sensor_is_named(tmp_path):
    with pytest.raises(FatigueError, match=r"no sensor 'SG3'.*SG[12]"):
        Read(write(tmp_path / "a.csv", long_text(TWO)), select={"sensor": "SG3"})


def test_conditions_in_a_long_table(tmp_path):
    hours = START + 3600 * 10**9 * np.arange(5)
    path = write(
        tmp_path / "a.csv", long_text({"hs": (hours, [1, 2, 3, 2, 1]), "tp": (hours, [7, 8, 9, 9, 8])})
    )
    assert read_condition_file(path, ReadSettings()).columns["tp"].values.tolist() == [7, 8, 9, 9, 8]

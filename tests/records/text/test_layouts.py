"""Headers, blocks and remarks as loggers and simulators write them, against the record that was put in."""

import pytest

from pipeline.errors import FatigueError
from pipeline.records.probing.inspection import inspect_file
from pipeline.records.settings import ReadSettings
from pipeline.units import factor
from tests.records.helpers import START, Read, iso, record, write

TIME, VALUES = record(24)
SECONDS = (TIME - START) / 1e9


def rows(form, some=slice(None)):
    cells = list(zip(SECONDS, iso(TIME), VALUES, strict=True))[some]
    return "".join(form.format(t=t, stamp=stamp, v=v, w=-v) + "\n" for t, stamp, v in cells)


@pytest.mark.parametrize(
    "title", ["", "Block\n", "Block 2\n", "Buffer,,,at,4.0,s,14.03.2026 09:00:09\n", "Rate:,20\n"]
)
@pytest.mark.parametrize("timed", [True, False])
def test_repeated_blocks(tmp_path, title, timed):
    header, form = ("Time,F\ns,kN\n", "{t},{v}") if timed else ("G,F\nkN,kN\n", "{w},{v}")
    text = "\n".join(title + header + rows(form, slice(row, row + 8)) for row in (0, 8, 16))
    read = Read(write(tmp_path / "a.csv", text), "F", sample_rate=20)
    assert read.equals(TIME - START, VALUES)
    assert read.unit == "kN"


def test_a_block_in_other_units_is_refused(tmp_path):
    text = "Time,F\ns,kN\n" + rows("{t},{v}", slice(12)) + "Time,F\ns,N\n" + rows("{t},{v}", slice(12, 24))
    with pytest.raises(FatigueError, match="line 16 gives 'F' the unit 'N'"):
        Read(write(tmp_path / "a.csv", text))


@pytest.mark.parametrize("delimiter", [" ", ","])
@pytest.mark.parametrize(
    "closing",
    [
        "\nRun ended normally on 14-Mar-2026 at 09:00:02.\n",
        "Samples, 24\n",
        "24 rows were written to disk\n",
        "Stopped at 09:00:02, after 24 samples, by the operator",
        "".join(f"Peak number {n} was at {n}.5 s, {n}00 kN\n" for n in range(30)),
    ],
    ids=["sentence", "summary", "count", "commas", "long"],
)
def test_closing_remarks(tmp_path, delimiter, closing):
    text = ("Time F\n" + rows("{t} {v}")).replace(" ", delimiter) + closing
    assert Read(write(tmp_path / "a.out", text)).equals(TIME - START, VALUES)


@pytest.mark.parametrize(("flagged", "others"), [(2, ","), (2, ""), (24, ",")])
def test_an_unnamed_last_cell(tmp_path, flagged, others):
    text = "t (s),z (mm)\n" + rows("{t},{v},I", slice(flagged)) + rows("{t},{v}" + others, slice(flagged, 24))
    read = Read(write(tmp_path / "a.csv", text))
    assert read.equals(TIME - START, VALUES)
    assert read.units == {"z": "mm"}


def test_flags_after_blanks(tmp_path):
    text = "t\tz（mm）\n" + rows("{t}\t{v}\tI", slice(2)) + rows("{t}\t{v}\t", slice(2, 24))
    read = Read(write(tmp_path / "a.csv", text))
    assert read.equals(TIME - START, VALUES)
    assert read.units == {"z": "mm"}


def test_a_header_that_lacks_its_first_name_is_not_shifted(tmp_path):
    text = "time,F,note\n" + "".join(f"{n + 1},{SECONDS[n]},{VALUES[n]},ok\n" for n in range(24))
    with pytest.raises(FatigueError, match="names 3 columns"):
        Read(write(tmp_path / "a.csv", text))


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("Ch,SG1,SG1\nId,1,1\nLabel,,\nUnit,MPa,MPa\nKind,Low,High\nData\n", ["SG1 Low", "SG1 High"]),
        ("Channel,SG1,SG2\nUnit,MPa,MPa\nType,Strain,Strain\n", ["SG1", "SG2"]),
        ("Unit,MPa,MPa\nName,SG1,SG2\nRange,1000,1000\n", ["SG1", "SG2"]),
        ("Ch.,SG1,SG2\nVUnit,MPa,MPa\nHUnit,s,s\n", ["SG1", "SG2"]),
        (",SG1,SG2\ntime,stress [MPa],stress [MPa]\n", ["SG1 stress", "SG2 stress"]),
        ("time,SG1,SG1\n,top,bottom\n,MPa,MPa\n", ["SG1 top", "SG1 bottom"]),
    ],
)
def test_stacked_header_rows(tmp_path, header, names):
    read = Read(write(tmp_path / "a.csv", header + rows("{stamp},{v},{w}")))
    assert read.equals(TIME, VALUES)
    assert read.units == dict.fromkeys(names, "MPa")


@pytest.mark.parametrize(
    ("comment", "names"), [("# t | gauges0:2 | ", ["2", "3"]), ("# t | a | b", ["a", "b"])]
)
def test_bars_in_a_comment_are_no_names(tmp_path, comment, names):
    assert list(Read(write(tmp_path / "a.txt", f"{comment}\n" + rows("{t} {v} {w}"))).units) == names


@pytest.mark.parametrize(
    ("unit", "target", "size"),
    [
        ("UM/M", "microstrain", 1),
        ("MM/M", "microstrain", 1000),
        ("N/MM2", "MPa", 1),
        ("KN/M2", "MPa", 1e-3),
        ("GPA", "MPa", 1000),
        ("KSI", "psi", 1000),
        ("KNM", "N*m", 1000),
        ("KN-M", "N*m", 1000),
        ("MV/V", "uV/V", 1000),
    ],
)
@pytest.mark.parametrize("header", ["TIME (SEC),DMS_CN ({})", "TIME,DMS_CN\nSEC,{}"])
def test_units_in_capitals(tmp_path, header, unit, target, size):
    read = Read(write(tmp_path / "a.csv", header.format(unit) + "\n" + rows("{t},{v}")))
    assert read.equals(TIME - START, VALUES)
    assert factor(read.units["DMS_CN"], target) == pytest.approx(size)


@pytest.mark.parametrize(
    ("header", "named"),
    [
        ("Origin Time       2026/03/14 09:00:00\nLat.              35.0\nMemo.", "K-NET"),
        ("TIMESERIES XX_S1__HNZ_D, 96 samples, 20 sps, 2026-03-14T09:00:00.000000, SLIST, FLOAT, ", "SLIST"),
        ("ACCELERATION TIME SERIES IN UNITS OF G\nNPTS=   96, DT=   .0500 SEC", "PEER"),
        ("one gauge, 4 values per line", "wrapped, 4 values"),
        ("stress in the format (4F10.2)", "wrapped, 4 values"),
    ],
)
def test_wrapped_series_are_refused(tmp_path, header, named):
    with pytest.raises(FatigueError, match=named):
        Read(write(tmp_path / "a.txt", f"{header}\n" + rows("{v} {w} {v} {w}")), sample_rate=20)


@pytest.mark.parametrize("axis", ["Frequency (Hz)", "Period (s)", "distance_m"])
def test_an_axis_that_is_not_time_is_refused(tmp_path, axis):
    path = write(tmp_path / "a.csv", f"{axis},F\n" + rows("{t},{v}"))
    with pytest.raises(FatigueError, match="not along time"):
        Read(path, sample_rate=20)
    assert Read(path, "F", time="none", sample_rate=20).equals(TIME - START, VALUES)


@pytest.mark.parametrize("before", [0, 1, 3, 200])
@pytest.mark.parametrize("ending", ["", "\n"])
def test_a_line_that_is_too_long_is_named(tmp_path, before, ending):
    lines = ["time,F\n", *(f"{n},1.5\n" for n in range(200))][:before]
    with pytest.raises(FatigueError, match=f"line {before + 1} is longer than 1 MB, which is the limit"):
        Read(write(tmp_path / "a.csv", "".join(lines) + "1.5," * 1_000_000 + "2" + ending))


def test_words_in_one_file_do_not_hide_the_numbers_of_the_next(tmp_path):
    Read(write(tmp_path / "1.csv", "time,F,G\n" + rows("{stamp},1.5,OVER")))
    text = "time,F,G\n" + rows("{stamp},1.5,OVER", slice(1)) + rows("{stamp},1.5,{v}", slice(1, 24))
    assert Read(write(tmp_path / "2.csv", text), "G").values[1:].tolist() == VALUES[1:].tolist()


def test_inspect_tells_where_the_rate_changes(tmp_path):
    times = [n / 10 for n in range(40)] + [4 + n / 100 for n in range(201)]
    path = write(tmp_path / "a.csv", "t (s),F\n" + "".join(f"{t:.2f},1\n" for t in times))
    (finding,) = inspect_file(str(path), ReadSettings()).findings
    assert "the rate changes: 4 s at 10 Hz, then 2 s at 100 Hz" in finding.text

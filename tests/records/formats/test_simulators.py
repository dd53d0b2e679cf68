"""HAWC2, gtsdf and Bladed, and how a header and its data file make one record."""

import os
import zipfile

import numpy as np
import pytest

from pipeline.errors import FatigueError
from pipeline.records.files.listing import list_inputs, refuse_as_output
from tests.records.formats.writers import (
    bladed_header,
    gtsdf,
    sel,
    write_bladed,
    write_bladed_binary,
    write_hawc2,
    write_hawc2_binary,
)
from tests.records.helpers import START, STEP, Read, of_record, write

V = np.array([1.5, -2.25, 3.5, -1.75, 2.5, -3.25, 1.25, -0.5])
TIME = STEP * np.arange(8)
PAIRS = [write_hawc2, write_hawc2_binary, write_bladed, write_bladed_binary]


def pair(folder, writer):
    data = writer(folder / "a", 0, V)
    (header,) = set(folder.iterdir()) - {data}
    return header, data


@pytest.mark.parametrize("writer", PAIRS)
def test_either_file_or_both_are_one_record(tmp_path, writer):
    header, data = pair(tmp_path, writer)
    assert [entry.path for entry in list_inputs(tmp_path)] == [str(data)]
    for files in (header, data, [data, header], tmp_path / "a.*"):
        assert list_inputs(files) == list_inputs(tmp_path)
        assert Read(files).time.tolist() == TIME.tolist()
    with pytest.raises(FatigueError, match="one of the files to read"):
        refuse_as_output(header, data)
    with zipfile.ZipFile(tmp_path / "both.zip", "w") as archive:
        for path in (header, data):
            archive.write(path, f"run/{path.name}")
    for name in ("*", f"*{header.suffix}", f"*{data.suffix}"):
        (source,) = Read(f"zip://**/{name}::{tmp_path / 'both.zip'}").sources
        assert source.rows == 8


@pytest.mark.parametrize(
    ("writer", "old", "new", "factor"),
    [
        (write_hawc2_binary, b"2.50000E-01", b"5.00000E-01", 2),
        (write_bladed, b"5.0000001E-002", b"1.0000000E-001", 1),
    ],
)
def test_a_run_notices_a_header_that_alone_has_changed(tmp_path, fatigue, writer, old, new, factor):
    header, data = pair(tmp_path, writer)
    checks = '[channels.SG1]\n[checks.c]\ncurve = "en1992-bars"\n'
    config = write(tmp_path / "a.toml", f'store = "s.zarr"\n[input]\nfiles = "*{data.suffix}"\n{checks}')
    before = fatigue("run", config, "--json").json
    os.utime(write(header, header.read_bytes().replace(old, new)), (1e9, 1e9))
    after = fatigue("run", config, "--json").json
    damage = [of_record(found)["damage"] for found in (before, after)]
    assert damage[1] == pytest.approx(damage[0] * factor**9, rel=1e-9, abs=0)
    seconds = [found["channels"]["SG1"]["observed_seconds"] for found in (before, after)]
    assert seconds[1] == pytest.approx(seconds[0] * 2 / factor)


@pytest.mark.parametrize("writer", PAIRS)
def test_a_header_without_its_data_or_its_name(tmp_path, writer):
    header, data = pair(tmp_path, writer)
    data.unlink()
    with pytest.raises(FatigueError, match=r"the data file of this record, \S+ is not there"):
        Read(header)
    with pytest.raises(FatigueError, match=r"this is a header of (HAWC2|Bladed)"):
        Read(header.rename(tmp_path / "b.txt"), sample_rate=1)


def test_bladed_data_without_its_header_is_no_table(tmp_path):
    header, data = pair(tmp_path, write_bladed)
    header.unlink()
    with pytest.raises(
        FatigueError, match=r"Bladed result is read with its header, \.%25, which is not beside"
    ):
        Read(data, sample_rate=20)


def test_a_whole_bladed_run_is_one_record_without_its_logs(tmp_path):
    pair(tmp_path, write_bladed)
    write(tmp_path / "a.%150", bladed_header((1, 8), "'Rotor speed'", "A/T"))
    write(tmp_path / "a.$150", "1.25\n" * 8)
    log = write(tmp_path / "a.$ME", "Run completed in 12 s\n")
    assert Read(tmp_path).units == {"SG1": "N/m^2", "Rotor speed": "rad/s"}
    with pytest.raises(FatigueError, match="Bladed's project or log"):
        Read(log)


@pytest.mark.parametrize("form", ["lines", "wrapped", "touching", "R*4", "R*8", "I*4"])
@pytest.mark.parametrize("stated", [8, 0])
def test_bladed_stations(tmp_path, form, stated):
    array = -np.arange(8 * 2 * 3).reshape(8, 2, 3)
    stations = "AXISLAB\t'Height'\nAXIUNIT\tL\nAXIMETH\t3\nAXIVAL\t0.0000000\n 87.5999985\n"
    binary = {"R*4": "<f4", "R*8": "<f8", "I*4": "<i4"}.get(form)
    kind = {"access": "D", "form": form} if binary else {}
    write(
        tmp_path / "a.%25",
        bladed_header((3, 2, stated), "'Tower Mx' Fz\n'a b'", "FL N L/TT", stations, **kind),
    )
    line = {"wrapped": "{:15.7e}{:15.7e}\r\n{:15.7e}\r\n", "touching": "{:.4E}{:.4E}{:.4E}\n"}.get(
        form, "{} {} {}\n"
    )
    text = "".join(line.format(*row) for row in array.reshape(-1, 3))
    found = Read(write(tmp_path / "a.$25", array.astype(binary).tobytes() if binary else text))
    assert list(found.units.items())[2:5] == [
        ("a b[Height=0]", "m/s^2"),
        ("Tower Mx[Height=87.6]", "N*m"),
        ("Fz[Height=87.6]", None),
    ]
    np.testing.assert_array_equal(found.samples["Fz[Height=87.6]"], (TIME, array[:, 1, 1]))
    assert found.notes == ""


def test_bladed_with_named_stations_and_listed_times(tmp_path):
    stations = "AXISLAB 'Location'\nAXIUNIT N\nAXIMETH 1\nAXITICK 'Mbr 1 End 1'\n'Mbr 1 End 2'\n"
    time = "AXISLAB 'Time'\nAXIUNIT T\nAXIMETH 3\nAXIVAL 0.0 0.05 0.2\n"
    write(tmp_path / "a.%25", bladed_header((1, 2, 3), stations=stations, time=time))
    found = Read(write(tmp_path / "a.$25", "1\n2\n3\n4\n5\n6\n"), "SG1[Location=Mbr 1 End 2]")
    assert found.equals([0, STEP, 4 * STEP], [2, 4, 6])


@pytest.mark.parametrize(
    ("header", "data", "message"),
    [
        (
            {"time": "AXISLAB 'Wind speed'\nAXIUNIT L/T\nMIN 4\nSTEP 1\n"},
            "1 2\n3 4\n",
            "'Wind speed', not time",
        ),
        ({}, "1 2\n3 4\n5 6\n", "has 3 rows, and its header file calls for 2"),
        ({}, "1 2 3\n4 5 6\n", "do not have the 2 numbers"),
        ({}, "1 2\n3\n4 5 6\n", "does not have the 2 numbers"),
        ({}, "1 2\n" * 20 + "3 x\n", "'x' is not a number"),
    ],
)
def test_bladed_that_is_no_record_or_does_not_fit_its_header(tmp_path, header, data, message):
    write(tmp_path / "a.%25", bladed_header((2, 2), "a b", "F F", **header))
    with pytest.raises(FatigueError, match=message):
        Read(write(tmp_path / "a.$25", data))


def test_bare_samples_that_begin_like_utf_16(tmp_path):
    values = np.frombuffer(b"\xff\xfe\x80\x3f" * 8, "<f4")
    write(tmp_path / "a.%25", bladed_header((1, 8), access="D"))
    assert Read(write(tmp_path / "a.$25", values.tobytes())).equals(TIME, values)


def test_hawc2_channels_go_by_name_or_number(tmp_path):
    write(tmp_path / "A.SEL", sel([("Time", "s"), ("Mx coo: tower", "kNm"), *[("Fz", "kN")] * 2], 8, "ASCII"))
    rows = (
        f" {n / 20:.5E} {value:.5E} 1.00000-100 {'*' * 11 if n else '2.5D+00'}\n" for n, value in enumerate(V)
    )
    data = write(tmp_path / "A.DAT", "".join(rows))
    assert Read(data, "Mx coo: tower").equals(TIME, V)
    assert Read(data, "3").equals(TIME, [1e-100] * 8)
    assert Read(data, "4/Fz").equals(TIME, [2.5, *[np.nan] * 7])


@pytest.mark.parametrize("duration", [600, 700])
def test_hawc2_binary_is_timed_more_finely_than_its_time_channel(tmp_path, duration):
    time = 100 + np.arange(1, 60_001) / 100
    write(tmp_path / "a.sel", sel([("Time", "s"), ("a", "kN")], 60_000, "BINARY", (700 / 32000, 1), duration))
    found = Read(write(tmp_path / "a.dat", np.rint([time / 700 * 32000, time]).astype("<i2").tobytes()))
    assert np.abs(found.time / 1e9 - time).max() < (1e-9 if duration == 600 else 0.022)


@pytest.mark.parametrize("scans", [7, 9, 10**15])
def test_hawc2_binary_with_the_sel_of_another_run(tmp_path, scans):
    data = write_hawc2_binary(tmp_path / "a", 0, V)
    write(tmp_path / "a.sel", sel([("Time", "s"), ("SG1", "MPa")], scans, "BINARY", (1e-5, 0.25), 0.4))
    with pytest.raises(FatigueError, match="run"):
        Read(data)


def test_another_programs_sel_file_leaves_a_table_a_table(tmp_path):
    write(tmp_path / "a.sel", "selected: 1, 2\n")
    assert Read(write(tmp_path / "a.dat", "time,a\n0,1\n0.05,2\n")).equals(TIME[:2], [1, 2])


def test_gtsdf_with_dates_missing_values_and_its_own_times(tmp_path):
    timing = {"time_start": START / 1e9, "time_step": 0.05}
    packed = {"data": np.array([[2], [255]], np.uint8), "gains": [0.5], "offsets": [-3.0], **timing}
    plain = {"data": V[:2, None], "time": [2, 9], **timing}
    found = Read(gtsdf(tmp_path / "a.hdf5", [packed, plain]), timezone="+05:00")
    assert found.equals(START + STEP * np.array([0, 1, 2, 9]), [-2, np.nan, *V[:2]])


def test_gtsdf_with_no_time_asks_for_a_rate(tmp_path):
    path = gtsdf(tmp_path / "a.hdf5", [{"data": V[:4, None]}, {"data": V[4:, None]}])
    with pytest.raises(FatigueError, match="sample_rate"):
        Read(path)
    assert Read(path, sample_rate=20).equals(TIME, V)


@pytest.mark.parametrize("writer", [write_hawc2, write_bladed])
@pytest.mark.parametrize(
    ("ending", "encoding"), [("\r", "utf-8-sig"), ("  \r\r\n", "ascii"), ("\r\n", "utf-16")]
)
def test_both_files_as_an_editor_saves_them(tmp_path, writer, ending, encoding):
    paths = pair(tmp_path, writer)
    clean = Read(tmp_path)
    for path in paths:
        write(path, path.read_text().replace("\n", ending).encode(encoding))
    assert Read(tmp_path).equals(clean.time, clean.values)

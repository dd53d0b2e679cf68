"""The same record in every format, written by that format's own library where there is one."""

import gzip
import struct

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from pipeline.errors import FatigueError
from pipeline.records.faults import UnreadableFile
from pipeline.records.probing.source import probe
from pipeline.records.settings import ReadSettings
from tests.records.helpers import START, STEP, Read, iso, record, write

TIME, VALUES = record()
DATES, ELAPSED, SECONDS = TIME.astype("datetime64[ns]"), TIME - START, np.arange(60) * 0.05
FRAME = pd.DataFrame({"time": DATES, "SG1": VALUES})


def netcdf(path, engine, time=DATES, **options):
    coordinates = {} if time is None else {"time": time}
    xr.Dataset({"SG1": ("time", VALUES)}, coordinates, {"sample_rate": 20}).to_netcdf(
        path, engine=engine, **options
    )


def hdf5(path, arrays, attrs=(), **options):
    with h5py.File(path, "w", **options) as file:
        for name, array in arrays.items():
            file.create_dataset(name, data=array).attrs.update(attrs)


def matlab_73(path):
    hdf5(path, {"SG1": VALUES[None], "fs": [[20.0]]}, userblock_size=512)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def numpy_file(path, save, *arrays, **named):
    with path.open("wb") as file:
        save(file, *arrays, **named)


def tdms(path, *channels, **properties):
    with TdmsWriter(str(path)) as writer:
        for rows in (slice(25), slice(25, None)):
            others = [ChannelObject("g", name, values[rows], own) for name, values, own in channels]
            writer.write_segment([ChannelObject("g", "SG1", VALUES[rows], properties), *others])


def outb(path, kind):
    """Values 0.25 apart, which 16 bits hold exactly."""
    length = 9 if kind == 4 else 10
    content = struct.pack("<h", kind) + struct.pack("<h", length) * (kind == 4) + struct.pack("<ii", 1, 60)
    content += struct.pack("<dd", *((20, -7) if kind == 1 else (0, np.float32(0.05))))
    content += struct.pack("<ff", 4, 100) * (kind != 3) + struct.pack("<i", 5) + b"trial"
    content += b"".join(text.ljust(length) for text in (b"Time", b"SG1", b"(s)", b"(kN\xb7m)"))
    content += (np.arange(60, dtype="<i4") - 7).tobytes() * (kind == 1)
    quarters = np.rint(VALUES * 4)
    return write(path, content + (quarters / 4 if kind == 3 else (quarters + 100).astype("<i2")).tobytes())


def toa5(path):
    header = '"TOA5","1","CR6","1","OS","CPU:a.cr6","1","Fast"\n'
    header += '"TIMESTAMP","RECORD","SG1"\n"TS","RN","uE"\n"","","Smp"\n'
    stamps = [stamp.replace("T", " ").rstrip("0").rstrip(".") for stamp in iso(TIME)]
    write(
        path,
        header + "".join(f'"{s}",{n},{v}\r\n' for n, (s, v) in enumerate(zip(stamps, VALUES, strict=True))),
    )


def catman(
    path, names="Zeit  1 - Standardmessrate\tSG1", units="s\tµm/m", steps="dt =50 ms\tdt =50 ms", rows=None
):
    starts = "\t".join(["T0 =14.03.26 09:00:00"] * (names.count("\t") + 1))
    rows = rows or [f"{second:.1f}\t{value}\t" for second, value in zip(SECONDS, VALUES, strict=True)]
    lines = [
        "HBM_CATMAN_DATAFILE_40",
        "",
        "15.03.2026",
        "11:24",
        "CHANNELS: 2",
        "SEPARATOR: 9",
        "MAXLINES: 60",
        "",
    ]
    lines += [
        names,
        units,
        "\t",
        starts,
        steps,
        "0  Zero\t0 mV/V Zero",
        "",
        *(r.replace(".", ",") for r in rows),
    ]
    return write(path, "\r\n".join([*lines, ""]).encode("cp1252"))


def fast_text(path):
    rows = "".join(f"{second:10.4f}\t{value: .5E}\n" for second, value in zip(SECONDS, VALUES, strict=True))
    write(
        path,
        f"\nMade on 14-Mar-2026 at 09:00:00\n\nTest 6\n\nTime  \tSG1  \n(sec) \t(kN·m)\n{rows}".encode(
            "cp1252"
        ),
    )


def workbook(path):
    with pd.ExcelWriter(path.with_suffix(".xlsx")) as book:
        pd.DataFrame({"notes": ["see the next sheet"]}).to_excel(book, sheet_name="about", index=False)
        FRAME.to_excel(book, sheet_name="data", index=False, startrow=2, startcol=1)
    path.with_suffix(".xlsx").rename(path)


WAVE = {"wf_increment": 0.05, "wf_start_offset": 0.0}
FORMATS = {
    "netCDF 3": (lambda path: netcdf(path, "scipy"), TIME),
    "netCDF 3, unlimited": (lambda path: netcdf(path, "scipy", unlimited_dims="time"), TIME),
    "netCDF 3, a rate": (lambda path: netcdf(path, "scipy", None), ELAPSED),
    "netCDF 4": (lambda path: netcdf(path, "h5netcdf"), TIME),
    "netCDF 4, a rate": (lambda path: netcdf(path, "h5netcdf", None), ELAPSED),
    "netCDF 4, durations": (
        lambda path: netcdf(path, "h5netcdf", ELAPSED.astype("timedelta64[ns]")),
        ELAPSED,
    ),
    "netCDF 4, hours in a zone": (
        lambda path: netcdf(
            path, "h5netcdf", ("time", SECONDS / 3600, {"units": "hours since 2026-3-14 3:0 -6:00"})
        ),
        TIME,
    ),
    "HDF5, time above": (lambda path: hdf5(path, {"time": TIME, "raw/SG1": VALUES}), TIME),
    "HDF5, text stamps": (lambda path: hdf5(path, {"time": np.array(iso(TIME), "S"), "SG1": VALUES}), TIME),
    "HDF5, start and delta": (
        lambda path: hdf5(path, {"SG1": VALUES}, {"start": [0.0], "delta": [0.05]}),
        ELAPSED,
    ),
    "HDF5, records": (
        lambda path: hdf5(path, {"log": np.rec.fromarrays([SECONDS, VALUES], names="t,SG1")}),
        ELAPSED,
    ),
    "MATLAB": (lambda path: savemat(path, {"t": SECONDS, "SG1": VALUES[:, None]}, appendmat=False), ELAPSED),
    "MATLAB, struct": (
        lambda path: savemat(path, {"run": {"fs": 20, "SG1": VALUES}}, appendmat=False),
        ELAPSED,
    ),
    "MATLAB 7.3": (matlab_73, ELAPSED),
    "Parquet": (lambda path: FRAME.to_parquet(path, row_group_size=16), TIME),
    "Parquet, zoned index": (
        lambda path: FRAME.set_index("time").tz_localize("UTC").tz_convert("Asia/Tokyo").to_parquet(path),
        TIME,
    ),
    "Parquet, text stamps": (lambda path: FRAME.assign(time=iso(TIME)).to_parquet(path), TIME),
    "xlsx": (workbook, TIME),
    "npy, records": (
        lambda path: numpy_file(path, np.save, np.rec.fromarrays([DATES, VALUES], names="t,SG1")),
        TIME,
    ),
    "npz": (lambda path: numpy_file(path, np.savez, SG1=VALUES, fs=20), ELAPSED),
    "TDMS, waveform": (lambda path: tdms(path, wf_start_time=DATES[0].astype("M8[us]"), **WAVE), TIME),
    "TDMS, relative": (
        lambda path: tdms(path, wf_start_time=np.datetime64("1904-01-01", "us"), **WAVE),
        ELAPSED,
    ),
    "TDMS, increment": (lambda path: tdms(path, wf_increment=0.05), ELAPSED),
    "TDMS, time channel": (lambda path: tdms(path, ("Time", DATES.astype("M8[us]"), {})), TIME),
    "TDMS, both": (lambda path: tdms(path, ("Time", DATES.astype("M8[us]"), {}), wf_increment=1.0), TIME),
    "TOA5": (toa5, TIME),
    "catman": (catman, TIME),
    "OpenFAST text": (fast_text, ELAPSED),
}


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_samples_whatever_its_extension(tmp_path, small_pieces, name):
    save, time = FORMATS[name]
    save(tmp_path / "record.csv")
    assert Read(tmp_path / "record.csv", "SG1").equals(time, VALUES)
    packed = write(tmp_path / "packed", gzip.compress((tmp_path / "record.csv").read_bytes()))
    assert Read(packed, "SG1").equals(time, VALUES)


@pytest.mark.parametrize("name", [name for name in FORMATS if name != "TDMS, both"])
def test_a_file_cut_anywhere_gives_true_samples_or_a_message(tmp_path, name):
    save, time = FORMATS[name]
    save(tmp_path / "whole")
    content = (tmp_path / "whole").read_bytes()
    for size in np.linspace(9, len(content) - 40, 5).astype(int):
        try:
            read = Read(write(tmp_path / "cut", content[:size]), "SG1")
        except FatigueError as error:
            assert "cut" in str(error)  # noqa: PT017
        else:
            sure = len(read.time) - ("may be cut short" in read.notes)
            assert read.time.tolist() == time[: len(read.time)].tolist()
            assert read.values[:sure].tolist() == VALUES[:sure].tolist()


@pytest.mark.parametrize("kind", [1, 2, 3, 4])
def test_openfast_binary(tmp_path, kind):
    path = outb(tmp_path / "a.outb", kind)
    read = Read(path)
    assert read.equals(ELAPSED, np.rint(VALUES * 4) / 4)
    assert read.units == {"SG1": "kN·m"}
    for size in range(28, path.stat().st_size, 23):
        with pytest.raises(UnreadableFile, match=r"byte \d+: .*cut short"):
            Read(write(tmp_path / "cut.outb", path.read_bytes()[:size]))


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_time_on_any_axis_and_a_selector_for_the_others(tmp_path, engine):
    cube = VALUES[None, :, None] + np.array([[[0, 1]], [[2, 3]]])
    coordinates = {"time": DATES, "beam": [4, 5], "side": ["up", "down"]}
    variables = {"eta": (("beam", "time", "side"), cube, {"units": "m"}), "depth": ("beam", [1.0, 2.0])}
    xr.Dataset(variables, coordinates).to_netcdf(path := tmp_path / "a.nc", engine=engine)
    assert list(Read(path).units) == [f"eta[beam={b},side={s}]" for b in (4, 5) for s in ("up", "down")]
    assert Read(path, "eta[beam=5,side=up]").equals(TIME, VALUES + 2)
    assert Read(path, "eta", select={"beam": 4, "side": "down"}).equals(TIME, VALUES + 1)
    with pytest.raises(FatigueError, match=r"there is no beam '6'\. Choose from: 4, 5"):
        Read(path, select={"beam": 6})


def test_cf_packing_and_calendars(tmp_path):
    values = np.where(np.arange(60) == 3, np.nan, np.rint(VALUES))
    packing = {"dtype": "int16", "scale_factor": 0.5, "add_offset": 10.0, "_FillValue": -32_768}
    dataset = xr.Dataset({"SG1": ("time", values)}, {"time": DATES})
    dataset.to_netcdf(tmp_path / "a.nc", engine="h5netcdf", encoding={"SG1": packing})
    assert Read(tmp_path / "a.nc").equals(TIME, values)
    netcdf(
        tmp_path / "b.nc",
        "scipy",
        ("time", SECONDS, {"units": "seconds since 2026-01-01", "calendar": "noleap"}),
    )
    with pytest.raises(UnreadableFile, match="noleap calendar"):
        Read(tmp_path / "b.nc")


def test_a_grown_binary_file_keeps_its_first_tokens(tmp_path, small_pieces):
    tokens = []
    for rows in (40, 60):
        hdf5(tmp_path / "a.h5", {"time": TIME[:rows], "SG1": VALUES[:rows]})
        tokens.append([piece.token for piece in probe(tmp_path / "a.h5", ReadSettings()).pieces])
    assert [old == new for old, new in zip(*tokens, strict=False)] == [True, True, False]


def test_arrays_that_were_never_written_are_refused_at_once(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("x", (10**10,), float, chunks=(1000,))
    with pytest.raises(UnreadableFile, match="never written"):
        Read(tmp_path / "a.h5", sample_rate=20)


def test_matrices(tmp_path):
    np.save(tmp_path / "timed.npy", np.array([SECONDS, VALUES]).T)
    assert Read(tmp_path / "timed.npy", "2").equals(ELAPSED, VALUES)
    np.save(tmp_path / "counts.npy", np.array([-30_000, 30_000], ">i2"))
    assert Read(tmp_path / "counts.npy", "1", sample_rate=20).equals([0, STEP], [-30_000, 30_000])
    savemat(tmp_path / "a.mat", {"eta": np.array([-VALUES, VALUES]).T, "x": [0.0, 0.2], "fs": 20})
    assert list(Read(tmp_path / "a.mat").units) == ["eta[:,0]", "eta[:,1]"]
    assert Read(tmp_path / "a.mat", "eta[1]").equals(ELAPSED, VALUES)


def test_pickled_arrays_are_refused(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, 1.0]))
    np.savez(tmp_path / "a.npz", x=np.array([{}, 1.0]))
    for path in tmp_path.iterdir():
        with pytest.raises(UnreadableFile, match="never loaded"):
            Read(path, sample_rate=1)


def test_tdms_channels_at_different_rates(tmp_path):
    tdms(
        tmp_path / "a.tdms",
        ("slow", VALUES[:30], {"wf_increment": 0.1, "unit_string": "V"}),
        wf_increment=0.05,
    )
    read = Read(tmp_path / "a.tdms", "slow")
    assert read.equals(ELAPSED[::2], VALUES[:30])
    assert read.unit == "V"


def test_catman_channels_at_different_rates(tmp_path):
    slow = [f"{row / 10}\t{VALUES[row]}" for row in range(30)] + ["\t"] * 30
    rows = [
        f"{second:.2f}\t{value}\t{rest}" for second, value, rest in zip(SECONDS, VALUES, slow, strict=True)
    ]
    steps = "dt =50 ms\tdt =50 ms\tdt =0,1 s\tdt =0,1 s"
    read = Read(catman(tmp_path / "a.asc", "Time 1\tSG1\tTime 2\tT", "s\tµm/m\ts\t°C", steps, rows))
    assert read.units == {"SG1": "µm/m", "T": "°C"}
    assert read.equals(TIME, VALUES)
    assert read.samples["T"].time.tolist() == TIME[::2].tolist()


def test_a_pause_in_a_catman_file_stays_a_gap(tmp_path):
    pause = 100 * (np.arange(60) >= 30)
    rows = [f"{second:.2f}\t{value}" for second, value in zip(SECONDS + pause, VALUES, strict=True)]
    assert Read(catman(tmp_path / "a.asc", rows=rows)).equals(TIME + pause * 10**9, VALUES)


def test_a_stray_cell_in_a_far_corner_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(UnreadableFile, match="row 1,048,576 and column 16,384"):
        Read(tmp_path / "a.xlsx")


def test_several_sheets_need_the_setting(tmp_path):
    book = openpyxl.Workbook()
    for sheet, value in ((book.active, 1), (book.create_sheet("south"), 2)):
        for row in (("time", "SG1"), (0, value), (0.5, "#DIV/0!"), (1, value)):
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(FatigueError, match=r"several sheets hold numbers \(Sheet, south\). Set sheet"):
        Read(tmp_path / "a.xlsx")
    assert Read(tmp_path / "a.xlsx", sheet="South").equals([0, 5 * 10**8, 10**9], [2, np.nan, 2])

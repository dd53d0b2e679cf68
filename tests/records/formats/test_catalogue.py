"""What is refused by name or for its axis, and the formats that other packages add."""

import struct

import h5py
import numpy as np
import pytest
import xarray as xr
from nptdms import ChannelObject, TdmsWriter

from pipeline.errors import FatigueError
from pipeline.records.formats.plugins import installed_plugins
from tests.records.helpers import STEP, Read, write

FORTRAN = struct.pack("<i3fi", 12, 0.0, 1.5, 2.5, 12) * 3
PLUGIN = """
import numpy as np
import xarray as xr

def recognise(head):
    return head.startswith(b"MDF ")

def read(file):
    values = np.frombuffer(file.read()[12:], "<f4")
    return xr.Dataset({"SG1": ("row", values, {"units": "MPa"})}, attrs={"sample_rate": 20})
"""
MDF = b"MDF     4.10" + struct.pack("<2f", 1.5, -2.5)


@pytest.mark.parametrize(
    ("name", "content", "form"),
    [
        ("a.rsp", b"FORMAT".ljust(32, b"\0") + b"BINARY_IEEE_LITTLE_END".ljust(96, b"\0"), "RPC III"),
        ("a.mf4", MDF, "MDF"),
        ("a.dat", b"MDF     3.30    ", "MDF"),
        ("a", b"000001D ANMO 00BHZIU" + struct.pack(">HH", 2026, 73) + bytes(40), "miniSEED"),
        ("a", b"MS\x03" + bytes(60), "miniSEED"),
        ("a.kwin", b"\n\x02" + bytes(60), "K-NET"),
        ("n_elmfor.bin", FORTRAN, "SIMA"),
        ("n_elmfor.bin", (struct.pack("<i", 5012) + bytes(5012) + struct.pack("<i", 5012)) * 2, "SIMA"),
        ("a.ts", struct.pack("<ii6f", 4, 3, 0, 0, 0, 0.1, 0.2, 0.3), "SIMA"),
        ("a.dat", b"|imc3,1;" + bytes(40), "imc's format 3"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_known_format_is_refused_by_name(tmp_path, name, content, form):
    with pytest.raises(FatigueError, match=rf"{form}.* not read\. (Export|Save)"):
        Read(write(tmp_path / name, content), sample_rate=20)


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(entries):
        write(tmp_path / "site" / "our_mdf.py", PLUGIN)
        write(tmp_path / "site" / "ours-1.dist-info" / "METADATA", "Name: ours\nVersion: 1\n")
        write(
            tmp_path / "site" / "ours-1.dist-info" / "entry_points.txt",
            f"[concrete_fatigue.formats]\n{entries}",
        )
        monkeypatch.syspath_prepend(tmp_path / "site")
        installed_plugins.cache_clear()

    yield install
    installed_plugins.cache_clear()


def test_another_package_adds_a_format(tmp_path, install):
    install("mdf = our_mdf")
    found = Read(write(tmp_path / "a.mf4", MDF))
    assert found.equals([0, STEP], [1.5, -2.5])
    assert (found.unit, found.sources[0].format) == ("MPa", "plugin:mdf")
    assert Read(write(tmp_path / "a.csv", "time,a\n0,1\n1,2\n")).sources[0].format == "text"


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ("b = our_mdf\na = our_mdf", "both plugin:a and plugin:b recognise it"),
        ("mdf = our_absent_module", "the format 'mdf' of our_absent_module does not load"),
    ],
)
def test_added_formats_that_clash_or_are_broken(tmp_path, install, entries, message):
    install(entries)
    with pytest.raises(FatigueError, match=message):
        Read(write(tmp_path / "a.mf4", MDF))


def spectrum_in_tdms(path):
    properties = {"wf_increment": 0.5, "wf_start_offset": 0.0, "wf_xunit_string": "Hz"}
    with TdmsWriter(path) as file:
        file.write_segment([ChannelObject("fft", "a", np.arange(4.0), properties)])


def profile_in_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("a", data=np.arange(4.0)).attrs.update(delta=0.5, xunit="m")


def spectrum_in_netcdf(path):
    coordinates = {"f": ("f", np.arange(4) / 2, {"units": "rad/s"})}
    xr.Dataset({"a": ("f", np.arange(4.0))}, coordinates, {"sample_rate": 20}).to_netcdf(
        path, engine="h5netcdf"
    )


@pytest.mark.parametrize("writer", [spectrum_in_tdms, profile_in_hdf5, spectrum_in_netcdf])
def test_an_array_along_another_axis_is_no_record_unless_the_user_says_so(tmp_path, writer):
    writer(tmp_path / "a")
    with pytest.raises(FatigueError, match="and not along time"):
        Read(tmp_path / "a", sample_rate=20)
    assert Read(tmp_path / "a", "a", time="none", sample_rate=20).equals(STEP * np.arange(4), range(4))


def test_a_spectrum_beside_a_record_is_left_out(tmp_path):
    profile_in_hdf5(tmp_path / "a")
    with h5py.File(tmp_path / "a", "a") as file:
        file.create_dataset("b", data=-np.arange(4.0)).attrs.update(delta=0.05, xunit="s")
    found = Read(tmp_path / "a")
    assert (list(found.units), found.notes) == (["b"], "left out, as they do not run along time: a")

"""What netCDF, HDF5 and Zarr mean by a missing value. The netCDF cases agree with the netCDF4 library."""

import json

import h5netcdf
import h5py
import numcodecs
import numpy as np
import pytest
import xarray as xr
import zarr
from scipy.io import netcdf_file

from pipeline.records.faults import UnreadableFile
from tests.records.helpers import STEP, Read

NAN = np.nan
COUNTS = np.array([-32767, -300, -100, 0, 100, 300], "i2")
RAMP = np.arange(1.0, 41.0)


def netcdf(path, version, stored, attrs):
    with netcdf_file(path, "w") if version == 3 else h5netcdf.File(path, "w") as file:
        if version == 3:
            file.createDimension("time", len(stored))
            variable = file.createVariable("sg", stored.dtype, ("time",))
            variable[:] = stored
            variable._attributes.update(attrs | {"fs": 20})
        else:
            file.dimensions = {"time": len(stored)}
            file.create_variable("sg", ("time",), data=stored).attrs.update(attrs | {"fs": 20})
    return path


def pair(low, high, dtype="i2"):
    return np.array([low, high], dtype)


@pytest.mark.parametrize("version", [3, 4])
@pytest.mark.parametrize(
    ("stored", "attrs", "expected"),
    [
        (COUNTS, {}, [NAN, -300, -100, 0, 100, 300]),
        (COUNTS, {"_FillValue": np.int16(300)}, [-32767, -300, -100, 0, 100, NAN]),
        (COUNTS, {"missing_value": np.int16(300)}, [NAN, -300, -100, 0, 100, NAN]),
        (COUNTS, {"valid_min": np.int16(-100)}, [NAN, NAN, -100, 0, 100, 300]),
        (COUNTS, {"valid_max": np.int16(100)}, [NAN, -300, -100, 0, 100, NAN]),
        (COUNTS, {"valid_range": pair(-100, 100), "scale_factor": 0.5}, [NAN, NAN, -50, 0, 50, NAN]),
        (
            COUNTS,
            {"valid_range": pair(-100, 100, "f8"), "scale_factor": 2.0**-10},
            [NAN, NAN, -100 / 1024, 0, 100 / 1024, NAN],
        ),
        (COUNTS, {"_Unsigned": "true", "valid_range": pair(1, -200)}, [NAN, 65236, NAN, NAN, 100, 300]),
        (np.array([1, 1 - 2**31], "i4"), {}, [1, NAN]),
        (np.array([1, 2, 3, 9.969209968386869e36], "f4"), {"valid_min": 2.0}, [NAN, 2, 3, NAN]),
    ],
)
def test_netcdf(tmp_path, version, stored, attrs, expected):
    np.testing.assert_array_equal(Read(netcdf(tmp_path / "a.nc", version, stored, attrs)).values, expected)


@pytest.mark.parametrize("scale", [0.5, -0.5])
def test_limits_in_unpacked_units_do_not_cut_off_the_peaks(tmp_path, scale):
    attrs = {"valid_range": pair(-40, 60, "f4"), "scale_factor": scale, "add_offset": 10.0}
    read = Read(netcdf(tmp_path / "a.nc", 4, COUNTS, attrs))
    np.testing.assert_array_equal(read.values, [NAN, NAN, 10 - 100 * scale, 10, 10 + 100 * scale, NAN])
    assert "outside its stated valid range" in read.notes


def hdf5(path):
    file = h5py.File(path, "w")
    file.attrs["fs"] = 20
    return file


@pytest.mark.parametrize(("fill", "expected"), [(None, COUNTS), (300, [*COUNTS[:-1], NAN])])
def test_plain_hdf5_has_only_its_own_fill(tmp_path, fill, expected):
    with hdf5(tmp_path / "a.h5") as file:
        file.create_dataset("sg", data=COUNTS, fillvalue=fill)
    np.testing.assert_array_equal(Read(tmp_path / "a.h5").values, expected)


@pytest.mark.parametrize("dtype", ["f8", ">i2", [("a", "f4"), ("b", "i2")]])
def test_hdf5_chunks_that_were_never_written_are_not_zeros(tmp_path, small_pieces, dtype):
    with hdf5(tmp_path / "a.h5") as file:
        array = file.create_dataset("sg", (40,), dtype, chunks=(10,))
        array[:10], array[20:30] = np.zeros(10, dtype), np.ones(10, dtype)
        file.create_dataset("unwritten", (40,), "f8")
    *written, unwritten = Read(tmp_path / "a.h5").samples.values()
    np.testing.assert_array_equal(written[-1].values, np.repeat([0, NAN, 1, NAN], 10))
    assert np.isnan(unwritten.values).all()


def compressed(path, number, codec, shuffle):
    """Two columns in chunks of 16 rows, the second chunk absent, written past HDF5's filters."""
    table = np.c_[RAMP, -RAMP]
    with hdf5(path) as file:
        options = {"compression": number, "allow_unknown_filter": True, "shuffle": shuffle}
        array = file.create_dataset("sg", table.shape, "f8", chunks=(16, 2), **options)
        for row in (0, 32):
            content = np.resize(table[row : row + 16], (16, 2)).tobytes()
            content = numcodecs.Shuffle(8).encode(content) if shuffle else content
            array.id.write_direct_chunk((row, 0), bytes(codec.encode(content)))
    return path


@pytest.mark.parametrize("shuffle", [False, True])
@pytest.mark.parametrize(("number", "codec"), [(32015, numcodecs.Zstd()), (32001, numcodecs.Blosc())])
def test_hdf5_with_zstd_or_blosc(tmp_path, number, codec, shuffle):
    read = Read(compressed(tmp_path / "a.h5", number, codec, shuffle), "sg[:,1]")
    assert read.equals(np.arange(40) * STEP, np.where(np.arange(40) // 16 == 1, NAN, -RAMP))


def test_an_hdf5_filter_that_is_not_installed_is_named(tmp_path):
    with pytest.raises(UnreadableFile, match=r"'sg' is compressed by the HDF5 filters \[400\].*hdf5plugin"):
        Read(compressed(tmp_path / "a.h5", 400, numcodecs.Zstd(), False))


def virtual(path, source, rows=40):
    layout = h5py.VirtualLayout((40,), "f8")
    layout[:rows] = h5py.VirtualSource(source, "#raw", (rows,))
    with hdf5(path) as file:
        file["#raw"] = RAMP[:rows]
        file.create_virtual_dataset("sg", layout)
    return path


def test_virtual_datasets_never_read_as_zeros(tmp_path):
    assert Read(virtual(tmp_path / "a.h5", ".")).values.tolist() == RAMP.tolist()
    with pytest.raises(UnreadableFile, match=r"'sg' is a virtual dataset.*such as a\.h5"):
        Read(virtual(tmp_path / "b.h5", "a.h5"))
    with pytest.raises(UnreadableFile, match="parts that lead nowhere"):
        Read(virtual(tmp_path / "c.h5", ".", rows=30))


def test_the_fill_value_of_zarr_3(tmp_path):
    group = zarr.open_group(tmp_path / "a.zarr", mode="w", attributes={"fs": 20})
    group.create_array("sg", data=COUNTS, fill_value=-32767, attributes={"valid_max": 100})
    np.testing.assert_array_equal(Read(tmp_path / "a.zarr").values, [NAN, -300, -100, 0, 100, NAN])


@pytest.mark.parametrize("word", ["NaN", "-9999"])
def test_a_zarr_fill_value_in_words(tmp_path, word):
    group = zarr.open_group(tmp_path / "a.zarr", mode="w", zarr_format=2, attributes={"fs": 20})
    group.create_array("sg", data=np.array([1, float(word), 3]))
    (tmp_path / "a.zarr/sg/.zattrs").write_text(json.dumps({"_FillValue": word}))
    np.testing.assert_array_equal(Read(tmp_path / "a.zarr").values, [1, NAN, 3])


@pytest.mark.parametrize("version", [2, 3])
def test_chunks_of_zeros_that_xarray_left_out(tmp_path, version):
    counts = np.c_[np.r_[np.zeros(10), RAMP[:30]], RAMP].astype("i2")
    time = np.datetime64("2026-01-01", "ns") + np.arange(40) * np.timedelta64(1, "s")
    record = xr.Dataset({"sg": (("time", "beam"), counts)}, {"time": time, "beam": [0, 1]})
    chunks = {"sg": {"chunks": (10, 1)}, "beam": {"chunks": (1,)}, "time": {"chunks": (1,)}}
    record.to_zarr(tmp_path / "a.zarr", zarr_format=version, encoding=chunks, consolidated=False)
    read = Read(tmp_path / "a.zarr", "sg[beam=0]")
    assert read.equals(time.astype(np.int64), counts[:, 0])
    assert "absent chunks of 'sg' are read as zeros: 1." in read.notes

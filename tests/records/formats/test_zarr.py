import numpy as np
import pytest
import xarray as xr
import zarr

from pipeline.errors import FatigueError
from pipeline.records.faults import UnreadableFile
from pipeline.records.formats.zarr_chunks import PlainChunks
from pipeline.records.merging.span import read_span
from pipeline.records.probing.source import probe
from pipeline.records.settings import ReadSettings
from pipeline.records.zarr_writer import write_zarr
from tests.records.helpers import EVER, START, STEP, Read, in_blocks, record, write

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")
TIME, VALUES = record(160)
PLAIN = ReadSettings()


def dataset(time=TIME, values=VALUES):
    return xr.Dataset({"SG1": ("time", values, {"units": "MPa"})}, {"time": time.astype("datetime64[ns]")})


def stored(path, time=TIME, values=VALUES, version=3, **encoding):
    encodings = {"SG1": {"chunks": (16,), **encoding}, "time": {"chunks": (24,)}}
    dataset(time, values).to_zarr(path, zarr_format=version, encoding=encodings)
    return path


def bare(path, values, version=3, **options):
    """A store written by zarr alone, whose fill value is 0."""
    group = zarr.open_group(path, mode="w", zarr_format=version, attributes={"sample_rate": "20 Hz"})
    group.create_array("SG1", data=values, chunks=(16,), **options)
    return path


@pytest.mark.parametrize(
    ("version", "encoding"), [(2, {}), (3, {}), (3, {"shards": (32,)}), (3, {"compressors": None})]
)
def test_what_xarray_writes(tmp_path, small_pieces, version, encoding):
    path = stored(tmp_path / "a.zarr", version=version, **encoding)
    assert Read(path).unit == "MPa"
    time, values = in_blocks([probe(path, PLAIN)], 3 * 10**9, PLAIN)
    assert (time.tolist(), values.tolist()) == (TIME.tolist(), VALUES.tolist())


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("packing", [{"dtype": "int32", "scale_factor": 0.25, "add_offset": 8.0}, {}])
def test_masking_and_scaling(tmp_path, version, packing):
    values = np.where(np.arange(160) == 5, np.nan, np.rint(VALUES))
    assert Read(stored(tmp_path / "a.zarr", TIME, values, version, _FillValue=-9999, **packing)).equals(
        TIME, values
    )


@pytest.mark.parametrize(("version", "chunk"), [(2, "1"), (3, "c/1")])
@pytest.mark.parametrize("dtype", [float, np.int16])
def test_zeros_are_values_and_an_absent_chunk_is_not(tmp_path, version, chunk, dtype):
    values = np.resize([0, 32_767, 3], 48).astype(dtype)
    path = bare(tmp_path / "a.zarr", values, version)
    assert Read(path).equals(np.arange(48) * STEP, values)
    (path / "SG1" / chunk).unlink()
    assert Read(path).equals(np.arange(48) * STEP, np.where(np.arange(48) // 16 == 1, np.nan, values))


def test_an_absent_chunk_of_time_is_left_out_and_said(tmp_path):
    path = stored(tmp_path / "a.zarr")
    (path / "time/c/1").unlink()
    read = Read(path)
    assert read.equals(np.delete(TIME, range(24, 48)), np.delete(VALUES, range(24, 48)))
    assert "no usable time were left out: 24, from row 25" in read.notes


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("kept", [0, 30])
def test_a_damaged_chunk_is_named(tmp_path, version, kept):
    path = stored(tmp_path / "a.zarr", version=version)
    chunk = path / "SG1" / ("2" if version == 2 else "c/2")
    write(chunk, chunk.read_bytes()[:kept])
    with pytest.raises(UnreadableFile, match=r"'SG1', rows .*: a chunk is damaged"):
        Read(path)


def test_probing_decodes_few_chunks_and_an_append_changes_only_the_end(tmp_path, small_pieces, monkeypatch):
    path, reads, read = stored(tmp_path / "a.zarr", TIME[:150], VALUES[:150]), [], PlainChunks.read
    monkeypatch.setattr(PlainChunks, "read", lambda *arguments: reads.append(1) or read(*arguments))
    before = probe(path, PLAIN).pieces
    assert len(before) == 10
    assert len(reads) == 2
    dataset(TIME[150:], VALUES[150:]).to_zarr(path, append_dim="time")
    after = probe(path, PLAIN, {piece.token: piece[:2] for piece in before}).pieces
    assert [piece[:3] for piece in after[:9]] == [piece[:3] for piece in before[:9]]
    assert after[9].token != before[9].token
    assert Read(path).equals(TIME, VALUES)


def test_a_gap_that_the_ends_hide_is_found_on_reading(tmp_path, small_pieces):
    time = TIME.copy()
    time[40:100] = time[40] + 10**9 + np.arange(60) * (STEP // 2)
    found = in_blocks([probe(stored(tmp_path / "a.zarr", time), PLAIN)], 10**9, PLAIN)
    assert (found[0].tolist(), found[1].tolist()) == (time.tolist(), VALUES.tolist())


def test_a_store_is_read_as_it_was_probed(tmp_path):
    path = stored(tmp_path / "a.zarr", TIME[:150], VALUES[:150])
    source = probe(path, PLAIN)
    dataset(TIME[150:], VALUES[150:]).to_zarr(path, append_dim="time")
    assert len(read_span([source], ["SG1"], *EVER, PLAIN).samples["SG1"].time) == 150


def test_a_pickling_codec_is_never_run(tmp_path):
    path = bare(tmp_path / "a.zarr", VALUES, 2, compressors=None)
    metadata = path / "SG1/.zarray"
    write(metadata, metadata.read_text().replace('"compressor": null', '"compressor": {"id": "pickle"}'))
    with pytest.raises(UnreadableFile, match="pickl"):
        Read(path)


@pytest.mark.parametrize("calendar", [True, False])
def test_what_is_written_opens_here_and_in_xarray(tmp_path, monkeypatch, calendar):
    monkeypatch.setattr("pipeline.records.zarr_writer.CHUNK_ROWS", 64)
    time = TIME if calendar else TIME - START
    batches = [
        (time[a:b], {"a/b [1]": VALUES[a:b], "TIME": -VALUES[a:b]}) for a, b in [(0, 7), (7, 7), (7, 160)]
    ]
    assert write_zarr(tmp_path / "a.zarr", batches, {"a/b [1]": "MPa"}, {"title": "trial"}, calendar) == 160
    read = Read(tmp_path / "a.zarr", "a/b [1]")
    assert read.equals(time, VALUES)
    assert (read.unit, read.sources[0].calendar) == ("MPa", calendar)
    opened = xr.open_zarr(tmp_path / "a.zarr")
    assert opened.time.dtype.kind == ("M" if calendar else "m")
    assert opened.time.values.astype(np.int64).tolist() == time.tolist()
    assert opened["a_b [1]"].values.tolist() == VALUES.tolist()


def test_writing_is_all_or_nothing_and_replaces_only_its_own(tmp_path):
    def failing():
        yield TIME, {"SG1": -VALUES}
        raise FatigueError("stopped")

    for values in (VALUES + 1, VALUES):
        write_zarr(tmp_path / "a.zarr", [(TIME, {"SG1": values})], {})
    with pytest.raises(FatigueError, match="stopped"):
        write_zarr(tmp_path / "a.zarr", failing(), {})
    assert [path.name for path in tmp_path.iterdir()] == ["a.zarr"]
    assert Read(tmp_path / "a.zarr").equals(TIME, VALUES)
    for other in (stored(tmp_path / "b.zarr"), write(tmp_path / "c", "mine")):
        with pytest.raises(FatigueError, match="not a record that this program wrote"):
            write_zarr(other, [(TIME, {"SG1": VALUES})], {})

"""The direct reader of plain TDMS files against npTDMS, on files written here byte by byte."""

import io
import pickle
import struct

import numpy as np
import pytest
from nptdms import TdmsFile

from pipeline.records.faults import UnreadableFile
from pipeline.records.formats import tdms_segments
from pipeline.records.formats.tdms import Tdms
from pipeline.records.formats.tdms_plain import PlainTdms, open_tdms
from pipeline.records.reader import Part
from pipeline.records.settings import ReadSettings
from tests.records.helpers import Read

STAMP = np.dtype([("fractions", "<u8"), ("seconds", "<i8")])
KINDS = {
    np.dtype(name): code for code, name in enumerate(["b", "h", "i", "q", "B", "H", "I", "Q", "f", "d"], 1)
}
KINDS[STAMP] = 0x44
META, NEW, RAW, INTERLEAVED = 2, 4, 8, 32
LINEAR = {"NI_Scale[0]_Scale_Type": "Linear", "NI_Scale[0]_Linear_Slope": 0.3}
LINEAR["NI_Scale[0]_Linear_Y_Intercept"] = 1.0


def text(words):
    return struct.pack("<I", len(words.encode())) + words.encode()


def value(given):
    """An integer stands for a stamp, of so many seconds and a third."""
    if isinstance(given, str):
        return struct.pack("<I", 0x20) + text(given)
    return (
        struct.pack("<Id", 10, given)
        if isinstance(given, float)
        else struct.pack("<IQq", 0x44, 2**64 // 3, given)
    )


def samples(rng, dtype, count):
    if dtype == STAMP:
        return np.array([(int(rng.integers(2**63)), 38 * 10**8 + row) for row in range(count)], STAMP)
    return rng.uniform(0, 100, count).astype(dtype)


def segment(rng, flags, stated, filled, chunks=1):
    """`stated` holds the path, index and properties of objects; `filled` the type and count of channels."""
    head = struct.pack("<I", len(stated)) if flags & META else b""
    for path, index, properties in stated if flags & META else ():
        head += text(path)
        head += (
            struct.pack("<I", index)
            if isinstance(index, int)
            else struct.pack("<IIIQ", 20, KINDS[index[0]], 1, index[1])
        )
        head += struct.pack("<I", len(properties)) + b"".join(
            text(k) + value(v) for k, v in properties.items()
        )
    data = b""
    for _ in range(chunks if filled else 0):
        columns = [samples(rng, *own).view(np.uint8).reshape(own[1], own[0].itemsize) for own in filled]
        data += (
            np.hstack(columns).tobytes() if flags & INTERLEAVED else b"".join(c.tobytes() for c in columns)
        )
    return struct.pack("<4sIIQQ", b"TDSm", flags, 4713, len(head) + len(data), len(head)) + head + data


def random_file(seed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    order, start = pick(0, INTERLEAVED), pick(0, 38 * 10**8 + seed, 38 * 10**8 + seed)
    types = {f"/'{pick('b', 'a')}'/'µ''{n} [kN]'": pick(*list(KINDS)[:-1]) for n in range(rng.integers(1, 6))}
    types |= pick({}, {}, {"/'a'/'t'": STAMP}, {"/'b'/'Time'": np.dtype("d")})
    timing = pick({}, {"wf_increment": 0.05}, {"wf_increment": 1 / 3, "wf_start_offset": 0.5})
    stated = [("/", 2**32 - 1, {"name": "x" * pick(1, 2)}), ("/'a'", 2**32 - 1, {})][: pick(0, 2)]
    counts, content = {}, b""
    for number in range(pick(1, 2, 9)):
        how = pick("new", "same", "same", "again", "less", "more") if number else "new"
        if how == "new":
            count = pick(1, 7, 40)
            counts = {path: count if order or seed % 2 else pick(0, 3, count) for path in types}
            listed = dict.fromkeys(types, True)
            for path, dtype in types.items():
                own = timing | {"wf_start_time": start + (number * pick(0, 60) if start else 0)}
                own |= (
                    pick({}, {"unit_string": "MPa"}, {} if dtype == STAMP else LINEAR) if not number else {}
                )
                stated.append((path, (dtype, counts[path]), own))
        elif how == "again":
            stated = [(path, 0, {}) for path in types if listed[path]]
        elif how != "same":
            listed[path := pick(*types)] = how == "more"
            stated = [(path, 0 if listed[path] else 2**32 - 1, {})]
        flags = RAW | order | {"new": META | NEW, "same": 0}.get(how, META)
        filled = [(types[path], counts[path]) for path in types if listed[path]]
        content += segment(rng, flags, stated, filled, pick(1, 1, 3))
        stated = []
    return content


def everything(reader):
    found = [repr(reader.tables), list(reader.notes)]
    for number, table in enumerate(reader.tables):
        names = [column.name for column in table.columns]
        found += (parts := reader.parts(number))
        rows = parts[-1].stop
        for begin, stop in ((0, rows), (rows // 3, rows - rows // 4), (rows - 1, rows)):
            for some in (names, names[-1:]):
                read = reader.read(Part(number, begin, stop, 0, begin, stop - begin), some)
                arrays = [getattr(cells, "time", cells) for cells in read.cells.values()]
                found += [read.count, read.notes, *((own.dtype, own.tobytes()) for own in arrays)]
    return found


@pytest.mark.parametrize("window", [1 << 22, 700])
def test_tables_tokens_and_values_are_those_of_the_library(monkeypatch, window):
    monkeypatch.setattr(tdms_segments, "_WINDOW", window)
    monkeypatch.setattr(tdms_segments, "_GAP", window // 256)
    for seed in range(window, window + 60):
        file, settings = io.BytesIO(random_file(seed)), ReadSettings(time="none" if seed % 7 == 0 else None)
        reader, expected = open_tdms(file, settings), everything(Tdms(file, settings))
        assert isinstance(reader, PlainTdms), seed
        assert everything(reader) == expected, seed
        assert everything(open_tdms(file, settings, pickle.loads(pickle.dumps(reader.layout)))) == expected


def daqmx_file(scale, buffers=1, **others):
    """Three segments of raw int16, int32 and uint16, in rows of twelve bytes that have some to spare."""
    head, rng = struct.pack("<I", 3), np.random.default_rng(0)
    for name, code, offset in (("a", 3, 8), ("b", 5, 0), ("c", 2, 5)):
        index = struct.pack("<IIIQ7I", 0x1269, 2**32 - 1, 1, 5, 1, code, 0, offset, 0, 0, buffers)
        stated = others.get(name, scale)
        own = {"wf_increment": 0.05} | {key.replace("[0]", "[1]"): given for key, given in stated.items()}
        head += (
            text(f"/'g'/'{name}'") + index + struct.pack("<I", 12) * buffers + struct.pack("<I", len(own) + 1)
        )
        head += b"".join(text(key) + value(given) for key, given in own.items())
        head += text("NI_Scale[1]_Linear_Input_Source") + struct.pack("<II", 7, 0)
    content = b""
    for flags, stated, size in ((META | NEW, head, 60), (0, b"", 180), (0, b"", 60)):
        content += struct.pack("<4sIIQQ", b"TDSm", flags | RAW | 128, 4713, len(stated) + size, len(stated))
        content += stated + rng.bytes(size)
    return io.BytesIO(content)


def test_daqmx_raw_data():
    file, settings = daqmx_file(LINEAR), ReadSettings()
    reader = open_tdms(file, settings)
    assert isinstance(reader, PlainTdms)
    assert everything(reader) == everything(Tdms(file, settings))
    assert reader.parts(0)[0].rows == 25
    assert isinstance(open_tdms(daqmx_file(LINEAR, buffers=2), settings), Tdms)


@pytest.mark.parametrize(
    ("scale", "reason"),
    [({}, "holds raw DAQmx counts"), ({"NI_Scale[0]_Scale_Type": "Reciprocal"}, r"has a scale .*Reciprocal")],
)
def test_a_daqmx_channel_with_no_usable_scale_is_refused_by_name(tmp_path, scale, reason):
    sound, mixed, none = (tmp_path / f"{name}.tdms" for name in ("sound", "mixed", "none"))
    sound.write_bytes(daqmx_file(LINEAR).read())
    mixed.write_bytes(daqmx_file(LINEAR, b=scale).read())
    none.write_bytes(daqmx_file(scale).read())
    with pytest.raises(UnreadableFile, match=f"'g/b' {reason}"):
        Read(mixed, "b")
    assert Read(mixed, "c").values.tolist() == Read(sound, "c").values.tolist()
    with pytest.raises(UnreadableFile, match=f"'g/a' {reason}"):
        Read(none)


def two_channels(rng, count=50, first=None, **properties):
    own = {"wf_increment": 0.05, "wf_start_time": 38 * 10**8} | properties
    index = np.dtype("f"), count
    stated = [(f"/'g'/'{name}'", index, own) for name in first or "ab"]
    return segment(rng, META | NEW | RAW, stated, [index, index])


@pytest.mark.parametrize("lost", [1, 4, 200, 399, 420, 580])
def test_a_file_that_is_cut_short_is_left_to_the_library(lost):
    rng = np.random.default_rng(0)
    file = io.BytesIO((two_channels(rng) + two_channels(rng))[:-lost])
    assert isinstance(open_tdms(file, ReadSettings()), Tdms)


@pytest.mark.parametrize("later", [{"wf_increment": 0.1}, {"wf_start_time": 0}])
def test_so_is_one_whose_properties_change(later):
    rng = np.random.default_rng(0)
    file = io.BytesIO(two_channels(rng) + two_channels(rng, **later))
    assert isinstance(open_tdms(file, ReadSettings()), Tdms)


def test_the_layout_of_a_file_that_was_written_afresh_is_not_trusted():
    rng, settings = np.random.default_rng(0), ReadSettings()
    layout = open_tdms(io.BytesIO(two_channels(rng)), settings).layout
    content = two_channels(rng, first="ba")
    read = open_tdms(io.BytesIO(content), settings, layout).read(Part(0, 0, 50, 0, 0, 50), ["g/a"])
    assert read.cells["g/a"].tolist() == TdmsFile(io.BytesIO(content))["g"]["a"][:].tolist()


def test_the_layout_does_not_grow_with_the_number_of_like_segments():
    rng = np.random.default_rng(0)
    files = [io.BytesIO(b"".join(two_channels(rng, 2) for _ in range(number))) for number in (3, 300)]
    few, many = (len(pickle.dumps(open_tdms(file, ReadSettings()).layout)) for file in files)
    assert 100 < few <= many < few + 20

"""The variety within each logger's format: its types, byte orders, versions and rates."""

import struct

import numpy as np
import pytest

from pipeline.errors import FatigueError
from tests.records.formats import writers
from tests.records.formats.writers import famos, famos_component, famos_field, famos_key, tob_frame, uff
from tests.records.helpers import START, STEP, Read, write

V = np.array([1.5, -2.25, 3.5, -1.75, 2.5, -3.25, 1.25, -0.5])
TIME = START + STEP * np.arange(8)


@pytest.fixture
def read(tmp_path):
    return lambda content, column=None, **settings: Read(write(tmp_path / "a.x", content), column, **settings)


@pytest.mark.parametrize(
    ("kind", "stored", "value"),
    [
        ("FP2", "458e", 14.22),
        ("FP2", "e117", -0.279),
        ("FP2", "1f3f", 7999),
        ("FP2", "9ffe", np.nan),
        ("FP2", "1fff", np.nan),
        ("FP4", "c2a00000", -2.5),
        ("IEEE4", "0000c03f", 1.5),
        ("IEEE4B", "3fc00000", 1.5),
        ("IEEE8", "000000000000f83f", 1.5),
        ("IEEE8B", "3ff8000000000000", 1.5),
        ("LONG", "feffffff", -2),
        ("LONG", "00000080", np.nan),
        ("INT4", "fffffffe", -2),
        ("UINT2", "8001", 32769),
        ("UINT4", "00000102", 258),
        ("BOOL4", "ffffffff", -1),
    ],
)
def test_campbell_types_among_fields_that_are_not_numbers(read, kind, stored, value):
    types = ["ASCII(3)", "SecNano", kind, "BOOL8"]
    header = writers.tob_header(1, ["word", "when", "x", "flags"], ["", "", "µm/m", ""], types)
    found = read(header + (b"a\0b" + bytes(8) + bytes.fromhex(stored) + b"\1") * 2, sample_rate=20)
    assert found.equals([0, STEP], [value] * 2)
    assert (found.units, found.notes) == ({"x": "µm/m"}, "")


def test_doubles_in_the_wrong_byte_order_are_pointed_out(read):
    content = writers.tob_header(1, ["x"], [""], ["IEEE8"]) + struct.pack(">2d", 0.5, 0.25)
    assert "'x' is not to be trusted" in read(content, sample_rate=1).notes


@pytest.mark.parametrize("version", [2, 3])
def test_frames_that_are_divided_rung_empty_or_left_over(read, version):
    def frame(row, values, flags=0, stamp=4660):
        return tob_frame(row, values, flags, stamp, version)

    lead = 4 * version + 4
    divided = frame(8, V[:1], 0x8000 | lead + 4, 4659) + frame(10, V[1:2], 0x8000 | lead + 4)
    rest = lead + 32 - len(divided)
    divided += bytes(rest - 4) + struct.pack("<HH", 0xC000 | rest, 4660)
    frames = [
        frame(20, V, stamp=4660 ^ 0xFFFF),
        frame(0, V),
        divided,
        frame(40, V, 0x4000),
        frame(60, V, 0, 7),
    ]
    found = read(writers.tob3_header(version) + b"".join(frames), "SG1")
    assert found.equals(START + STEP * np.r_[0:9, 10, 20:28], [*V, *V[:2], *V])
    assert found.notes == "rows were out of order and were sorted: 1"


def test_a_spoilt_frame_among_sound_ones_is_a_gap_with_a_warning(read):
    found = read(
        writers.tob3_header() + tob_frame(0, V) + tob_frame(8, V, stamp=1) + tob_frame(16, V), "RECORD"
    )
    assert found.equals(START + STEP * np.r_[0:8, 16:24], np.r_[0:8, 16:24])
    assert "not valid were left out, from frame 2" in found.notes


def test_catman_with_two_rates_and_three_precisions(read):
    fast, slow = ("Zeit 1 - Standardmessrate", "s", 50, 3 + np.arange(8) / 20, 4), np.array([20.0, 21.0])
    channels = [fast, ("a", "µm/m", 50, V, 2), ("T", "°C", 200, slow, 8), ("b", "kN", 50, V, 4)]
    found = read(writers.catman([*channels, ("a + b", "kN", 0, 2 * V, 8)]))
    assert found.units == {"a": "µm/m", "b": "kN", "a + b": "kN", "T": "°C"}
    assert found.samples["a"].values == pytest.approx(V, abs=6.75 / 32767 / 2)
    for name, values in (("b", V), ("a + b", 2 * V)):
        np.testing.assert_array_equal(found.samples[name], (TIME + 3 * 10**9, values))
    assert found.samples["T"].time.tolist() == [START, START + 4 * STEP]


def test_catman_follows_its_time_channel_over_a_pause(read):
    rows = np.r_[0:4, 100:104]
    content = writers.catman([("Time", "ms", 50, 50.0 * rows, 8), ("a", "MPa", 50, V, 8)])
    assert read(content).equals(START + STEP * rows, V)


def test_catman_channel_with_a_wrong_length_does_not_take_in_the_next(read):
    content = writers.catman([("a", "MPa", 50, V, 8), ("b", "MPa", 50, V, 8)])
    with pytest.raises(FatigueError, match="'a' claims 2,000,000,000 samples"):
        read(content.replace(struct.pack("<ih", 8, 1) + b"a", struct.pack("<ih", 2 * 10**9, 1) + b"a"))


@pytest.mark.parametrize("order", ["<", ">"])
@pytest.mark.parametrize(
    ("version", "stamp", "code"),
    [(107, (14, 1e-6), "Q"), (107, (12, 1.0), "d"), (107, (0, 0.0), ""), (106, (7, 1e-3), "I")],
)
def test_udbf_versions_orders_stamps_and_types(read, order, version, stamp, code):
    variables = [("on", "", 0, 1), ("set", "V", 1, 8), ("n", "", 2, 4), ("a", "µm/m", 0, 12)]
    stamps = [[n / 20 if code == "d" else round(n / 20 / stamp[1])] if code else [] for n in range(8)]
    rows = b"".join(struct.pack(f"{order}{code}?hd", *stamps[n], True, -n, V[n]) for n in range(8))
    found = read(writers.udbf(variables, rows, order, version, stamp, writers.SERIAL_DATE, summed=True))
    assert (found.units, found.notes) == ({"on": None, "n": None, "a": "µm/m"}, "")
    np.testing.assert_array_equal(found.samples["a"], (TIME, V))
    assert found.samples["n"].values.tolist() == [-n for n in range(8)]


def test_udbf_with_no_name_and_no_start_counts_from_zero(read):
    rows = b"".join(struct.pack("<If", 50 * n, V[n]) for n in range(8))
    content = writers.udbf([("a", "MPa", 0, 8)], rows, version=102, stamp=(7, 1e-3), start=0)
    assert read(content).equals(TIME - START, V)


@pytest.mark.parametrize(
    ("kind", "code"), list(enumerate(["u1", "i1", "u2", "i2", "u4", "i4", "f4", "f8"], 1))
)
def test_famos_types_are_scaled(read, kind, code):
    stored = (4 * V + 13).astype(f"<{code}")
    component = famos_component(1, kind, stored.itemsize, "µm/m", (0, stored.nbytes), scale=(1, 0.25, -3.25))
    found = read(famos(famos_field("a, b;|", component), stored.tobytes()))
    assert found.equals(TIME, V)
    assert found.units == {"a, b;|": "µm/m"}


def test_famos_interleaved_ring_xy_and_what_is_no_record(read):
    woven, ring = np.column_stack([V, -V]).astype("<f4").tobytes(), np.roll(V, 3).astype("<f4").tobytes()
    micros = b"".join((50_000 * n * n).to_bytes(6, "little") for n in range(8))
    x = famos_component(5, 13, 6, "s", (96, 48), index=2, scale=(1, 1e-6, 0))
    fields = [
        famos_field("a", famos_component(1, 7, 4, "MPa", (0, 64), layout=(0, 1, 4))),
        famos_field("b", famos_component(2, 7, 4, "MPa", (0, 64), layout=(4, 1, 4)), 100, "ms"),
        famos_field("ring", famos_component(3, 7, 4, "MPa", (64, 32), first=12, x0=-0.1)),
        famos_field("xy", famos_component(4, 7, 4, "MPa", (64, 32), first=12) + x, kind=2),
        famos_field("spectrum", famos_component(6, 7, 4, "MPa", (64, 32)), along="Hz"),
    ]
    found = read(famos(b"".join(fields), woven + ring + micros))
    assert {name: (time.tolist(), values.tolist()) for name, (time, values) in found.samples.items()} == {
        "a": (TIME.tolist(), V.tolist()),
        "b": ((START + 2 * STEP * np.arange(8)).tolist(), (-V).tolist()),
        "ring": ((TIME - 2 * STEP).tolist(), V.tolist()),
        "xy": ((START + STEP * np.arange(8) ** 2).tolist(), V.tolist()),
    }
    assert "left out: spectrum (along 'Hz', not time)" in found.notes


def test_famos_files_of_one_channel_each_make_one_record(tmp_path):
    for name, values in (("a", V), ("b", -V)):
        field = famos_field(name, famos_component(1, 8, 8, "MPa", (0, 64)))
        write(tmp_path / f"{name}.raw", famos(field, values.tobytes()))
    assert Read(tmp_path, "a").equals(TIME, V)
    assert Read(tmp_path, "b").equals(TIME, -V)


def test_famos_with_quoted_texts_a_group_and_no_date(read):
    component = famos_component(1, 8, 8, "MPa", (0, 64), added=0)
    field = famos_field("a", component).replace(famos_key("CN", 0, 0, 0, 1, "a", 0, ""), b"")
    field = famos_key("CB", 1, 4, '"deck"', 0, '""') + field + famos_key("CN", 1, 0, 0, 1, '"a"', 0, '""')
    found = read(famos(field, V.tobytes()))
    assert found.equals(TIME - START, V)
    assert (found.units, found.sources[0].clock) == ({"deck/a": "MPa"}, "relative")


def test_famos_buffer_that_is_longer_than_its_block(read):
    with pytest.raises(FatigueError, match="claims more samples"):
        read(famos(famos_field("a", famos_component(1, 8, 8, "MPa", (0, 10**15))), V.tobytes()))


class TestUff:
    @pytest.fixture(autouse=True)
    def library(self):
        pytest.importorskip("pyuff")

    @pytest.mark.parametrize("order", [None, "<", ">"])
    @pytest.mark.parametrize("double", [False, True])
    def test_text_and_binary_in_either_precision(self, read, order, double):
        found = read(uff(V, unit="µm/m", order=order, double=double))
        assert found.equals(TIME, V)
        assert (found.units, found.notes) == ({"SG1": "µm/m"}, "")

    def test_functions_with_one_title_and_their_own_steps(self, read):
        units = b"    -1\r\n   164\r\n         1SI\r\n    -1\r\n"
        spectrum = uff(V, "PSD", abscissa=(9, 18, "Hz"))
        uneven = uff(V, "Strain", times=np.arange(8) ** 2 / 20, node=7)
        found = read(units + uff(V, "Strain", step=1 / 65536) + spectrum + uneven)
        assert found.samples["Strain 1+Z"].time[-1] == START + round(7e9 / 65536)
        np.testing.assert_array_equal(found.samples["Strain 7+Z"], (START + STEP * np.arange(8) ** 2, V))
        assert "left out: PSD (not a time response)" in found.notes

    @pytest.mark.parametrize(
        ("content", "message"),
        [
            (uff(V, abscissa=(0, 18, "Hz")), "along 'Hz', not time"),
            (uff(V).replace(b"         8", b"9999999999"), "claims 9,999,999,999"),
            (uff(V).replace(b" -2.25000E+00", b""), "has 7 values and claims 8"),
            (b"    -1\n   151\nmodel\n    -1\n", "no whole dataset 58"),
        ],
    )
    def test_refusals(self, read, content, message):
        with pytest.raises(FatigueError, match=message):
            read(content)

    @pytest.mark.parametrize("ending", [b"\n", b"\r", b"  \r\r\n"])
    def test_as_an_editor_saves_it(self, read, ending):
        assert read(uff(V).replace(b"\r\n", ending)).equals(TIME, V)

    def test_with_no_date_and_no_last_line_end(self, read):
        found = read(uff(V, date="NONE").rstrip())
        assert found.equals(TIME - START, V)
        assert found.notes == ""


def test_a_column_of_whole_numbers_is_not_uff(read):
    assert read(b"    -1\n    58\n    12\n", sample_rate=1).values.tolist() == [-1, 58, 12]


@pytest.mark.parametrize("content", [uff(V), b"MULTI_STREAM_FILE_VER02105"])
def test_a_missing_library_names_the_extra(read, monkeypatch, content):
    monkeypatch.setattr("pipeline.records.formats.decoded.find_spec", lambda name: None)
    with pytest.raises(FatigueError, match=r'pip install "\.\[formats\]" in the clone'):
        read(content)

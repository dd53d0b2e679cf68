"""LabVIEW and MTS files, written here as those programs lay them out, against the record that was put in."""

import numpy as np
import pytest

from pipeline.errors import FatigueError
from pipeline.records.merging.record import Record
from pipeline.records.probing.source import probe
from pipeline.records.settings import ReadSettings
from tests.records.helpers import START, STEP, Read, in_blocks, record, write
from tests.records.writers import lvm_file, lvm_segment, lvm_text, mts_section, mts_text

TIME, VALUES = record(300)
SECONDS = (TIME - START) / 1e9


@pytest.fixture(params=[1 << 20, 1500], ids=["whole", "in pieces"])
def piece_bytes(request, monkeypatch):
    monkeypatch.setattr("pipeline.records.formats.sectioned.PIECE_BYTES", request.param)


@pytest.mark.parametrize("x", ["No", "One", "Multi"])
@pytest.mark.parametrize(("each", "marks"), [(300, "\t."), (40, "\t,"), (7, ",.")])
def test_lvm_in_every_layout(tmp_path, piece_bytes, x, each, marks):
    text = lvm_text(TIME, {"SG1": VALUES, "SG2": -VALUES}, x, each)
    path = write(
        tmp_path / "a.lvm", text.replace(".", marks[1]).replace("\t", marks[0]).replace("\n", "\r\n")
    )
    read = Read(path)
    assert read.equals(TIME, VALUES)
    assert read.samples["SG2"].values.tolist() == (-VALUES).tolist()
    assert (read.units, read.notes) == ({"SG1": "MPa", "SG2": "MPa"}, "")


@pytest.mark.parametrize("x", ["No", "One"])
def test_lvm_keeps_pauses_and_is_read_block_by_block(tmp_path, piece_bytes, x):
    time = TIME + 60 * 10**9 * (np.arange(300) // 100)
    sources = [probe(write(tmp_path / "a.lvm", lvm_text(time, {"SG1": VALUES}, x, 100)), ReadSettings())]
    np.testing.assert_array_equal(in_blocks(sources, 70 * STEP, ReadSettings()), [time, VALUES])


@pytest.mark.parametrize("x", ["No", "One"])
def test_lvm_with_a_header_for_each_reading(tmp_path, x):
    segments = [lvm_segment(TIME[row], {"SG1": VALUES[row : row + 1]}, x, steps=[1]) for row in range(40)]
    read = Read(write(tmp_path / "a.lvm", lvm_file(segments, x)))
    assert read.equals(TIME[:40], VALUES[:40])
    assert not read.notes


def test_lvm_dates_are_local(tmp_path):
    path = write(tmp_path / "a.lvm", lvm_text(TIME, {"SG1": VALUES}))
    assert Read(path, timezone="Europe/Oslo").equals(TIME - 3600 * 10**9, VALUES)


@pytest.mark.parametrize("x", ["No", "One"])
@pytest.mark.parametrize(
    ("stamp", "origin"), [(START, 0), (int(np.datetime64("1904", "ns").astype(int)), START)]
)
def test_lvm_segments_that_differ_only_in_x0(tmp_path, x, stamp, origin):
    segments = [lvm_segment(stamp, {"SG1": VALUES[n : n + 100]}, x, x0=n / 20) for n in (0, 100, 200)]
    assert Read(write(tmp_path / "a.lvm", lvm_file(segments, x))).equals(TIME - origin, VALUES)


@pytest.mark.parametrize("x", ["No", "One", "Multi"])
def test_lvm_channels_at_different_rates(tmp_path, piece_bytes, x):
    channels = [{"SG1": VALUES[n : n + 100], "T": VALUES[n : n + 100 : 10]} for n in (0, 100, 200)]
    segments = [lvm_segment(TIME[100 * n], own, x, steps=[0.05, 0.5]) for n, own in enumerate(channels)]
    one_header = segments[:1] + [segment.partition("Comment\n")[2] for segment in segments[1:]]
    for parts in [segments, one_header][: 2 if x == "No" else 1]:
        path = write(tmp_path / "a.lvm", lvm_file(parts, x))
        assert Read(path, "SG1").equals(TIME, VALUES)
        assert Read(path, "T").equals(TIME[::10], VALUES[::10])


def test_lvm_comments_and_special_blocks(tmp_path):
    special = "***Start_Special***\nPacket_Notes\nfirst loading\n***End_Special***\nChannels"
    lines = lvm_text(TIME, {"SG1": VALUES}, "One", 100).replace("\nChannels", f"\n{special}").split("\n")
    lines[30] += "\tcrack 2 seen"
    assert Read(write(tmp_path / "a.lvm", "\n".join(lines))).equals(TIME, VALUES)


@pytest.mark.parametrize(("printed", "rate"), [(0.003333, 300), (0.000391, 2560), (0.000605, 51_200 / 31)])
def test_lvm_steps_that_six_decimals_round(tmp_path, printed, rate):
    path = write(tmp_path / "a.lvm", lvm_file([lvm_segment(START, {"SG1": VALUES}, steps=[printed])]))
    assert Read(path).time[-1] - START == pytest.approx(299e9 / rate, abs=1)


@pytest.mark.parametrize("x", ["No", "One"])
def test_lvm_with_no_known_rate_says_so(tmp_path, x):
    path = write(tmp_path / "a.lvm", lvm_file([lvm_segment(START, {"SG1": VALUES}, x, steps=[1])], x))
    assert "set sample_rate" in Read(path).notes
    assert Read(path, sample_rate=20).equals(TIME, VALUES)


def test_lvm_laid_end_to_end_keeps_its_rate(tmp_path, piece_bytes):
    path = write(
        tmp_path / "a.lvm", lvm_file([lvm_segment(START, {"SG1": own}) for own in np.split(VALUES, 3)])
    )
    with pytest.raises(FatigueError, match="different values"):
        Read(path)
    assert Read(path, time="none").equals(TIME - START, VALUES)


def test_an_lvm_spectrum_is_refused(tmp_path):
    text = lvm_text(TIME, {"SG1": VALUES}, "One").replace("X_Dimension\tTime", "X_Dimension\tFrequency")
    with pytest.raises(FatigueError, match="'SG1' run along 'Frequency'"):
        Read(write(tmp_path / "a.lvm", text))


@pytest.mark.parametrize(("clock", "marks"), [("Time", ",."), ("Running Time", "\t."), ("Laufzeit", "\t,")])
def test_mts_sections_are_one_record(tmp_path, piece_bytes, marks, clock):
    text = mts_text({clock: SECONDS, "Axial Force": VALUES, "1281068": -VALUES}, 64, marks[1])
    read = Read(write(tmp_path / "specimen.dat", text.replace("\t", marks[0]).encode("cp1252")))
    assert read.equals(TIME - START, VALUES)
    assert (read.units, read.notes) == ({"Axial Force": "kN", "1281068": "kN"}, "")


@pytest.mark.parametrize(
    "text",
    [lvm_text(TIME, {"F": VALUES}, "No", 64), mts_text({"Time": SECONDS, "F": VALUES}, 64)],
    ids=["lvm", "mts"],
)
def test_saved_again_by_a_german_spreadsheet(tmp_path, text):
    rows = (line.replace(".", ",").split("\t") for line in text.splitlines())
    path = write(tmp_path / "a.csv", "\r\n".join(";".join(row + [""] * (10 - len(row))) for row in rows))
    read = Read(path)
    assert read.equals(TIME - START + read.time[0], VALUES)


def test_mts_with_a_column_of_days(tmp_path):
    columns = {"Datum": np.full(300, 46_095), "Laufzeit": SECONDS, "Kraft": VALUES}
    read = Read(write(tmp_path / "a.dat", mts_text(columns, 64, ",")))
    assert read.equals(TIME - START, VALUES)
    assert list(read.units) == ["Kraft"]
    columns["Tageszeit"] = np.float32(0.375 + SECONDS / 86_400)
    assert Read(write(tmp_path / "a.dat", mts_text(columns, 64, ","))).equals(TIME, VALUES)


def test_a_channel_gets_every_mts_section_that_holds_it(tmp_path, piece_bytes):
    text = mts_text({"Time": SECONDS[:100], "Force": VALUES[:100]})
    text += mts_section({"Gauge": -VALUES[100:], "Force": VALUES[100:], "Time": SECONDS[100:]})
    assert Read(write(tmp_path / "a.dat", text), "Force").equals(TIME - START, VALUES)
    read = Read(tmp_path / "a.dat", "Gauge")
    assert read.equals(TIME[100:] - START, -VALUES[100:])
    assert "only some of its sections hold Gauge" in read.notes


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("s\tkN", "s\tN", "'Force' is in N from here on"),
        ("\n7.5\t", "\n7.5\t1.2.", "line 166, column 'Force'"),
    ],
)
def test_faults_in_a_later_mts_section_give_their_line(tmp_path, old, new, message):
    text = mts_text({"Time": SECONDS, "Force": VALUES}, 100)
    assert text.split("\n")[165].startswith("7.5\t")
    with pytest.raises(FatigueError, match=message):
        Read(write(tmp_path / "a.dat", new.join(text.rsplit(old, 1))))


def test_mts_files_that_each_start_again_are_dated_by_their_titles(tmp_path):
    for hour in (0, 1):
        write(
            tmp_path / f"{hour}.dat",
            mts_text({"Time": SECONDS, "F": VALUES * (1 + hour)}, 101, start=START + hour * 3600 * 10**9),
        )
    read = Read(tmp_path / "*.dat", start="header")
    assert read.equals(np.append(TIME, TIME + 3600 * 10**9), np.append(VALUES, 2 * VALUES))
    assert Record(tmp_path / "*.dat", ReadSettings()).settings.start == "header"

"""Files as other loggers and tools write them, each against the record that was put in."""

import errno

import h5py
import numba
import numpy as np
import pandas as pd
import pytest
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from pipeline.errors import FatigueError
from pipeline.records.faults import UnreadableFile, blame
from pipeline.records.merging.record import Record
from pipeline.records.settings import ReadSettings
from tests.records.helpers import START, STEP, Read, csv_text, in_blocks, iso, record, write

TIME, VALUES = record()
SECONDS = (TIME - START) / 1e9
HOUR = 3600 * 10**9


def table(path, columns):
    pd.DataFrame(columns).to_csv(path / "a.csv", index=False)
    return path / "a.csv"


@pytest.mark.parametrize(
    ("heading", "hours"),
    [("Date Time, GMT+02:00", 2), ("Time (UTC-5)", -5), ("Time [UTC+0530]", 5.5), ("time_utc", 0)],
)
@pytest.mark.parametrize("timezone", [None, "Asia/Tokyo"])
def test_a_zone_in_the_heading_is_the_zone_of_the_stamps(tmp_path, heading, hours, timezone):
    path = table(tmp_path, {heading: iso(TIME + int(hours * HOUR)), "SG1": VALUES})
    assert Read(path, timezone=timezone).equals(TIME, VALUES)


@pytest.mark.parametrize(
    ("slow", "own"),
    [
        ({"Time": 2 * SECONDS}, {"Time.1": SECONDS}),
        ({"Time 1 [s]": SECONDS}, {"Time 2 [ms]": 50 * SECONDS}),
        ({"time_T1": iso(START + 20 * (TIME - START))}, {"time_SG1": iso(TIME)}),
    ],
)
def test_time_columns_at_different_rates_need_a_choice(tmp_path, slow, own):
    path = table(tmp_path, {**slow, "T1": 12.5, **own, "SG1": VALUES})
    with pytest.raises(FatigueError, match=r"different rates.*--time"):
        Read(path, "SG1")
    assert Read(path, "SG1", time=next(iter(own))).values.tolist() == VALUES.tolist()


@pytest.mark.parametrize("other", [iso(TIME + HOUR), iso(TIME, "s"), iso(TIME[:1]) * len(TIME)])
def test_a_second_column_of_the_same_time_needs_no_choice(tmp_path, other):
    assert Read(table(tmp_path, {"time": iso(TIME), "local time": other, "SG1": VALUES})).equals(TIME, VALUES)


@pytest.mark.parametrize("clock", [90000 + SECONDS, [stamp[11:] for stamp in iso(TIME)]])
def test_a_date_run_together_is_named(tmp_path, clock):
    with pytest.raises(FatigueError, match="'Date' runs year, month and day together"):
        Read(table(tmp_path, {"Date": 20260314, "Time": clock, "SG1": VALUES}))


def test_seconds_from_1904_are_labviews(tmp_path):
    origin = (np.datetime64("2026-03-14T09:00:00") - np.datetime64("1904-01-01")).astype(int)
    assert Read(table(tmp_path, {"Time": origin + SECONDS, "SG1": VALUES})).equals(TIME, VALUES)


def test_simulinks_time_vector_is_found(tmp_path):
    savemat(tmp_path / "a.mat", {"tout": SECONDS, "SG1": VALUES})
    assert Read(tmp_path / "a.mat").equals(TIME - START, VALUES)


@pytest.mark.parametrize(
    ("outer", "own", "settings"),
    [
        ({"fs": 100, "start": "2026-03-14T09:00:00"}, {"dt": 0.05}, {}),
        ({"sample_rate": 100, "start_time": "2020-01-01"}, {"fs": 20, "t0": START / 1e9}, {}),
        ({"fs": 20}, {"start_time": START // 10**6}, {}),
        ({"fs": 20}, {"start_time": START}, {}),
        ({"fs": 20}, {"start_time": "14/03/2026 10:00:00"}, {"timezone": "Europe/Oslo"}),
        ({"fs": 20}, {"start_time": "2026-03-14T09:00:00Z"}, {"timezone": "Europe/Oslo"}),
    ],
)
def test_timing_in_attributes(tmp_path, outer, own, settings):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.attrs.update(outer)
        file.create_dataset("SG1", data=VALUES).attrs.update(own)
    assert Read(tmp_path / "a.h5", **settings).equals(TIME, VALUES)


@pytest.mark.parametrize("pause", [0, HOUR])
def test_tdms_segments_that_state_their_own_start_do_not_move_the_record(tmp_path, pause):
    with TdmsWriter(tmp_path / "a.tdms") as writer:
        for row in (0, 20, 40):
            start = np.datetime64(int(TIME[row] + pause * row) // 1000, "us")
            for name in ("SG1", "SG2"):
                timing = {"wf_start_time": start, "wf_increment": 0.05}
                writer.write_segment([ChannelObject("g", name, VALUES[row : row + 20], timing)])
    for name in ("SG1", "SG2"):
        read = Read(tmp_path / "a.tdms", name)
        assert read.equals(TIME, VALUES)
        assert ("paused" in read.notes) == bool(pause)


@pytest.mark.parametrize("form", ["12.5E", "8.2f"])
def test_fixed_fields_that_a_minus_sign_fills(tmp_path, form):
    rows = "".join(f"{t:8.2f}{v:{form}}\n" for t, v in zip(SECONDS, VALUES, strict=True))
    assert "0-" in rows
    assert Read(write(tmp_path / "a.out", "Time SG1\n" + rows)).equals(TIME - START, VALUES)


def test_a_double_spaced_column_keeps_its_rate(tmp_path):
    path = write(tmp_path / "a.csv", "".join(f"{cell}\n\n" for cell in ["SG1", *VALUES]))
    assert Read(path, sample_rate=20).equals(TIME - START, VALUES)


@pytest.mark.parametrize("last", ["1.2345", "1.23456", "1.23456e-0"])
def test_a_last_number_that_lost_its_exponent_is_left_out(tmp_path, last):
    values = (VALUES * 1e-6).round(8)
    values[-5] = 1.5e-5
    read = Read(write(tmp_path / "a.csv", csv_text(TIME[:-1], values[:-1]) + f"{iso(TIME)[-1]},{last}"))
    assert read.equals(TIME[:-1], values[:-1])
    assert "is cut short" in read.notes


def test_temperatures_convert_between_files(tmp_path):
    write(tmp_path / "1.csv", csv_text(TIME[:2], np.array([0.0, 100.0]), header="time,T1 [degC]"))
    write(tmp_path / "2.csv", csv_text(TIME[2:4], np.array([32.0, 212.0]), header="time,T1 [degF]"))
    write(tmp_path / "3.csv", csv_text(TIME[4:6], np.array([273.15, 373.15]), header="time,T1 [K]"))
    assert Read(tmp_path / "*.csv").values == pytest.approx([0, 100] * 3)


def test_a_shuffled_file_is_sorted_even_where_a_block_holds_few_rows(tmp_path):
    time, values = record(3000)
    frame = pd.DataFrame({"time": time.view("datetime64[ns]"), "SG1": values}).sample(frac=1, random_state=0)
    frame.to_parquet(tmp_path / "a.parquet", index=False, row_group_size=20)
    sources = Record(tmp_path / "a.parquet", ReadSettings()).sources
    np.testing.assert_array_equal(in_blocks(sources, 2950 * STEP, ReadSettings()), [time, values])
    np.testing.assert_array_equal(in_blocks(sources, 150 * STEP, ReadSettings()), [time, values])


@pytest.mark.parametrize(
    "error", [numba.TypingError("no"), NameError("no"), OSError(errno.ENOSPC, "No space left on device")]
)
def test_a_file_is_not_blamed_for_the_program_or_the_machine(error):
    with pytest.raises(type(error)), blame("a.csv"):
        raise error


def test_a_file_is_blamed_for_what_its_library_cannot_read():
    with pytest.raises(UnreadableFile, match=r"a\.h5: the file is damaged"), blame("a.h5"):
        raise KeyError("bad object header")


def test_toa5_files_joined_end_to_end(tmp_path):
    def text(rows, name="SG1"):
        head = f'"TOA5","st","CR6","1","os","p","1","Fast"\n"TIMESTAMP","{name}"\n"TS","ue"\n"","Smp"\n'
        return head + "".join(f'"{t}",{v}\n' for t, v in zip(iso(TIME[rows]), VALUES[rows], strict=True))

    assert Read(write(tmp_path / "a.dat", text(slice(40)) + text(slice(40, 60)))).equals(TIME, VALUES)
    with pytest.raises(UnreadableFile, match="new header, with other columns"):
        Read(write(tmp_path / "b.dat", text(slice(40)) + text(slice(40, 60), "SG2")))

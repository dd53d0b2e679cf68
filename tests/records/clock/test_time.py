"""Time as files write it."""

from datetime import datetime, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from pipeline.errors import FatigueError
from pipeline.records.clock.axes import Regular, count_time, exact_step
from pipeline.records.faults import NoSampleRate
from pipeline.records.probing.source import probe
from pipeline.records.settings import ReadSettings
from tests.records.helpers import START, STEP, Read, csv_text, in_blocks, record, write

TIME, VALUES = record()
MOMENTS = [datetime(2026, 3, 14, 9) + timedelta(milliseconds=50 * row) for row in range(60)]
HOUR = 3600 * 10**9


def saved(tmp_path, header, cells, values=VALUES):
    rows = (f"{cell};{value}" for cell, value in zip(cells, values, strict=False))
    return write(tmp_path / "a.csv", "\n".join([f"{header};SG1", *rows]) + "\n")


@pytest.mark.parametrize(
    ("header", "spelling", "hours"),
    [
        ("when", "%Y-%m-%d %H:%M:%S.%f", 0),
        ("time", "%Y-%m-%dT%H:%M:%S,%fZ", 0),
        ("time", "%Y-%m-%d %H:%M:%S.%f +0200", -2),
        ("time", "%Y-%m-%d %H:%M:%S.%f CET", -1),
        ("time", "%Y/%m/%d %H:%M:%S.%f", 0),
        ("time", "%Y%m%dT%H%M%S.%f", 0),
        ("time", "%d/%m/%Y %H:%M:%S.%f", 0),
        ("time", "%m/%d/%Y %I:%M:%S.%f PM", 12),
        ("time", "%d.%m.%y %H:%M:%S:%f", 0),
        ("time", "%d-%b-%Y %H:%M:%S.%f", 0),
        ("time", "%d. März %Y %H.%M.%S,%f", 0),
        ("time", "%a, %B %d, %Y %H:%M:%S.%f", 0),
        ("Date;Time", "%d.%m.%Y;%H:%M:%S.%f", 0),
        ("Date;Time", "%Y-%m-%d 00:00:00;%H:%M:%S.%f", 0),
        ("Time;Date", "%H:%M:%S.%f;%Y-%m-%d", 0),
        ("time;usec", "%Y-%m-%d %H:%M:%S;%f", 0),
        ("year;month;day;hour;min;sec", "%Y;%m;%d;%H;%M;%S.%f", 0),
        ("YYYY;MM;DD;hh;mm;ss", "%Y;%m;%d;%H;%M;%S.%f", 0),
        ("year;doy;hour;minute;second;microsecond", "%Y;%j;%H;%M;%S;%f", 0),
    ],
)
def test_spellings(tmp_path, header, spelling, hours):
    cells = [moment.strftime(spelling) for moment in MOMENTS]
    path = saved(tmp_path, header, cells, [str(value) for value in VALUES])
    assert Read(path).equals(TIME + hours * HOUR, VALUES)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("time", lambda t: f"{t / 1e9:.2f}"),
        ("timestamp", lambda t: t // 10**6),
        ("epoch_us", lambda t: t // 1000),
        ("time", lambda t: t),
        ("time", lambda t: f"{25569 + t / 864e11:.10f}"),
        ("datenum", lambda t: repr(719529 + t / 864e11)),
    ],
)
def test_numbers_from_an_epoch(tmp_path, header, cell):
    assert Read(saved(tmp_path, header, map(cell, TIME.tolist()))).equals(TIME, VALUES)


def test_nanoseconds_keep_all_their_digits(tmp_path):
    assert Read(saved(tmp_path, "time", TIME + 123)).equals(TIME + 123, VALUES)


@pytest.mark.parametrize(
    ("header", "step", "settings"),
    [
        ("t", 0.05, {}),
        ("Zeit [ms]", 50, {}),
        ("time_min", 0.05 / 60, {}),
        ("x", 50, {"time": "x", "time_unit": "ms"}),
    ],
)
def test_numbers_from_the_start(tmp_path, header, step, settings):
    read = Read(saved(tmp_path, header, np.arange(60) * step), **settings)
    assert read.equals(TIME - START, VALUES)
    assert read.sources[0].clock == "relative"


def test_seconds_that_look_like_a_serial_date_are_seconds(tmp_path):
    assert Read(saved(tmp_path, "time", 46_000 + np.arange(60) / 20)).time[0] == 46_000 * 10**9


def test_a_temperature_named_t_is_not_time(tmp_path):
    path = saved(tmp_path, "T", 20 + np.sin(np.arange(60)))
    with pytest.raises(NoSampleRate, match="sample_rate"):
        Read(path)
    assert list(Read(path, sample_rate=20).units) == ["T", "SG1"]


def test_a_gauge_named_like_a_unit_of_time_is_a_gauge(tmp_path):
    path = write(tmp_path / "a.csv", "time,NS,MS,min\n2026-03-14 09:00:00,1,2,3\n2026-03-14 09:00:01,4,5,6\n")
    assert list(Read(path).units) == ["NS", "MS", "min"]


def test_a_row_counter_with_no_name_is_not_taken_for_seconds(tmp_path):
    with pytest.raises(NoSampleRate):
        Read(write(tmp_path / "a.txt", "1 0.5\n2 0.7\n3 0.1\n4 0.2\n"))


def test_a_time_column_that_numbers_the_samples_gives_way_to_the_rate(tmp_path):
    assert Read(saved(tmp_path, "time", range(60)), "SG1", sample_rate=20).equals(TIME - START, VALUES)


def test_large_steps_with_no_unit_are_questioned(tmp_path):
    assert "otherwise set time_unit" in Read(saved(tmp_path, "time", range(0, 3000, 50))).notes


def test_an_unknown_spelling_is_quoted(tmp_path):
    with pytest.raises(NoSampleRate, match="'time' holds 'week 11 Sat'"):
        Read(saved(tmp_path, "time", ["week 11 Sat"] * 60))


def test_columns_with_no_names_can_be_given_in_order(tmp_path):
    rows = (f"{moment:%y %m %d %H %M %S.%f} {value}" for moment, value in zip(MOMENTS, VALUES, strict=True))
    assert Read(write(tmp_path / "a.txt", "\n".join(rows)), time=list("123456")).equals(TIME, VALUES)


def test_an_unknown_time_column(tmp_path):
    with pytest.raises(FatigueError, match=r"no column 'tme'\. Did you mean 'time'"):
        Read(saved(tmp_path, "time", range(60)), time="tme")


def test_start_dates_a_record(tmp_path):
    settings = {"start": datetime(2026, 3, 14, 10), "timezone": "Europe/Oslo"}
    assert Read(saved(tmp_path, "t", np.arange(60) / 20), **settings).equals(TIME, VALUES)
    assert Read(saved(tmp_path, "n", [1] * 60), "SG1", sample_rate=20, **settings).equals(TIME, VALUES)


def test_the_files_own_rate_wins_and_says_so(tmp_path):
    path = write(tmp_path / "a.csv", csv_text(TIME, VALUES))
    assert "own 20 Hz is used" in Read(path, sample_rate=10).notes
    assert Read(path, sample_rate=10, time="none").equals(np.arange(60) * 2 * STEP, VALUES)


@pytest.mark.parametrize("date", ["01/02/2026", "26-02-01"])
def test_day_or_month_first_is_never_guessed(tmp_path, date):
    with pytest.raises(FatigueError, match="Set day_first"):
        Read(saved(tmp_path, "time", (f"{date} 00:00:{second:02}" for second in range(60))))


@pytest.mark.parametrize(("day_first", "day"), [(True, "2026-02-01"), (False, "2026-01-02")])
def test_day_first_decides(tmp_path, day_first, day):
    path = saved(tmp_path, "time", (f"01/02/2026 00:00:{second:02}" for second in range(60)))
    assert Read(path, day_first=day_first).time[0] == np.datetime64(day, "ns").astype(np.int64)


def test_midnight_written_as_24(tmp_path):
    read = Read(
        saved(tmp_path, "time", ["2026-03-13 23:59:59", "2026-03-13 24:00:00", "2026-03-14 00:00:01"])
    )
    assert np.diff(read.time).tolist() == [10**9, 10**9]


def test_times_of_day_alone_may_not_start_again(tmp_path):
    assert Read(saved(tmp_path, "time", ["23:59:58", "23:59:59"])).time[0] == 86_398 * 10**9
    with pytest.raises(FatigueError, match="line 4: the time of day starts again"):
        Read(saved(tmp_path, "time", ["13:59:58", "13:59:59", "00:00:00"]))


def test_dates_alone_cannot_time_a_fast_record(tmp_path):
    with pytest.raises(FatigueError, match="too coarse"):
        Read(saved(tmp_path, "date", ["2026-03-14"] * 60))


def local_record(tmp_path, first, minutes):
    utc = [datetime.fromisoformat(first + "Z") + timedelta(minutes=minute) for minute in range(minutes)]
    cells = [f"{moment.astimezone(ZoneInfo('Europe/Oslo')):%Y-%m-%d %H:%M:%S}" for moment in utc]
    values = record(minutes)[1]
    return (
        saved(tmp_path, "time", cells, values),
        [round(moment.timestamp()) * 10**9 for moment in utc],
        values,
    )


@pytest.mark.parametrize(
    ("first", "minutes"),
    [
        ("2026-03-28T23:00", 240),
        ("2026-10-24T23:00", 240),
        ("2026-10-24T23:30", 60),
        ("2026-10-25T01:30", 60),
    ],
)
def test_clock_changes(tmp_path, small_pieces, first, minutes):
    path, time, values = local_record(tmp_path, first, minutes)
    settings = ReadSettings(timezone="Europe/Oslo")
    np.testing.assert_array_equal(in_blocks([probe(path, settings)], HOUR // 2, settings), [time, values])
    assert Read(path, timezone="Europe/Oslo").equals(time, values)


def test_a_file_inside_the_repeated_hour_needs_the_setting(tmp_path):
    path, time, values = local_record(tmp_path, "2026-10-25T01:10", 10)
    with pytest.raises(FatigueError, match=r"came twice.*repeated_hour"):
        Read(path, timezone="Europe/Oslo")
    assert Read(path, timezone="Europe/Oslo", repeated_hour="second").equals(time, values)


def test_the_repeated_hour_can_be_dropped(tmp_path):
    read = Read(
        local_record(tmp_path, "2026-10-24T23:00", 240)[0], timezone="Europe/Oslo", repeated_hour="drop"
    )
    assert len(read.time) == 120
    assert "left out: 120" in read.notes


def test_clock_changes_name_the_timezone_setting(tmp_path):
    with pytest.raises(FatigueError, match="set timezone"):
        Read(local_record(tmp_path, "2026-10-24T23:00", 240)[0])
    path = saved(tmp_path, "time", ["2026-03-29 01:59:00", "2026-03-29 02:00:00"])
    with pytest.raises(FatigueError, match="line 3: clocks in Europe/Oslo skipped"):
        Read(path, timezone="Europe/Oslo")
    assert Read(path, timezone="+01:00").time[1] == np.datetime64("2026-03-29T01", "ns").astype(np.int64)


@pytest.mark.parametrize("rate", [3, 30, 51_200, Fraction(32, 25), Fraction(5000, 3)])
def test_regular_times_are_exact_however_far_on(rate):
    rows = range(10**9, 10**9 + 50)
    expected = [int(Fraction(row * 10**9) / rate + Fraction(1, 2)) for row in rows]
    assert Regular(exact_step(1 / float(rate))).times(rows[0], 50).tolist() == expected


def test_float_seconds_lose_only_their_noise():
    rows = np.random.default_rng(0).integers(0, 10**10, 5000)
    assert count_time(rows * 0.05, 10**9).tolist() == (rows * STEP).tolist()
    assert (
        count_time(np.arange(20_000, dtype=np.float32) / 20, 10**9).tolist()
        == (np.arange(20_000) * STEP).tolist()
    )


def test_settings_are_checked_and_survive_a_dump():
    settings = ReadSettings.parse({"time": ["d", "t"], "start": datetime(2026, 1, 1), "select": {"beam": 5}})
    assert ReadSettings.parse(settings.model_dump(mode="json")) == settings
    for key, value in {"timezone": "Oslo", "start": "soon", "encoding": "hex", "time": []}.items():
        with pytest.raises(FatigueError, match=f"^{key}: "):
            ReadSettings.parse({key: value})

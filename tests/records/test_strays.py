"""What tells a wrong clock from a record that really has long breaks."""

import numpy as np
import pytest

from pipeline.records.merging.strays import Dated, find_strays

DAY = 86_400 * 10**9


def days(first, count, name="f{n:03}.csv", number=0):
    """Files of one day each."""
    dates = np.datetime64(first) + np.arange(count)
    starts = dates.astype("datetime64[ns]").astype(np.int64).tolist()
    return [
        Dated(start, start + DAY - 10**9, name.format(n=number + n, date=date, day=date.item()))
        for n, (start, date) in enumerate(zip(starts, dates, strict=True))
    ]


def strays(files, counted=()):
    now = days("2026-06-01", 1)[0].start
    return [file.name for stray in find_strays(files, now, counted) for file in stray.files]


BY_DATE, DAY_FIRST = "{date}.csv", "{day:%d-%m-%Y}.csv"
SOUND = {
    "campaigns": days("2019-05-01", 2) + days("2022-09-01", 30, number=2) + days("2023-01-01", 1, number=32),
    "resumed a year later to the day": days("2023-03-01", 30) + days("2024-03-31", 1, number=30),
    "folders": days("2024-03-01", 9, "a/{n}.csv") + days("2021-03-01", 2, "b/{n}.csv"),
    "day first": days("2024-10-01", 20, DAY_FIRST) + days("2023-09-21", 2, DAY_FIRST),
    "named for the first day": days("2024-03-01", 1, "20240301_{n}")
    + days("2024-09-01", 5, "20240301_{n}", 1),
    "simulated": days("2030-01-01", 5) + days("2035-01-01", 1, number=5),
    "simulated from the past on": [days(f"{2020 + n}-01-01", 1, number=n)[0] for n in range(9)],
    "a hole at another date": days("2024-03-01", 3, BY_DATE)
    + days("2024-03-05", 3, BY_DATE)
    + days("2022-08-01", 1, BY_DATE),
}


@pytest.mark.parametrize("files", SOUND.values(), ids=SOUND)
def test_long_breaks_alone_make_no_stray(files):
    assert strays(files) == []


BEFORE, NAMED = days("2025-03-01", 5), days("2025-03-01", 5, BY_DATE)
FAULTS = {
    "reset, and never put right": (BEFORE, days("2000-01-01", 40, number=5)),
    "the last file a year early": (BEFORE, days("2024-03-06", 1, number=5)),
    "the first file a year late": (days("2024-03-02", 5, number=1), days("2025-03-01", 1)),
    "against its name": (NAMED, days("2026-03-06", 1, "2025-03-06.csv")),
    "a reset that names follow": (NAMED, days("1970-01-01", 2, BY_DATE)),
    "a rollover that names follow": (NAMED, days("2005-07-21", 9, BY_DATE)),
    "a year that names follow": (NAMED + days("2025-03-07", 2, BY_DATE), days("2024-03-06", 1, BY_DATE)),
    "three days ahead": (days("2026-05-25", 7, BY_DATE), days("2026-06-04", 1, BY_DATE)),
    "ahead for longer than the record": (BEFORE, days("2035-03-06", 9, number=5)),
    "a reset in a simulation": (days("2030-01-01", 5), days("2000-01-01", 1, number=5)),
}


@pytest.mark.parametrize(("sound", "wrong"), FAULTS.values(), ids=FAULTS)
def test_a_wrong_clock_is_found(sound, wrong):
    assert strays(sound + wrong, {file.name for file in sound}) == [file.name for file in wrong]

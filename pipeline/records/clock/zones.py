"""Local clock readings to UTC, through the hours that clock changes skip and repeat."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np

from pipeline.arrays import DAY, NS, Ints
from pipeline.errors import FatigueError
from pipeline.records.clock.stamps import NO_TIME
from pipeline.records.faults import Undecided
from pipeline.timestamps import show_time

_OFFSET = re.compile(r"(?:UTC|GMT)?([-+])([01]?\d)(?::?([0-5]\d))?")


@cache
def find_zone(name: str) -> tzinfo:
    if name.upper() in ("UTC", "Z"):
        return UTC
    if match := _OFFSET.fullmatch(name):
        return timezone(timedelta(hours=int(match[2]), minutes=int(match[3] or 0)) * int(match[1] + "1"))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise FatigueError(f'{name!r} is not a time zone; write it like "Europe/Oslo" or "+01:00"') from None


def _steady_offset(local: Ints, zone: tzinfo) -> int | None:
    """Return the zone's offset in ns, if it plainly is the same for all these readings."""
    first, last = int(local.min()) // NS - DAY, int(local.max()) // NS + DAY
    if first < 0 or last - first > 10 * DAY:
        offsets = {zone.utcoffset(None)}
    else:
        offsets = {datetime.fromtimestamp(second, zone).utcoffset() for second in (first, last)}
    offset = offsets.pop()
    return None if offsets or offset is None else int(offset.total_seconds()) * NS


def _passes(local: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """Return the earlier and the later instant of each reading: the same, except in a repeated hour."""
    if (offset := _steady_offset(local, zone)) is not None:
        utc = np.where(local == NO_TIME, NO_TIME, local - offset)
        return utc, utc
    import pandas as pd

    readings = pd.DatetimeIndex(local.view("datetime64[ns]"))
    one, other = (
        readings.tz_localize(zone, ambiguous=np.full(len(local), summer), nonexistent="NaT").asi8
        for summer in (True, False)
    )
    if (skipped := (one == NO_TIME) & (local != NO_TIME)).any():
        row = int(skipped.argmax())
        raise Undecided(
            f"clocks in {zone} skipped {show_time(local[row], True)[:-1]}. If the logger keeps no summer "
            'time, set timezone to its fixed offset, such as "+01:00".',
            row,
        )
    return np.minimum(one, other), np.maximum(one, other)


def in_repeated_hour(local: Ints, zone: str) -> bool:
    return bool(local.size) and not np.array_equal(*_passes(local, find_zone(zone)))


def to_utc(local: Ints, zone: str, repeated_hour: str = "first") -> Ints:
    """Convert clock readings, in file order, to UTC. Those that `repeated_hour` drops get NO_TIME."""
    if not local.size:
        return local
    early, late = _passes(local, find_zone(zone))
    if early is late or repeated_hour == "first":
        return early
    if repeated_hour != "order":
        return late if repeated_hour == "second" else np.where(early == late, early, NO_TIME)
    twice = np.flatnonzero(early != late)
    for rows in np.split(twice, np.flatnonzero(np.abs(np.diff(local[twice])) > DAY * NS) + 1):
        if rows.size:
            second = rows[_second_pass(local, rows, int(late[rows[0]] - early[rows[0]])) :]
            early[second] = late[second]
    return early


def _second_pass(local: Ints, rows: Ints, hour: int) -> int:
    """Count how many of the `rows` in a repeated hour come before the clock goes back."""
    back = np.flatnonzero(np.diff(local[rows]) < -hour // 2)
    if back.size == 1:
        return int(back[0]) + 1
    led_in = rows[0] > 0 and 0 < int(local[rows[0]]) - int(local[rows[0] - 1]) < hour
    led_out = rows[-1] + 1 < len(local) and 0 < int(local[rows[-1] + 1]) - int(local[rows[-1]]) < hour
    if back.size == 0 and led_in != led_out:
        return len(rows) if led_in else 0
    raise Undecided(
        f"{show_time(local[rows[0]], True)[:-1]} came twice, as clocks went back, and the rows do not show "
        'which is meant. Set repeated_hour = "first", "second" or "drop" under [input].',
        int(rows[0]),
    )

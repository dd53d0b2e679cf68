"""Instants in a config: dates for a record with a calendar, seconds for one without."""

import re
from datetime import UTC, date, datetime, timedelta
from typing import Annotated

from pydantic import BeforeValidator

from pipeline.arrays import NS
from pipeline.errors import FatigueError
from pipeline.units import quantity

EARLIEST, LATEST = -(2**63) + 1, 2**63 - 1


def moment_of(given: object) -> float | str:
    if isinstance(given, date):
        given = given.isoformat()
    try:
        if isinstance(given, str) and re.match(r"\s*\d{4}-", given):
            return datetime.fromisoformat(given.strip()).isoformat()
        return quantity(given, "s")
    except ValueError:
        raise FatigueError(
            f'{given!r} is not a time; write a date such as 2024-03-01T12:00:00, or seconds such as "90 s"'
        ) from None


Moment = Annotated[float | str, BeforeValidator(moment_of)]
"""ISO text for a date, or seconds on a relative clock."""


def nanoseconds(moment: float | str, calendar: bool, timezone: str | None) -> int:
    """Convert `moment` to ns on the record's clock. A date with no zone is in `timezone`, or else in UTC."""
    if isinstance(moment, str) != calendar:
        raise FatigueError(
            f"the record has dates, so write a date such as 2024-03-01T12:00:00, not {moment} seconds"
            if calendar
            else f"the record has no dates, so write seconds on its own clock, not {moment}"
        )
    if isinstance(moment, str):
        since = _zoned(datetime.fromisoformat(moment), timezone) - datetime(1970, 1, 1, tzinfo=UTC)
        exact = since // timedelta(microseconds=1) * 1000
    else:
        exact = round(moment * NS)
    return min(max(exact, EARLIEST), LATEST)


def _zoned(stamp: datetime, timezone: str | None) -> datetime:
    if stamp.tzinfo:
        return stamp
    if timezone in (None, "UTC"):
        return stamp.replace(tzinfo=UTC)
    import pandas as pd

    local = pd.Timestamp(stamp).tz_localize(timezone, ambiguous="NaT", nonexistent="NaT")
    if local is pd.NaT:
        raise FatigueError(f"{stamp} falls in a clock change in {timezone}; add its offset, such as +01:00")
    return datetime.fromisoformat(local.isoformat())

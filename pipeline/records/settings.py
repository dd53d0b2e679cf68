"""How to read files: everything that a file may not say for itself."""

import codecs
from datetime import date
from typing import Any, Literal

import numpy as np
from pydantic import Field, field_validator

from pipeline.errors import FatigueError
from pipeline.records.clock.name_stamps import is_pattern
from pipeline.records.clock.stamps import find_day_order, read_stamp
from pipeline.records.clock.zones import find_zone, to_utc
from pipeline.records.faults import Fault
from pipeline.settings import Frequency, Settings


class ReadSettings(Settings):
    """The reading keys of the [input] table. What is left out is detected, or asked for by name."""

    time: str | tuple[str, ...] | None = None
    """The time column, or the columns that time is split over. "none" lays the files end to end."""
    time_unit: Literal["s", "ms", "us", "ns", "min", "h", "d", "excel", "matlab"] | None = None
    """What the numbers of the time column count; "excel" and "matlab" are serial dates."""
    sample_rate: Frequency | None = None
    """The rate of files that have no time."""
    start: str | None = None
    """The date and time of t = 0, for files that have no dates.

    "name", a pattern such as "%d%m%y_%H%M", or "header" give each file the start that it states there.
    """
    timezone: str | None = None
    """The zone of stamps that name none, such as "Europe/Oslo" or "+01:00". UTC if left out."""
    repeated_hour: Literal["order", "first", "second", "drop"] = "order"
    """Which pass a stamp belongs to when clocks go back; "order" tells from the order of the rows."""
    day_first: bool | None = None
    """Whether 01/02/2026 is 1 February."""
    overlap: Literal["error", "first", "last"] = "error"
    """Which to keep where rows or files give different values for one time."""
    delimiter: Literal[",", ";", "\t", "|", " "] | None = None
    """What separates the cells of a text file."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of a text file."""
    encoding: str | None = None
    """The encoding of a text file that has no byte-order mark and is not UTF-8."""
    sheet: str | None = None
    """The sheet of a workbook that has several."""
    select: dict[str, int | float | str] = Field(default_factory=dict)
    """One label for each dimension other than time, such as {beam = 5}, or for a column of a long table."""

    @property
    def reading(self) -> "ReadSettings":
        """The reading keys alone, of a table that has others too."""
        given = self.model_dump(include=set(ReadSettings.model_fields), exclude_unset=True)
        return ReadSettings.model_validate(given)

    @property
    def time_columns(self) -> tuple[str, ...]:
        return (self.time,) if isinstance(self.time, str) else self.time or ()

    def instant(self, text: str, repeated_hour: str = "first") -> int:
        """Read a date, such as a start in a file's header, as ns from 1970 in UTC."""
        shown = find_day_order(np.array([text.strip().encode()]))
        time, zoned = read_stamp(text, shown if self.day_first is None else self.day_first)
        return int((to_utc(time, self.timezone, repeated_hour) if self.timezone and not zoned else time)[0])

    @field_validator("time")
    @classmethod
    def _some_columns(cls, given: str | tuple[str, ...] | None) -> str | tuple[str, ...] | None:
        if given is not None and not (given and (isinstance(given, str) or len(given) <= 7)):
            raise FatigueError("name one to seven columns, or leave the key out")
        return given

    @field_validator("start", mode="before")
    @classmethod
    def _a_date(cls, given: Any) -> Any:
        text = given.isoformat() if isinstance(given, date) else given
        if isinstance(text, str) and text not in ("name", "header") and not is_pattern(text):
            try:
                read_stamp(text)
            except Fault:
                raise FatigueError(
                    f'{text!r} is not a date; write it like "2026-03-01T12:00:00", or take it from each file '
                    'with "name", "header" or a pattern such as "%Y%m%d_%H%M%S"'
                ) from None
        return text

    @field_validator("timezone")
    @classmethod
    def _a_zone(cls, given: str | None) -> str | None:
        if given is not None:
            find_zone(given)
        return given

    @field_validator("encoding")
    @classmethod
    def _an_encoding(cls, given: str | None) -> str | None:
        if given is None:
            return None
        try:
            "a".encode(given)
        except LookupError:
            raise FatigueError(f'{given!r} is not an encoding; use a name such as "cp1252"') from None
        return codecs.lookup(given).name

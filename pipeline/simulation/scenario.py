"""All that a simulated record follows from."""

import re
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from pipeline.arrays import YEAR, Ints
from pipeline.errors import FatigueError
from pipeline.settings import Duration, Frequency, Settings
from pipeline.simulation.gaps import Gaps
from pipeline.simulation.grid import Grid
from pipeline.simulation.sea import Sea
from pipeline.simulation.sensor import Sensor
from pipeline.simulation.series import SeaSeries
from pipeline.simulation.tide import Tide
from pipeline.simulation.traffic import Traffic
from pipeline.timestamps import show_time

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NAME = re.compile(r"[^\W_][\w .-]*")
_GAINS = {"sea": "wave_gain", "tide": "tide_gain", "traffic": "traffic_gain"}


class Scenario(Settings):
    """A scenario file."""

    duration: Duration
    """The length of the record. A longer record starts with the same samples."""
    sample_rate: Annotated[Frequency, Field(ge=0.1, le=5000)] = 20.0
    """Samples a second."""
    start: datetime = datetime(2025, 1, 1, tzinfo=UTC)
    """The time of the first sample; UTC if it has no zone. A series of sea states gives its own default."""
    seed: Annotated[int, Field(ge=0, strict=True)] = 0
    """Another seed gives another record with the same statistics."""
    sea: Sea | None = None
    """Waves."""
    tide: Tide | None = None
    """The tide."""
    traffic: Traffic | None = None
    """Trucks."""
    gaps: Gaps | None = None
    """Outages of the logger, and its duty cycle."""
    channels: Annotated[dict[str, Sensor], Field(min_length=1)]
    """The sensors, by name."""

    @field_validator("start", mode="before")
    @classmethod
    def _a_date(cls, start: Any) -> Any:
        try:
            stamp = datetime.fromisoformat(str(start))
        except ValueError:
            raise FatigueError(
                f"'{start}' is not a date; write it as 2025-01-31 or 2025-01-31T12:00"
            ) from None
        return stamp if stamp.tzinfo else stamp.replace(tzinfo=UTC)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.start.year < 1970 or self.start.year + self.duration / YEAR > 2260:
            raise FatigueError(
                "the record must lie between the years 1970 and 2260; change start or duration"
            )
        if self.duration * self.sample_rate < 2:
            raise FatigueError("the record would have fewer than two samples; raise duration")
        if self.sea and self.sample_rate < 2 * self.sea.max_frequency:
            raise FatigueError(
                f"{self.sample_rate:g} Hz cannot hold waves of up to {self.sea.max_frequency:g} Hz; "
                "make sample_rate at least twice sea.max_frequency"
            )
        if self.gaps and self.gaps.record and self.gaps.record * self.sample_rate < 2:
            raise FatigueError("the logger would record fewer than two samples at a time; raise gaps.record")
        if self.sea and self.sea.dated:
            self._check_series(self.sea, self.sea.dated)
        for name, sensor in self.channels.items():
            self._check_channel(name, sensor)
        for load, gain in _GAINS.items():
            users = [name for name, sensor in self.channels.items() if getattr(sensor, gain)]
            if users and not getattr(self, load):
                raise FatigueError(f"channels.{users[0]} has a {gain} but there is no [{load}] table; add it")
            if getattr(self, load) and not users:
                raise FatigueError(f"no channel responds to [{load}]; give one a {gain}, or remove the table")
        return self

    def _check_series(self, sea: Sea, series: SeaSeries) -> None:
        start, end = self.grid.start, self.grid.start + round(self.duration * 1e6) * 1000
        asked = f"the record runs from {show_time(start, True)} to {show_time(end, True)}"
        if start < series.start[0] or end > series.end[-1]:
            first, last = show_time(series.start[0], True), show_time(series.end[-1], True)
            raise FatigueError(f"{asked}, but sea.series from {first} to {last}; change start or duration")
        rows = self.series_rows(series)
        if not rows.size:
            raise FatigueError(f"{asked}, which is a hole in sea.series; change start or duration")
        row = rows[series.tp[rows].argmin()]
        if series.tp[row] < sea.shortest_period:
            raise FatigueError(
                f"the waves of sea.series at {show_time(series.start[row], True)} are too short for a "
                f"spectrum that ends at {sea.max_frequency:g} Hz; raise sea.max_frequency"
            )

    def series_rows(self, series: SeaSeries) -> Ints:
        """Return the rows of the series that the record follows. A frame has the state of its start."""
        time = self.grid.frame_times(np.arange(self.frames))
        return np.unique(series.rows(time[series.covers(time)]))

    def _check_channel(self, name: str, sensor: Sensor) -> None:
        if not _NAME.fullmatch(name) or name.casefold() == "time":
            raise FatigueError(
                f"rename the channel {name!r}: a name starts with a letter or digit, may go on with spaces, "
                "'.', '-' and '_', and is not 'time'"
            )
        resonance = sensor.natural_frequency or 0
        place = f"channels.{name}: the natural_frequency of {resonance:g} Hz"
        if resonance >= self.sample_rate / 2:
            raise FatigueError(f"{place} needs more than two samples a cycle; raise sample_rate")
        if self.sea and sensor.wave_gain and resonance >= self.sea.max_frequency:
            raise FatigueError(f"{place} lies above all waves; raise sea.max_frequency")

    @property
    def grid(self) -> Grid:
        return Grid((self.start - _EPOCH) // timedelta(microseconds=1) * 1000, self.sample_rate, self.seed)

    @property
    def samples(self) -> int:
        """The number of samples in each channel, missing ones included."""
        return self.grid.samples_before(self.duration)

    @property
    def frames(self) -> int:
        """The number of ten-minute frames that hold the samples."""
        return self.grid.frame_of(self.samples - 1) + 1

"""Times as people and JSON see them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pipeline.arrays import DAY, NS, YEAR


def show_time(time: int, calendar: bool) -> str:
    """A date and time in UTC, or seconds on the clock of a record that has no dates."""
    if not calendar:
        return f"{time / NS:.9f}".rstrip("0").rstrip(".") + " s"
    return str(np.datetime64(int(time), "ns")).rstrip("0").rstrip(".") + "Z"


def show_duration(seconds: float) -> str:
    for unit, size in (("years", YEAR), ("days", DAY), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds:.3g} s"


@dataclass(frozen=True, order=True)
class Timestamp:
    """A time in a result: nanoseconds from 1970 if `calendar`, otherwise from the record's t = 0."""

    ns: int
    calendar: bool

    def __str__(self) -> str:
        return show_time(self.ns, self.calendar)

    as_json = __str__

    @classmethod
    def from_json(cls, text: str) -> Self:
        if text.endswith("Z"):
            return cls(int(np.datetime64(text[:-1], "ns").astype(np.int64)), True)
        return cls(round(float(text.removesuffix(" s")) * NS), False)

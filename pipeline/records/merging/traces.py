"""Traces, which are the rows that one file has of one channel, and the rule for those that overlap."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Ints, Samples
from pipeline.errors import FatigueError
from pipeline.timestamps import show_time

_CLOCK_CHANGE = "If clocks went back then, set timezone."


class Trace(NamedTuple):
    """Rows of one file, in file order."""

    time: Ints
    values: NDArray[Any]
    path: str
    rank: int
    """The place of its file in the listing."""
    step: float
    """The time between its samples in ns, or 0 if that is unknown."""
    tick: int
    extent: tuple[int, int]
    """The start and end of the piece that it was cut from."""

    def take(self, rows: slice | NDArray[Any]) -> "Trace":
        return self._replace(time=self.time[rows], values=self.values[rows])


def in_time_order(traces: list[Trace]) -> Samples:
    time = np.concatenate([trace.time for trace in traces])
    order = np.argsort(time, kind="stable")
    return Samples(time[order], np.concatenate([trace.values for trace in traces])[order])


class OverlapRule:
    """Settles contradictions as the `overlap` setting says, and counts what is left out of a span."""

    def __init__(self, column: str, overlap: str, start: int, end: int, calendar: bool) -> None:
        self.column, self.overlap, self.calendar = column, overlap, calendar
        self.start, self.end = start, end
        self.counts = Counter[tuple[str, str]]()

    def note(self, trace: Trace, time: Ints, what: str) -> None:
        if count := int(np.count_nonzero((time >= self.start) & (time < self.end))):
            self.counts[trace.path, what] += count

    def repeated(self, trace: Trace, time: Ints) -> None:
        self.note(trace, time, "repeated rows were left out")

    def overruled(self, loser: Trace, winner: Trace, time: Ints) -> None:
        """Record that `loser` says otherwise at these times, or refuse if no setting allows that."""
        if time.size and self.overlap == "error":
            raise FatigueError(self._complaint(winner, loser, int(time[0])))
        self.note(loser, time, f'rows that disagree with others were left out (overlap = "{self.overlap}")')

    def _complaint(self, one: Trace, other: Trace, time: int) -> str:
        what = f"different values of '{self.column}' at {show_time(time, self.calendar)}"
        choose = 'overlap = "first" or "last" under [input] to keep one of them'
        end_to_end = 'time = "none" and sample_rate to lay them end to end'
        if one.path == other.path:
            cause = _CLOCK_CHANGE if self.calendar else "Does its time start again?"
            return f"{one.path}: rows give {what}. {cause} Otherwise set {choose}, or {end_to_end}."
        both = f"{one.path} and {other.path} overlap and give {what}."
        if self.calendar:
            return f"{both} {_CLOCK_CHANGE} Otherwise set {choose}."
        return (
            f'{both} If each file counts from its own start, set start = "name" or "header" where those give '
            f"its date, or else {end_to_end}; "
            f"if they are load cases, list them in [cases.NAME] tables; otherwise set {choose}."
        )

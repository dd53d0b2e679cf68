"""Traces, which are the rows that one file has of one channel, and the rule for those that overlap."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import NS, Ints, Samples
from pipeline.errors import FatigueError
from pipeline.timestamps import show_time

MAX_STEP_BACK = 30 * NS
"""A clock that goes back by no more than this was only put right."""
STEP_CONTEXT = 4 * MAX_STEP_BACK
"""So much of the record on either side of a step tells it from an overlap."""
_CLOCK_CHANGE = "If clocks went back then, set timezone."


class TimeConflict(FatigueError):
    """Two files, or one file twice, give different values for one time. A setting must decide."""

    def __init__(self, message: str, one: str, other: str) -> None:
        super().__init__(message, one, other)
        self.paths = (one, other)

    def __str__(self) -> str:
        return str(self.args[0])


def is_step_back(begins: int, ends: int, resumes: int) -> bool:
    """Tell whether rows that start at `resumes` go on from those that lie from `begins` to `ends`."""
    return 0 <= ends - resumes <= MAX_STEP_BACK and 4 * (ends - resumes) < ends - begins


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
    begins: int
    """The earliest time that its file is known to have."""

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

    def steps_back(self, earlier: Trace, later: Trace) -> bool:
        """Tell whether `later` goes on from `earlier` after a small step of the clock, and no setting says
        which to keep.
        """
        ends, resumes = int(earlier.time[-1]), int(later.time[0])
        if self.overlap != "error":
            return False
        if earlier.rank == later.rank and self.calendar:
            # Segments that each count from the file's start are no step of its clock.
            restarts = resumes == earlier.begins and int(later.time[-1]) - resumes < 4 * (ends - resumes)
            return 0 <= ends - resumes <= MAX_STEP_BACK and not restarts
        return is_step_back(earlier.begins, ends + max(earlier.tick - 1, 0), resumes)

    def without_stamped_twice(self, trace: Trace, until: int, why: str = "the clock stepped back") -> Trace:
        """Leave out the rows up to a time that earlier rows have reached, and say what they held."""
        twice = trace.time <= until
        if twice.any():
            at = show_time(until, self.calendar)
            self.note(
                trace, trace.time[twice], f"{why} at {at}, and rows stamped a second time were left out"
            )
            self.note_extremes(trace, twice)
        return trace.take(~twice)

    def note_extremes(self, trace: Trace, dropped: NDArray[Any]) -> None:
        """Warn if rows that are left out go beyond those that stay, so that a large cycle may be lost."""
        rows = np.flatnonzero(dropped & np.isfinite(trace.values))
        if not rows.size:
            return
        for row in {rows[trace.values[rows].argmin()], rows[trace.values[rows].argmax()]}:
            time, value = trace.time[row], trace.values[row]
            near = trace.values[~dropped & (np.abs(trace.time - time) <= STEP_CONTEXT)]
            if (near := near[np.isfinite(near)]).size and not near.min() <= value <= near.max():
                what = (
                    f"the damage may be too low: '{self.column}' is {value:.6g} in a row that was "
                    "left out at "
                    f"{show_time(int(time), self.calendar)}, beyond all values near it. "
                    'overlap = "last" keeps such rows'
                )
                self.note(trace, trace.time[row : row + 1], what)

    def overruled(self, loser: Trace, winner: Trace, time: Ints) -> None:
        """Record that `loser` says otherwise at these times, or refuse if no setting allows that."""
        time = time[(time >= self.start) & (time < self.end)]
        if time.size and self.overlap == "error":
            raise TimeConflict(self._complaint(winner, loser, int(time[0])), winner.path, loser.path)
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

"""Where in time each part of a file lies, found with as little reading as possible."""

import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeline.arrays import DAY, NS, YEAR, Ints
from pipeline.records.clock.axes import Regular, Stamped
from pipeline.records.clock.resolution import find_tick, takes_turns
from pipeline.records.clock.stamps import NO_TIME
from pipeline.records.clock.zones import in_repeated_hour
from pipeline.records.faults import Fault, Undecided
from pipeline.records.files.opening import digest
from pipeline.records.reader import HEAD_ROWS, Part, Reader, read_timed
from pipeline.timestamps import show_time

MAX_HOLE_YEARS = 10
"""Stamps of one file that are further apart than this are taken for a fault of the clock."""
_HOLE = DAY * NS
"""A piece never spans a longer hole, so that no block reads it in vain."""
_SENSOR = re.compile(r"(?i)^(?:sensor|channel|gauge|gage|node|element|tag)?[ _]?(?:id|no|nr|number)?$")
_COARSEST = 60 * NS
_MOST_ON_ONE = 200
"""More rows than this, all with one stamp, carry their file's start and not their own time."""

Known = Mapping[int, tuple[int, int]]
"""The start and end of pieces that were probed before, by token."""


class Piece(NamedTuple):
    """A part of a file, placed in time (ns). Its `token` is a digest of its content, which stores keep."""

    start: int
    end: int
    token: int
    part: Part = Part(0, 0, 0)
    guessed: bool = False
    """Whether only the ends were looked at, so that reading may yet find stamps beyond them."""


def regular_pieces(parts: list[Part], axis: Regular, first_row: int = 0) -> Iterator[Piece]:
    """Place in time the parts of a table with a steady rate, after `first_row` rows of other files."""
    for part in parts:
        stop = part.row + part.rows if axis.rows is None else min(part.row + part.rows, axis.rows)
        if stop > part.row:
            yield Piece(axis.at(first_row + part.row), axis.at(first_row + stop - 1), part.token, part)


def _usual_step(time: list[int]) -> float:
    """Return the mean of the steps (ns) near the median, which neither gaps nor jitter disturb."""
    steps = sorted(later - earlier for earlier, later in pairwise(time) if later > earlier)
    if not steps:
        return 0.0
    middle = steps[(len(steps) - 1) // 2]
    near = [step for step in steps if middle <= 2 * step <= 3 * middle]
    return sum(near) / len(near)


class PieceLocator:
    """Places in time the parts of one table whose rows carry stamps."""

    def __init__(self, reader: Reader, axis: Stamped, known: Known, exact: bool) -> None:
        self.reader, self.axis, self.known, self.exact = reader, axis, known, exact
        self._ends: dict[Part, list[int]] = {}

    def locate(self, parts: list[Part]) -> tuple[list[Piece], float, int]:
        """Return the pieces, and the `step` and `tick` of their track."""
        if not parts:
            return [], 0.0, 0
        if self.axis.zone and len(parts) > 1:
            parts = self._keep_repeated_hours_whole(parts)
        step, tick = self._step(parts[0], len(parts))
        if tick or not self.reader.slow_ends:
            self.known = {}
        pieces = self._pieces(parts, step)
        if len(pieces) > 1:
            self._refuse_strays(pieces)
        return pieces, step / NS, tick

    def ends(self, part: Part) -> list[int]:
        """Return the times of a part's first rows and its last, or none if they cannot stand for it."""
        if part not in self._ends:
            try:
                cells = self.reader.ends(part, self.axis.columns).cells
                time = [] if self._near_clock_change(part) else self.axis.times(cells).tolist()
            except Fault:  # reading the whole part says where the fault is
                time = []
            self._ends[part] = [] if NO_TIME in time else time
        return self._ends[part]

    def _near_clock_change(self, part: Part) -> bool:
        if self.axis.zone is None:
            return False
        try:
            local, zoned = self.axis.readings(self.reader.ends(part, self.axis.columns).cells)
            return not zoned and in_repeated_hour(local, self.axis.zone)
        except Fault:
            return False

    def _keep_repeated_hours_whole(self, parts: list[Part]) -> list[Part]:
        """Join the parts around a repeated hour, as only the order of its rows tells its two passes apart."""
        near = [self._near_clock_change(part) for part in parts]
        joined = parts[:1]
        for part, neighbours in zip(parts[1:], pairwise(near), strict=True):
            if any(neighbours):
                last = joined.pop()
                token = digest(last.token, part.token)
                part = last._replace(stop=part.stop, rows=last.rows + part.rows, token=token)
            joined.append(part)
        return joined

    def _step(self, part: Part, parts: int) -> tuple[float, int]:
        head = self.ends(part)[:HEAD_ROWS]
        if head and head == sorted(set(head)):
            return _usual_step(head), 0
        columns = [c for c in self.reader.tables[part.table].columns if c.name not in self.axis.columns]
        names = [column.name for column in columns if column.kind == "number"][:64]
        time, rows = read_timed(self.reader, part, self.axis, names)
        tick, per_tick = find_tick(time, [np.asarray(rows.cells[name]) for name in names])
        if tick:
            self._refuse_false_ticks(part, time, tick, per_tick)
            return tick / per_tick, tick
        rising = np.unique(time)
        if rising.size > 1 and 0.2 < np.mean(time[1:] < time[:-1]) < 0.8:
            # One part of a large shuffled file may hold no two neighbours.
            steps = np.diff(rising)
            return float(min(steps.min(), max(np.gcd.reduce(steps), steps.mean() / parts))), 0
        return _usual_step(rising[:1000].tolist()), 0

    def _refuse_false_ticks(self, part: Part, time: Ints, tick: int, per_tick: float) -> None:
        """Refuse rows that share a stamp for another reason than a coarse clock."""
        for column in self.reader.tables[part.table].columns:
            dates_only = column.kind == "date" and (column.name,) == self.axis.columns
            if dates_only or tick > _COARSEST or (per_tick > _MOST_ON_ONE and time[0] == time[-1]):
                raise Undecided(
                    f"{per_tick:,.0f} rows share each stamp, which is too coarse to time them. Save fuller "
                    'stamps, or set time = "none" and sample_rate under [input] (--time, --sample-rate).'
                )
            named = _SENSOR.search(column.name) or (column.kind == "text" and column.example)
            if named and column.name not in self.axis.columns:
                _, rows = read_timed(self.reader, part, self.axis, [column.name])
                if takes_turns(time, np.asarray(rows.cells[column.name])):
                    raise Fault(
                        f"each stamp has one row for each '{column.name}'. "
                        "Save it with one column for each instead (pivot the table)."
                    )

    def _pieces(self, parts: list[Part], step: float) -> list[Piece]:
        if len(parts) == 1:
            return self._guess(parts[0])
        if self.reader.slow_ends and not self.exact and (pieces := self._interpolate(parts, step)):
            return pieces
        half = len(parts) // 2
        return self._pieces(parts[:half], step) + self._pieces(parts[half:], step)

    def _interpolate(self, parts: list[Part], step: float) -> list[Piece]:
        """Guess from the two ends alone, if they are as far apart as a steady rate makes them."""
        if not step.is_integer() or any(part.token in self.known for part in parts):
            return []
        first, last = self.ends(parts[0]), self.ends(parts[-1])
        if not (first and last) or last[-1] - first[0] != (sum(part.rows for part in parts) - 1) * int(step):
            return []
        origin = first[0] - parts[0].row * int(step)
        edges = [(part.row * int(step), (part.row + part.rows - 1) * int(step), part) for part in parts]
        return [Piece(origin + start, origin + end, part.token, part, True) for start, end, part in edges]

    def _guess(self, part: Part) -> list[Piece]:
        if part.token in self.known:
            return [Piece(*self.known[part.token], part.token, part, True)]
        time = [] if self.exact else self.ends(part)
        if not time or time != sorted(time) or time[-1] - time[0] > _HOLE:
            return self._scan(part)
        return [Piece(time[0], time[-1], part.token, part, True)]

    def _scan(self, part: Part) -> list[Piece]:
        time = np.sort(read_timed(self.reader, part, self.axis, ())[0], kind="stable")
        if not time.size:
            return []
        holes = np.flatnonzero(time[1:] - _HOLE > time[:-1])
        if not holes.size:
            return [Piece(int(time[0]), int(time[-1]), part.token, part)]
        edges = zip(time[np.append(0, holes + 1)].tolist(), time[np.append(holes, -1)].tolist(), strict=True)
        return [Piece(start, end, digest(part.token, start), part) for start, end in edges]

    def _refuse_strays(self, pieces: list[Piece]) -> None:
        ordered = sorted(pieces)
        for index, (before, after) in enumerate(pairwise(ordered), start=1):
            if after.start - before.end > MAX_HOLE_YEARS * YEAR * NS:
                early = sum(piece.end - piece.start for piece in ordered[:index])
                late = sum(piece.end - piece.start for piece in ordered[index:])
                stray, part = (before.end, before.part) if early < late else (after.start, after.part)
                time: Ints = read_timed(self.reader, part, self.axis, ())[0]
                raise Fault(
                    f"{self.reader.place(part, int((time == stray).argmax()))}: the time "
                    f"{show_time(stray, self.axis.clock == 'calendar')} is more than {MAX_HOLE_YEARS} years "
                    "from the rest of the file. Was the clock reset? Mend or remove such rows."
                )

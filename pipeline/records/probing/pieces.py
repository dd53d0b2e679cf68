"""Where in time each part of a file lies, found with as little reading as possible."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pipeline.arrays import DAY, NS, YEAR, Ints
from pipeline.records.clock.axes import Regular, Stamped
from pipeline.records.clock.resolution import find_tick, takes_turns
from pipeline.records.clock.stamps import NO_TIME
from pipeline.records.clock.wraps import find_wrap, periods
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
_COUNTER = re.compile(r"(?i)sample|index|count|scan|tick|frac|sec|time|^[mun]s$")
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


def _starts_twice(ends: list[int]) -> bool:
    """Tell whether the first stamp alone comes twice, as where a testing machine writes its zero reading."""
    rest = ends[1:HEAD_ROWS]
    return len(rest) >= 3 and ends[0] == rest[0] and rest == sorted(set(rest))


class PieceLocator:
    """Places in time the parts of one table whose rows carry stamps."""

    def __init__(self, reader: Reader, axis: Stamped, known: Known, exact: bool) -> None:
        self.reader, self.axis, self.known, self.exact = reader, axis, known, exact
        self._ends: dict[Part, list[int]] = {}
        self._periods: list[int] = []
        self._fell = False

    def locate(self, parts: list[Part], lenient: bool = False) -> tuple[list[Piece], float, int]:
        """Return the pieces, and the `step` and `tick` of their track. `axis` is mended where it must be.

        If `lenient`, a first row that has the time of the second is left out.
        """
        if not parts:
            return [], 0.0, 0
        self._periods = self._possible_periods(parts[0].table)
        if lenient and self._periods and not self.reader.slow_ends and _starts_twice(self.ends(parts[0])):
            self._mend(doubled=parts[0].begin)
        try:
            found = self._locate(parts)
        except Undecided:  # A time of day may not start again, unless it has run over.
            if not self._unwrap(parts):
                raise
            return self._locate(parts)
        fell = self._fell or any(later.start < piece.end for piece, later in pairwise(found[0]))
        return self._locate(parts) if fell and self._unwrap(parts) else found

    def _possible_periods(self, table: int) -> list[int]:
        """List the spans after which this clock may start again. One that holds dates has none."""
        (name, meaning), *others = self.axis.terms
        if others or meaning == DAY * NS:
            return []
        if isinstance(meaning, int):
            return periods(meaning)
        if not any(c.name == name and c.kind == "clock" for c in self.reader.tables[table].columns):
            return []
        self.exact |= not self.reader.slow_ends  # The ends of a part do not show the days between them.
        return periods(None)

    def _mend(self, **changes: Any) -> None:
        self.axis = replace(self.axis, **changes)
        self._ends.clear()

    def _unwrap(self, parts: list[Part]) -> bool:
        if not self._periods:
            return False
        bare = replace(self.axis, origin=0)
        try:
            readings = ((p.begin, bare.readings(self.reader.read(p, bare.columns).cells).time) for p in parts)
            wrap = find_wrap(readings, self._periods)
        except Fault:
            return False
        if wrap:
            self._mend(wrap=wrap)
            self.exact, self.known = True, {}
        return wrap is not None

    def _locate(self, parts: list[Part]) -> tuple[list[Piece], float, int]:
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
                time = [] if self._near_clock_change(part) else self.axis.times(cells, part.begin).tolist()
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
        numbers = [
            c
            for c in self.reader.tables[part.table].columns
            if c.kind == "number" and c.name not in self.axis.columns
        ]
        for column in self.reader.tables[part.table].columns:
            dates_only = column.kind == "date" and (column.name,) == self.axis.columns
            dates_only |= (
                self.axis.terms[-1].meaning in (DAY * NS, "day", "yday") and not (time % (DAY * NS)).any()
            )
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
            elif column in numbers[:-1][:8]:
                self._refuse_places(part, time, column.name, per_tick)

    def _refuse_places(self, part: Part, time: Ints, name: str, per_tick: float) -> None:
        """Refuse rows that differ in a place, such as a height, unless that may be a share of the second."""
        cells = np.asarray(self.reader.ends(part, [name]).cells[name])[: min(HEAD_ROWS, len(time))]
        rises = np.diff(cells)[np.diff(time[: len(cells)]) == 0]
        if _COUNTER.search(name) or not ((rises > 0).all() or (rises < 0).all()):
            return
        cells = np.asarray(read_timed(self.reader, part, self.axis, [name])[1].cells[name])
        counts = (
            self.axis.clock == "calendar"
            and cells.min() in (0, 1)
            and not name.isdecimal()
            and np.ptp(rises) == 0
        )
        if takes_turns(time, cells) and len(np.unique(cells)) <= per_tick + 0.5 and not counts:
            raise Undecided(
                f"each time has several rows, one for each value of '{name}'. Choose one with select, as in "
                f'select = {{"{name}" = {cells[0]:.15g}}} under [input] (--select), or pivot the table.'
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
        if not time or time != sorted(time) or time[-1] - time[0] > _HOLE or self._at_top(time):
            return self._scan(part)
        return [Piece(time[0], time[-1], part.token, part, True)]

    def _at_top(self, time: list[int]) -> bool:
        """Tell whether a counter ends at its top, so that ends which look right may hide whole turns."""
        last, reach = time[-1] - self.axis.origin, 2 * (time[:2][-1] - time[0])
        return any(0 <= period - last <= reach for period in self._periods)

    def _scan(self, part: Part) -> list[Piece]:
        time = read_timed(self.reader, part, self.axis, ())[0]
        if not time.size:
            return []
        if (time[1:] < time[:-1]).any():
            self._fell, time = True, np.sort(time, kind="stable")
        turns = self.axis.wrap.before(part.begin) if self.axis.wrap else 0
        token = digest(part.token, turns) if turns else part.token
        holes = np.flatnonzero(time[1:] - _HOLE > time[:-1])
        if not holes.size:
            return [Piece(int(time[0]), int(time[-1]), token, part)]
        edges = zip(time[np.append(0, holes + 1)].tolist(), time[np.append(holes, -1)].tolist(), strict=True)
        return [Piece(start, end, digest(token, start), part) for start, end in edges]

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

"""A dated series of sea states, measured or hindcast, for a record to follow."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pipeline.arrays import NS, Floats, Ints, Mask
from pipeline.errors import FatigueError, faults_in, suggest
from pipeline.records.names import SEA_STATE_NAMES
from pipeline.settings import Settings
from pipeline.simulation.climate import LONGEST_PERIOD
from pipeline.timestamps import show_time
from pipeline.units import factor

if TYPE_CHECKING:
    from pipeline.records.condition_file import ConditionFile

_LIMITS = {"hs": (30.0, "m"), "tp": (LONGEST_PERIOD, "s"), "tz": (0.7 * LONGEST_PERIOD, "s")}


class SeriesColumns(Settings):
    """The names of a series' columns. One that is left out is looked for under its usual names."""

    hs: str | None = None
    """Significant wave height."""
    tp: str | None = None
    """Peak period."""
    tz: str | None = None
    """Zero-crossing period, in place of tp."""


@dataclass(frozen=True, eq=False)
class SeaSeries:
    """Sea states, each of which holds from its `start` to its `end` (ns)."""

    start: Ints
    end: Ints
    hs: Floats
    tp: Floats

    def rows(self, time: Ints) -> Ints:
        """Find the state that holds at each time. In a hole it is the next one."""
        return np.minimum(self.end.searchsorted(time, "right"), len(self.end) - 1)

    def covers(self, time: Ints) -> Mask:
        rows = self.rows(time)
        return (self.start[rows] <= time) & (time < self.end[rows])


def read_series(path: str, columns: SeriesColumns, periods: tuple[Floats, Floats], lone: float) -> SeaSeries:
    """Read a series. `periods` pairs Tp with Tz, and a state that has no neighbour holds for `lone` seconds.

    A state holds until the next, unless that is more than 1.5 usual steps away: then it holds for one.
    """
    file = _read(path, [name for key in SEA_STATE_NAMES for name in _spellings(columns, key)])
    if columns.tp and columns.tz:
        raise FatigueError("columns names both tp and tz, but the spectrum ties one to the other; remove one")
    kinds = ["tp"] if columns.tp else ["tz"] if columns.tz else ["tp", "tz"]
    _, wave_time, hs = _column(path, file, columns, ["hs"])
    kind, period_time, period = _column(path, file, columns, kinds)
    time, waves, timed = np.intersect1d(wave_time, period_time, assume_unique=True, return_indices=True)
    if not time.size:
        raise FatigueError(f"{path}: no row has both a wave height and a period. Choose another series.")
    if not file.calendar:
        raise FatigueError(f"{path}: its times are not dates. Write them like 2025-01-31T12:00.")
    tp = period[timed] if kind == "tp" else np.interp(period[timed], periods[1], periods[0])
    steps = np.diff(time)
    usual = int(np.sort(steps)[(len(steps) - 1) // 2]) if steps.size else round(lone * NS)
    held = np.append(np.where(steps > 1.5 * usual, usual, steps), usual)
    return SeaSeries(time, time + held, hs[waves], tp)


def _spellings(columns: SeriesColumns, key: str) -> tuple[str, ...]:
    return (given,) if (given := getattr(columns, key)) else SEA_STATE_NAMES[key]


def _read(path: str, wanted: list[str]) -> "ConditionFile":
    from pipeline.records.condition_file import read_condition_file
    from pipeline.records.settings import ReadSettings

    try:
        return read_condition_file(path, ReadSettings(), wanted)
    except FatigueError as error:
        if "[input]" not in str(error):
            raise
        remedy = "A scenario has no such keys, so save the series as plain CSV with ISO dates."
        raise FatigueError(f"{error} {remedy}") from None


def _column(
    path: str, file: "ConditionFile", columns: SeriesColumns, keys: list[str]
) -> tuple[str, Ints, Floats]:
    """Return the first of `keys` that the file has, with its times and its values in m or s."""
    found = [(key, name) for key in keys for name in _spellings(columns, key) if name in file.columns]
    if not found:
        wanted = _spellings(columns, keys[0])[0] if len(keys) == 1 else "tp' or 'tz"
        raise FatigueError(
            f"{path}: there is no column '{wanted}'. Name it with columns = {{{keys[-1]} = \"NAME\"}} under "
            f"[sea]. {suggest(wanted, file.available)}"
        )
    key, name = next((pair for pair in found if file.columns[pair[1]].time.size), found[0])
    (time, cells, unit), (limit, target) = file.columns[name], _LIMITS[key]
    if cells.dtype.kind != "f":
        raise FatigueError(f"{path}: column '{name}' holds words, such as '{cells[0]}'. Name one of numbers.")
    with faults_in(f"{path}: column '{name}'"):
        values = cells * factor(unit or target, target)
    for row in np.flatnonzero(values > limit).tolist():
        if set(f"{cells[row]:.6g}") - set("9.") and cells[row] < 9999:  # 99.0 and the like mean no value.
            raise FatigueError(
                f"{path}: '{name}' is {values[row]:g} {target} at {show_time(time[row], True)}, and the "
                f"limit is {limit:g} {target}. Give the column its unit, or empty the cell."
            )
    real = (values <= limit) & (values >= 0 if key == "hs" else values > 0)
    return key, time[real], values[real]

"""Conditions through time: for how long each row of a file holds, and what held in any span of time."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pipeline.arrays import NS, Ints, Mask, running_totals
from pipeline.climate.settings import ConditionSettings
from pipeline.findings import Code, Finding
from pipeline.records.condition_file import ConditionSeries
from pipeline.records.names import SEA_STATE_NAMES
from pipeline.units import factor, kind

_CODES = (99, 99.9, 99.99, 999, 999.9, 9999, 99999, -9, -99, -99.9, -999, -999.9, -9999, -32767, -32768)
_LONE_ROW = 3600 * NS
"""How long the only row of a series holds."""


def spellings(name: str, *columns: str | None) -> list[str]:
    """A condition's possible names in a file: any that the config gives, its own, and the usual ones."""
    return list(dict.fromkeys([*filter(None, columns), name, *SEA_STATE_NAMES.get(name.casefold(), ())]))


def joined_series(parts: Sequence[ConditionSeries], in_order: bool = True) -> ConditionSeries:
    """The rows of all, in the first unit that is stated. `in_order` sorts them; the last of a time counts."""
    unit = next(filter(None, (part.unit for part in parts)), None)
    if any(is_category(part.values) for part in parts):
        columns = [own if is_category(own) else np.char.mod("%g", own) for _, own, _ in parts]
    else:
        columns = [
            own * factor(its, unit) if unit and its and its != unit and kind(its) else own
            for _, own, its in parts
        ]
    time, values = np.concatenate([part.time for part in parts]), np.concatenate(columns)
    rows = len(time) - 1 - np.unique(time[::-1], return_index=True)[1] if in_order else slice(None)
    return ConditionSeries(time[rows], values[rows], unit)


def is_category(values: NDArray[Any]) -> bool:
    return values.dtype.kind == "U"


def is_known(values: NDArray[Any]) -> Mask:
    """An unknown number is NaN, and an unknown category is empty."""
    return np.asarray(values != "" if is_category(values) else ~np.isnan(values))


class Condition(NamedTuple):
    """One condition, such as the wave height. Row i holds from start[i] to end[i] (ns)."""

    start: Ints
    end: Ints
    values: NDArray[Any]
    unit: str | None

    def during(self, start: Ints, end: Ints) -> NDArray[Any]:
        """The mean over each span that is at least half known; of categories and angles, the middle value."""
        if not len(self.start):
            return np.full(len(start), np.nan)
        middle = start + (end - start) // 2
        row = (self.start.searchsorted(middle, "right") - 1).clip(0)
        inside = (self.start[row] <= middle) & (middle < self.end[row])
        found = np.where(inside, self.values[row], "" if is_category(self.values) else np.nan)
        several = ~inside | (start < self.start[row]) | (end > self.end[row])
        if (
            is_category(self.values)
            or (self.unit or "").lower().startswith(("deg", "°", "rad"))
            or not several.any()
        ):
            return found
        origin, lengths = self.start[0], (self.end - self.start) / NS
        knots = (np.column_stack([self.start, self.end]).ravel() - origin) / NS
        first, last = (start[several] - origin) / NS, (end[several] - origin) / NS
        totals = (running_totals(own) for own in (lengths, lengths * self.values))
        seconds, sums = (np.interp(last, knots, own) - np.interp(first, knots, own) for own in totals)
        found[several] = np.where(seconds > 0.499 * (last - first), sums / np.maximum(seconds, 1e-9), np.nan)
        return found


def make_condition(
    name: str, series: ConditionSeries, settings: ConditionSettings
) -> tuple[Condition, list[Finding]]:
    """A file's column as spans of time, without the rows that hold a code for a missing value."""
    time, values = series.time, series.values
    before = {"start": 0.0, "middle": 0.5, "end": 1.0}[settings.stamp]
    if before == 1:
        length = _lengths(-time[::-1], settings.max_gap)[::-1]
        start = time - length
    else:
        length = _lengths(time, settings.max_gap)
        start = time - int(before * np.median(length))
    kept, findings = np.ones(len(time), np.bool_), []
    if not is_category(values):
        kept = ~np.isin(values, settings.missing)
        for code in _undeclared_codes(values[kept]):
            kept &= values != code
            fact = f"{name} is {code:g} in {(values == code).sum():,} row(s), which is taken to mean no value"
            findings.append(
                Finding.of(Code.CONDITIONS_DROPPED, fact, f"Confirm it with missing = [{code:g}].")
            )
    return Condition(start[kept], (start + length)[kept], values[kept], series.unit), findings


def _lengths(time: Ints, max_gap: float | None) -> Ints:
    """Each row holds until the next. In a regular series, a longer wait than its neighbours' is a hole."""
    steps = np.diff(time)
    if not len(steps):
        return np.full(len(time), round(max_gap * NS) if max_gap else _LONE_ROW)
    usual = np.sort(sliding_window_view(np.pad(steps, 4, "reflect" if len(steps) > 1 else "edge"), 9))[:, 3]
    if max_gap:
        return np.asarray(np.minimum(np.append(steps, usual[-1]), round(max_gap * NS)))
    # A log that is written on each change has no usual step, and no holes.
    if np.mean(abs(steps / usual - 1) < 0.1) >= 0.6:
        steps = np.where(steps > 1.5 * usual, usual, steps)
    return np.append(steps, usual[-1])


def _undeclared_codes(values: NDArray[Any]) -> Iterator[float]:
    """Well-known codes that lie far outside all other values."""
    suspect = np.isin(values, _CODES) | np.isin(values, np.array(_CODES, np.float32)) | (abs(values) > 1e20)
    if suspect.any() and not suspect.all():
        low, high = values[~suspect].min(), values[~suspect].max()
        far = (values > high + (high - low)) | (values < low - (high - low)) | ((values < 0) & (low >= 0))
        yield from np.unique(values[suspect & far]).tolist()

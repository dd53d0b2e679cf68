"""The times of a signal's samples: a stated rate, the labels of a Series or DataArray, or its attributes."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import DAY, NS
from pipeline.counting.valid_samples import SampleTimes
from pipeline.errors import FatigueError
from pipeline.findings import Code, Finding
from pipeline.records.clock.axes import unit_size
from pipeline.records.clock.stamps import NO_TIME, find_day_order, read_stamps, stamp_kind
from pipeline.records.clock.time_names import is_time_name, name_words
from pipeline.records.faults import Fault, Undecided, quoted
from pipeline.records.formats.variables import plain_attrs, stated_timing
from pipeline.records.settings import ReadSettings
from pipeline.settings import Frequency, Settings
from pipeline.units import factor

_TIME_NAME = re.compile(
    r"(?:t|times?|time_?stamp|seconds|elapsed)(?:[\s_]*[(\[]\s*(\w+)\s*[)\]]|_(\w+))?", re.I
)
"""Such as "time", "Time (s)" or "t_ms". Either group is the unit."""
_SERIAL_DATES = {"date", "datum", "datenum", "serial", "excel"}
_ONE_CHANNEL = "select one channel, as in x.unstack()[NAME]"


class _Stated(Settings):
    sample_rate: Frequency


class _Labels(NamedTuple):
    """An index, one level of it, or a coordinate."""

    name: str
    index: Any
    """The labels as a pandas Index."""
    unit: str | None
    declared: bool
    """Whether the type or the name says time. Other labels are only tried as times."""


def names_time(name: str) -> bool:
    return bool(_TIME_NAME.fullmatch(name) or is_time_name(name))


def stated_rate(sample_rate: Any) -> float:
    """The argument `sample_rate` in Hz."""
    if np.ndim(getattr(sample_rate, "magnitude", sample_rate)):
        raise FatigueError("sample_rate: give one number in Hz, or put the times in the index of a Series")
    return _Stated.parse({"sample_rate": sample_rate}).sample_rate


def read_clock(x: Any, sample_rate: float | str | None) -> tuple[SampleTimes, list[Finding]]:
    """Take the times from `sample_rate` if given, else from the labels of `x`, else from its attributes.

    Without any of them the rate is assumed. The findings are doubts about the labels.
    """
    rate = None if sample_rate is None else stated_rate(sample_rate)
    index, along = _labels_of(x)
    found = [] if index is None else _stacking(index, rate)
    if rate is not None:
        return SampleTimes(rate), found
    stated = partial(_from_attributes, getattr(x, "attrs", None))
    for labels in along:
        try:
            times = _rising(_times(labels))
        except FatigueError as error:
            if labels.declared:
                raise
            fact = f"The labels of the signal look like times, but were not used: {error}"
            found.append(Finding.of(Code.UNUSED_INPUT, fact, "The rate is that of the attributes, or 1 Hz."))
            continue
        if times and times.assumed and not stated().assumed:
            break
        if times:
            return times, _doubts(labels)
    return stated(), found


def _doubts(labels: _Labels) -> list[Finding]:
    """An index of floats is taken as time whatever its name, which is a guess if that says something else."""
    timely = names_time(labels.name) or unit_size(labels.name)
    if labels.index.dtype.kind != "f" or not labels.name or labels.unit or timely:
        return []
    fact = f"The index '{labels.name}' was taken as the time of the samples"
    return [Finding.of(Code.VALUE_ASSUMED, fact, 'Give sample_rate, or name the index "time [s]".')]


def _from_attributes(attrs: object) -> SampleTimes:
    try:
        axis = isinstance(attrs, Mapping) and attrs and stated_timing(plain_attrs(attrs), ReadSettings())
    except Fault as fault:
        raise FatigueError(f"the attributes of the signal: {fault} Mend them, or give sample_rate") from None
    return SampleTimes(float(NS / axis.step)) if axis else SampleTimes(assumed=True)


def _labels_of(x: Any) -> tuple[Any, list[_Labels]]:
    """The index of a Series or DataArray, and all labels that may be its times, the likeliest first."""
    if hasattr(x, "coords"):
        index = x.indexes.get(x.dims[0])
        coords = [
            c for c in x.coords.values() if c.ndim == 1 and not (c.name in x.dims and _levels(index)[1:])
        ]
        coords.sort(key=lambda coord: (coord.dtype.kind not in "mM", coord.name not in x.dims))
        along = [
            _labels(c.variable.to_index_variable().to_index(), c.name, c.attrs.get("units")) for c in coords
        ]
    elif hasattr(x, "loc") and hasattr(x, "index"):
        index = _with_whole_stamps(x.index.compute() if hasattr(x.index, "compute") else x.index)
        along = [_labels(level, level.name, None, index.dtype.kind == "f") for level in _levels(index)]
    else:
        return None, []
    if len(_levels(index)) > 1:
        along = [labels._replace(declared=labels.declared and labels.index.is_unique) for labels in along]
    return index, sorted(along, key=lambda labels: not labels.declared)


def _with_whole_stamps(index: Any) -> Any:
    """An index of a date and a time of day, as one level of stamps."""
    if index.nlevels != 2 or not len(index):
        return index
    days, clock = _levels(index)
    if stamp_kind(str(clock[0])) != "clock" or stamp_kind(str(days[:1].astype(str)[0])) != "date":
        return index
    return (days.astype(str) + " " + clock.astype(str)).rename(None)


def _levels(index: Any) -> list[Any]:
    return [] if index is None else [index.get_level_values(level) for level in range(index.nlevels)]


def _labels(index: Any, name: object, unit: str | None, declared: bool = False) -> _Labels:
    index = index.to_timestamp() if hasattr(index, "to_timestamp") else index
    name = "" if name is None else str(name)
    return _Labels(
        name, index, unit, bool(declared or index.dtype.kind in "mM" or _TIME_NAME.fullmatch(name))
    )


def _stacking(index: Any, rate: float | None) -> list[Finding]:
    """Refuse an index in which several channels take turns, and doubt one that starts again."""
    if index.nlevels > 1:
        levels = [level for level in _levels(index) if level.nunique() > 1]
        if any(level.is_unique and level.is_monotonic_increasing for level in levels) or not levels:
            return []
        for level in levels:
            timed = _labels(level, level.name, None).declared or stamp_kind(str(level[0]))
            names = not timed and level.inferred_type in ("string", "categorical")
            in_turn = names and (np.diff(level.factorize()[0]) < 0).any()
            # Seconds that start again may be those of the next file, but a date comes only once.
            shared = timed and levels[1:] and (level.dtype.kind == "M" or level.is_monotonic_increasing)
            if in_turn or shared:
                raise FatigueError(f"the index holds several samples for one time or row; {_ONE_CHANNEL}")
    elif index.is_unique or (index.is_monotonic_increasing and not _denser(index, rate)):
        return []
    fact = "The labels of the signal repeat, as they do where several channels are stacked into one series"
    remedy = "Select one channel. If it is one already, give its values alone, with sample_rate."
    return [Finding.of(Code.STACKED_CHANNELS, fact, remedy)]


def _denser(index: Any, rate: float | None) -> bool:
    """Whether labels that repeat in order hold more samples than the rate explains. Coarse stamps do not."""
    try:
        times = _times(_labels(index, index.name, None, index.dtype.kind == "f"))
    except FatigueError:
        return False
    if times is None or times.ticks is None:
        return bool(index.dtype.kind == "O")
    ticks, counts = np.unique(times.ticks, return_counts=True)
    return bool(rate and len(ticks) > 1 and np.median(counts[:-1] * times.rate / np.diff(ticks)) > 1.5 * rate)


def _rising(times: SampleTimes | None) -> SampleTimes | None:
    if times and (ticks := times.ticks) is not None and not (rising := ticks[1:] > ticks[:-1]).all():
        raise FatigueError(
            f"the time at index {rising.argmin() + 1} is not later than the one before it; select one "
            "channel, sort it and mend repeated or missing stamps, or give sample_rate"
        )
    return times


def _times(labels: _Labels) -> SampleTimes | None:
    """Read labels as times. None if they are something else, such as row numbers or names."""
    import pandas as pd

    index = labels.index
    if not len(index) or (isinstance(index, pd.RangeIndex) and not labels.name):
        return None
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index))
    if index.dtype.kind not in "iufmM":
        index = _from_objects(labels._replace(index=index))
    if index is None or isinstance(index, SampleTimes):
        return index
    if index.dtype.kind in "iuf":
        whole = index.dtype.kind != "f" and not index.hasnans
        return _from_numbers(
            labels, index.to_numpy(np.int64) if whole else index.to_numpy(float, na_value=np.nan)
        )
    stamps = pd.TimedeltaIndex(index) if index.dtype.kind == "m" else pd.DatetimeIndex(index)
    if stamps.hasnans:
        raise FatigueError(
            f"the time at index {stamps.isna().argmax()} is not later than the one before it, as it is "
            "missing; drop that row, or give sample_rate"
        )
    per_second = np.timedelta64(1, "s") / np.timedelta64(1, stamps.unit)
    return SampleTimes(float(per_second), stamps.asi8, index.dtype.kind == "M")


def _from_objects(labels: _Labels) -> Any:
    """Text or Python objects as times, or as an index of dates or numbers. None if they are neither."""
    import pandas as pd

    index, first = labels.index, labels.index[0]
    try:
        if index.inferred_type in ("datetime", "datetime64", "date"):
            return pd.to_datetime(index, utc=True)
        if hasattr(first, "total_seconds"):
            return pd.to_timedelta(index)
        if hasattr(first, "calendar"):
            return SampleTimes(1.0, np.array([(stamp - first).total_seconds() for stamp in index]))
        if stamp_kind(str(first).strip()):
            return _from_text(index)
        if labels.declared or is_time_name(labels.name):
            return pd.to_numeric(index)
    except FatigueError:
        raise
    except (TypeError, ValueError, AttributeError):
        raise FatigueError(
            f"'{labels.name}' holds neither time stamps nor seconds; convert it, or give sample_rate"
        ) from None
    return None


def _from_text(index: Any) -> SampleTimes:
    """Read stamps as the readers of files do. Within one day, the order of day and month does not matter."""
    text = np.array([stamp.strip().encode() for stamp in index.fillna("").map(str).tolist()])
    day_first = find_day_order(text[:: -(len(text) // 1000 + 1)])
    remedy = "Convert the labels with pandas.to_datetime, or give sample_rate"
    try:
        try:
            ticks, dated = (
                read_stamps(text, day_first).time,
                stamp_kind(text[0].decode()) != "clock",
            )
        except Undecided:
            ticks, other = (
                time - time[0] for time, _ in (read_stamps(text, order) for order in (True, False))
            )
            if (ticks != other).any():
                raise FatigueError(
                    f"{quoted(text[0])} may have the day or the month first. {remedy}"
                ) from None
            dated = False
    except Fault as fault:
        raise FatigueError(f"the time at index {fault.row}: {fault} {remedy}") from None
    if (blank := (text == b"") | (ticks == NO_TIME)).any():
        raise FatigueError(
            f"the time at index {blank.argmax()} is missing. Drop that row, or give sample_rate"
        )
    return SampleTimes(float(NS), ticks, dated)


def _from_numbers(labels: _Labels, numbers: NDArray[Any]) -> SampleTimes | None:
    """Numbers count the unit that their attribute or name gives, or else one that makes them a recent date.

    Any others are seconds. That is only assumed if they are whole and rise by one, as row numbers do.
    """
    named, words, first = _TIME_NAME.fullmatch(labels.name), name_words(labels.name), float(numbers[0])
    as_date = next((size for size in (1, 10**3, 10**6, NS) if 6e17 < first * size < 5e18), None)
    serial = not _SERIAL_DATES.isdisjoint(words)
    if serial and (2e4 < first < 8e4 or 7e5 < first < 8e5):  # The days of Excel, and of MATLAB.
        as_date = DAY * NS
    timely = is_time_name(labels.name) and (as_date or not serial)
    unit = str(labels.unit or "").partition(" since ")[0]
    if not (labels.declared or timely or unit_size(unit) or (as_date and not labels.name)):
        return None
    unit = unit or next(filter(unit_size, words), "") or (named and (named[1] or named[2])) or ""
    if not unit or unit.lower() in ("utc", "gmt"):
        row_numbers = not as_date and numbers.dtype.kind == "i" and (np.diff(numbers) == 1).all()
        return SampleTimes(NS / (as_date or NS), numbers, assumed=bool(row_numbers))
    try:
        return SampleTimes(NS / (unit_size(unit) or NS * factor(unit, "s")), numbers)
    except FatigueError as error:
        raise FatigueError(
            f"time axis '{labels.name}': {error}; mend its unit, or give sample_rate"
        ) from None

"""The times of a signal's samples: a stated rate, or the stamps of a Series or DataArray."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import FatigueError
from pipeline.settings import Frequency, Settings
from pipeline.units import factor

_TIME_NAME = re.compile(
    r"(?:t|times?|time_?stamp|seconds|elapsed)(?:[\s_]*[(\[]\s*(\w+)\s*[)\]]|_(\w+))?", re.I
)
"""Such as "time", "Time (s)" or "t_ms". Either group is the unit."""


class SampleTimes(NamedTuple):
    """Sample i is at ticks[i] / rate seconds, or at i / rate if there are no ticks."""

    rate: float
    ticks: NDArray[Any] | None = None


class _Stated(Settings):
    sample_rate: Frequency


def read_clock(x: Any, sample_rate: float | str | None) -> SampleTimes:
    """Take the times from `sample_rate` if given, else from the time coordinate or index, else 1 Hz."""
    if np.ndim(sample_rate):  # type: ignore[arg-type]
        raise FatigueError("sample_rate: give one number in Hz, or put the times in the index of a Series")
    if sample_rate is not None:
        return SampleTimes(_Stated.parse({"sample_rate": sample_rate}).sample_rate)
    axis = next((axis for axis in _axes(x) if _is_time(axis)), None)
    if axis is None or len(axis) < 2:
        return SampleTimes(1.0)
    stamps = _stamps(axis)
    if not (rising := stamps[1:] > stamps[:-1]).all():
        raise FatigueError(
            f"the time at index {rising.argmin() + 1} is not later than the one before it; "
            "sort the signal and mend repeated or missing stamps, or give sample_rate"
        )
    if stamps.dtype.kind in "mM":
        tick = np.ones((), (stamps[0] - stamps[0]).dtype)
        return SampleTimes(float(np.timedelta64(1, "s") / tick), stamps.view(np.int64))
    return SampleTimes(1 / _seconds_per_unit(axis), stamps)


def _axes(x: Any) -> list[Any]:
    """Return the labels along a DataArray or Series, the main one first."""
    if hasattr(x, "coords"):
        along = [axis for axis in x.coords.values() if axis.ndim == 1]
        return sorted(along, key=lambda axis: (axis.dtype.kind not in "mM", axis.name not in x.dims))
    if hasattr(x, "iloc"):
        return [x.index.to_timestamp() if hasattr(x.index, "to_timestamp") else x.index]
    return []


def _is_time(axis: Any) -> bool:
    """Stamps, anything named as time, or the float index of a Series. Row numbers are not times."""
    float_index = axis.dtype.kind == "f" and not hasattr(axis, "coords")
    return bool(axis.dtype.kind in "mM" or float_index or _TIME_NAME.fullmatch(str(axis.name)))


def _stamps(axis: Any) -> NDArray[Any]:
    stamps = np.asarray(axis.tz_convert(None) if getattr(axis, "tz", None) else axis)
    if stamps.dtype.kind in "mM":
        return stamps
    if stamps.dtype.kind in "iuf":
        return stamps.astype(np.float64, copy=False)
    try:
        return np.array([(stamp - stamps[0]).total_seconds() for stamp in stamps])
    except (TypeError, AttributeError):
        raise FatigueError(
            f"'{axis.name}' holds neither time stamps nor seconds; convert it, or give sample_rate"
        ) from None


def _seconds_per_unit(axis: Any) -> float:
    named = _TIME_NAME.fullmatch(str(axis.name))
    unit = getattr(axis, "attrs", {}).get("units") or (named and (named[1] or named[2])) or "s"
    try:
        return factor(str(unit).partition(" since ")[0], "s")
    except FatigueError as error:
        raise FatigueError(f"time axis '{axis.name}': {error}; mend its unit, or give sample_rate") from None

"""One channel from whatever the user passed: its values, their unit and their times."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from pipeline.arrays import Floats
from pipeline.conditioning.quality import code_tolerance
from pipeline.counting.valid_samples import SampleTimes
from pipeline.errors import FatigueError, type_name
from pipeline.findings import Code, Finding
from pipeline.intake.sample_times import read_clock
from pipeline.intake.stress_unit import checked_unit
from pipeline.records.formats.variables import plain_attrs, unit_of
from pipeline.records.names import clean_unit, split_unit
from pipeline.units import is_quantity, kind, magnitude_and_unit, same_unit

UnitSource = Literal["stated", "attribute", "hint"]
"""A stated unit is an argument, that of a pint array, or that of a file whose values are as they were read.
An attribute `units` outlives arithmetic, and so does a hint: a unit in the name or in another attribute."""

_WANTED = "the signal must be an array, list, Series or DataArray of real numbers"


@dataclass(frozen=True)
class Signal:
    """One series of numbers, as yet unread if dask holds it."""

    values: Any
    """A numpy or dask array of one dimension and of known length."""
    unit: str | None
    unit_source: UnitSource
    clock: SampleTimes
    codes: tuple[float, ...]
    """The values that its attributes declare as missing."""
    findings: list[Finding]
    pint_unit: str | None = None

    @classmethod
    def of(cls, x: Any, sample_rate: float | str | None = None, unit: str | None = None) -> Self:
        """Take an array, list, Series or DataArray, backed by numpy, dask or pint.

        `sample_rate` and `unit` win over what `x` says of itself.
        """
        return cls._of(x, unit, lambda: read_clock(x, sample_rate))

    @classmethod
    def on(cls, x: Any, clock: tuple[SampleTimes, list[Finding]]) -> Self:
        """One column of a table, whose clock has been read."""
        return cls._of(x, None, lambda: clock)

    @classmethod
    def _of(cls, x: Any, unit: str | None, times: Callable[[], tuple[SampleTimes, list[Finding]]]) -> Self:
        values, of_pint = _values(x)
        given = getattr(x, "attrs", None)
        attrs = plain_attrs(given) if isinstance(given, Mapping) else {}
        require_own_unit(unit := checked_unit(unit), of_pint)
        carried, source = (unit or of_pint, "stated") if unit or of_pint else _label(x, attrs)
        clock, findings = times()
        declared = (np.ravel(attrs[key]) for key in ("_fillvalue", "missing_value") if key in attrs)  # type: ignore[call-overload]
        codes = tuple(float(code) for own in declared if own.dtype.kind in "iuf" for code in own)
        return cls(values, carried, source, clock, codes, findings, of_pint)  # type: ignore[arg-type]


def require_own_unit(unit: str | None, of_pint: str | None) -> None:
    """The unit of a pint array is never out of date, so no argument takes its place."""
    if unit and of_pint and not same_unit(unit, of_pint):
        raise FatigueError(f"unit: the pint array is in '{of_pint}'; convert it, or give its magnitude")


def floats(values: Any, codes: tuple[float, ...]) -> Floats:
    """Some of a signal's values in memory, as float64 with NaN where they are masked or equal to a code."""
    array: Floats = np.ma.filled(np.asanyarray(values).astype(np.float64, copy=False), np.nan)
    for code in filter(np.isfinite, codes):
        array = np.where(np.abs(array - code) <= code_tolerance(code), np.nan, array)
    return np.ascontiguousarray(array)


def assumed_rate(consequence: str) -> Finding:
    """The finding that the rate was assumed, and that `consequence` rests on it."""
    fact = f"The signal has no time, so it was taken as sampled at 1 Hz. {consequence} on that rate"
    return Finding.of(Code.RATE_ASSUMED, fact, "Give sample_rate, or put the times in the signal's index.")


def _label(x: Any, attrs: Mapping[str, object]) -> tuple[str | None, UnitSource]:
    if unit := clean_unit(attrs.get("units")):
        # xarray drops the encoding in arithmetic, and keeps it in a selection.
        return unit, "stated" if "source" in getattr(x, "encoding", ()) else "attribute"
    name = getattr(x, "name", None) if hasattr(x, "loc") else None
    # A header of two rows gives a column the name (quantity, unit).
    in_name = split_unit(name)[1] if isinstance(name, str) else None
    if isinstance(name, tuple) and kind(last := str(name[-1])) in ("stress", "strain"):
        in_name = clean_unit(last)
    return unit_of(attrs) or (in_name if in_name and kind(in_name) else None), "hint"


def _values(x: Any) -> tuple[Any, str | None]:
    """The numbers of `x`, and their unit if pint holds them."""
    if hasattr(x, "data_vars") or isinstance(x, Mapping) or (hasattr(type(x), "columns") and np.ndim(x) == 2):
        names = ", ".join(map(str, list(getattr(x, "columns", x))[:30]))
        raise FatigueError(f"{_WANTED}: one series, not {type_name(x)}; select one channel of: {names}")
    if hasattr(x, "to_dask_array"):
        values = x.astype("float64") if x.dtype.kind in "biuf" else x
        values = values.to_dask_array(lengths=True)
    else:
        values = x.data if hasattr(x, "coords") else x
    if hasattr(getattr(x, "dtype", None), "units"):  # A column of pint-pandas.
        values = x.values.quantity
    values, unit = magnitude_and_unit(values) if is_quantity(values) else (values, None)
    try:
        if not hasattr(values, "compute_chunk_sizes"):
            values = _in_memory(values)
        if values.dtype.kind not in "biuf":
            raise TypeError(f"its values are of type {values.dtype.name}")
    except (TypeError, ValueError) as error:
        reason = error if isinstance(x, list | tuple) or hasattr(x, "dtype") else f"it is {type_name(x)}"
        raise FatigueError(f"{_WANTED}: {reason}") from None
    if values.ndim != 1:
        raise FatigueError(
            f"the signal must be one series, of one dimension, but its shape is {values.shape}; select one "
            "channel"
        )
    return values.compute_chunk_sizes() if np.isnan(values.shape[0]) else values, unit


def _in_memory(values: Any) -> Any:
    if values is None:
        raise TypeError
    array = np.asanyarray(values)
    if array.dtype.kind != "O":
        return array
    return (
        values.to_numpy(np.float64, na_value=np.nan) if hasattr(values, "isna") else array.astype(np.float64)
    )

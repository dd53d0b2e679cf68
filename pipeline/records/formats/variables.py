"""Arrays in binary files, and what their attributes say by the CF and other conventions."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import chain
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import NS
from pipeline.records.clock.axes import Regular, Stamped, Term, exact_step, unit_size
from pipeline.records.clock.stamps import NO_TIME, epoch_of, stamp_kind
from pipeline.records.faults import Fault
from pipeline.records.names import clean_unit
from pipeline.records.settings import ReadSettings
from pipeline.units import quantity

Attributes = Mapping[str, object]

_RATES = ("sample_rate", "samplerate", "sampling_rate", "samplingrate", "sampling_frequency", "fs", "srate")
_STEPS = ("dt", "delta", "delta_t", "time_step", "sample_interval", "sampling_interval")
_STARTS = ("start_time", "starttime", "start", "t0")
_TIMING = (*_RATES, *_STEPS, *_STARTS)
_UNITS = ("units", "unit", "yunit", "unit_string")
_SINCE = re.compile(
    r"\s*(\S+)\s+since\s+(\d{1,4})-(\d\d?)-(\d\d?)(?:[T ]+(\d\d?)(?::(\d\d?)(?::(\d\d?)(?:\.(\d*))?)?)?)?"
    r"\s*(?:Z|UTC|GMT)?\s*(?:([-+]?)(\d\d?):?(\d\d)?)?\s*"
)


@dataclass
class Variable:
    """An array in a file, read only when it is sliced."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[tuple[Any, ...]], NDArray[Any]]
    attrs: Attributes = field(default_factory=dict)
    dims: tuple[str, ...] = ()
    """The names of its dimensions, if they have names."""
    chunks: tuple[int, ...] | None = None
    axis: Regular | None = None
    """Its times, where the format gives each array its own."""
    zoned: bool = False
    """Whether its dates are in UTC."""
    fill: float | None = None
    """What the format itself leaves in the place of missing values, besides any code in `attrs`."""
    refusal: str = ""
    """Why its values cannot be had, as words that follow its name, with a remedy."""

    @property
    def unit(self) -> str | None:
        return unit_of(self.attrs)


def unit_of(attrs: Attributes) -> str | None:
    """Return the unit that an array's attributes state."""
    return clean_unit(_first(attrs, _UNITS))


def _first(attrs: Attributes, keys: tuple[str, ...]) -> object:
    return next((attrs[key] for key in keys if key in attrs), None)


def plain_attrs(attrs: Attributes) -> dict[str, object]:
    """Give attributes lower-case names, and turn bytes into str and one-element arrays into their element."""
    return {str(key).lower(): _plain(value) for key, value in attrs.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return value.decode("latin-1")
    return value


def timing_attrs(attrs: Attributes) -> dict[str, object]:
    """Pick those attributes of a file or group that hold for the arrays in it: rate, step and start."""
    return plain_attrs({key: value for key, value in attrs.items() if str(key).lower() in _TIMING})


def inherit(outer: Attributes, own: Attributes) -> dict[str, object]:
    """Add to an array's `own` attributes the timing of its group, unless it has a rate or start itself."""
    plain = plain_attrs(own)
    beaten = {key for keys in (_RATES + _STEPS, _STARTS) if not plain.keys().isdisjoint(keys) for key in keys}
    return {key: value for key, value in outer.items() if key not in beaten} | plain


def stated_timing(attrs: Attributes, settings: ReadSettings) -> Regular | None:
    """Return the axis that attributes such as sample_rate, or delta and start, describe."""
    size = unit_size(str(attrs.get("xunit", "s")))
    rate, step, start = _first(attrs, _RATES), _first(attrs, _STEPS), _first(attrs, _STARTS)
    try:
        seconds = 1 / quantity(rate, "Hz") if rate is not None else quantity(step, "s") * (size or 0) / NS
    except (ValueError, TypeError, ZeroDivisionError):  # not every "delta" is a time step
        return None
    if seconds <= 0:
        return None
    if isinstance(start, str) and stamp_kind(start) in ("date", "stamp"):
        return Regular(exact_step(seconds), settings.instant(start), "calendar")
    if isinstance(start, int | float) and np.isfinite(start):
        size = next((unit for unit in (10**6, 10**3, 1) if 6e17 < start * unit < 5e18), size)
        origin = round(start * (size or NS) / 1000) * 1000
        return Regular(exact_step(seconds), origin, "calendar" if origin > 6e17 else "relative")
    return Regular(exact_step(seconds))


def cf_axis(name: str, attrs: Attributes) -> Stamped | None:
    """Return the axis of a variable in units such as "seconds since 1970-01-01", which is UTC."""
    units = str(attrs.get("units", ""))
    if " since " not in units:
        return None
    match, calendar = _SINCE.fullmatch(units), str(attrs.get("calendar", "standard")).lower()
    size = unit_size(units.split()[0])
    if size and not re.search(r"\d", units):
        return Stamped((Term(name, size),), "relative")
    if not (match and size):
        raise Fault(f"the unit of '{name}', '{units}', is not understood. Use \"seconds since 1970-01-01\".")
    year, month, day, hour, minute, second = (int(number or 0) for number in match.groups()[1:7])
    if calendar != "proleptic_gregorian" and (calendar not in ("standard", "gregorian") or year < 1583):
        raise Fault(f"'{name}' counts '{units}' in the {calendar} calendar. Save it with Gregorian dates.")
    offset = (int(match[10] or 0) * 60 + int(match[11] or 0)) * (-1 if match[9] == "-" else 1)
    within_day = ((hour * 60 + minute - offset) * 60 + second) * NS + int((match[8] or "").ljust(9, "0")[:9])
    return Stamped((Term(name, size),), "calendar", epoch_of(date(year, month, day)) + within_day)


def unpack(raw: NDArray[Any], variable: Variable) -> tuple[NDArray[Any], bool]:
    """Turn stored numbers into values: mask the missing ones, and apply scale and offset in float64.

    Also tell whether any number besides the codes for missing values lay outside the valid range.
    """
    attrs, missing, raw = variable.attrs, np.ma.getmask(raw), np.ma.getdata(raw)
    if raw.dtype.kind not in "iuf":
        return raw, False
    stated = (np.asarray(attrs.get(key, ())).ravel() for key in ("_fillvalue", "missing_value"))
    numbers = (
        code for code in chain(*stated, [variable.fill]) if code is not None and not isinstance(code, str)
    )
    for code in {code for code in numbers if code == code}:
        coded = raw == (raw.dtype.type(code) if raw.dtype.kind == "f" else code)
        missing = missing | coded if coded.any() else missing
    if _is_unsigned(attrs) and raw.dtype.kind == "i":
        raw = raw.astype(f"u{raw.itemsize}")
    invalid = False
    if limits := _valid_range(attrs, variable.dtype):
        outside = ((raw < limits[0]) | (raw > limits[1])) & ~missing
        missing, invalid = missing | outside, bool(outside.any())
    if "scale_factor" in attrs or "add_offset" in attrs:
        raw = raw.astype(np.float64) * np.asarray(attrs.get("scale_factor", 1)) + attrs.get("add_offset", 0)
    return mask(raw, np.asarray(missing)) if missing.any() else raw, invalid


def _is_unsigned(attrs: Attributes) -> bool:
    return str(attrs.get("_unsigned")).lower() == "true"


def _valid_range(attrs: Attributes, stored: np.dtype[Any]) -> list[Any]:
    """Return the lowest and highest valid number as stored (CF 2.5.1), or nothing if no limit is stated."""
    if attrs.keys().isdisjoint(("valid_range", "valid_min", "valid_max")):
        return []
    given: list[Any] = np.ravel(cast(Any, attrs.get("valid_range", ()))).tolist()
    given = given if len(given) == 2 else [attrs.get("valid_min"), attrs.get("valid_max")]
    stated = {end: limit for end, limit in enumerate(given) if isinstance(limit, int | float)}
    if stored.kind == "f":
        with np.errstate(over="ignore"):
            stated = {end: stored.type(limit) for end, limit in stated.items()}
    elif all(isinstance(limit, int) for limit in stated.values()):
        if _is_unsigned(attrs):
            stated = {end: limit % 256**stored.itemsize for end, limit in stated.items()}
    elif scale := float(cast(Any, attrs.get("scale_factor", 1))):
        # Floats beside packed integers are limits of the unpacked values, if the integers can reach them.
        offset, reach = float(cast(Any, attrs.get("add_offset", 0))), 256**stored.itemsize
        packed = {end ^ (scale < 0): (limit - offset) / scale for end, limit in stated.items()}
        if any(limit % 1 for limit in stated.values()) or all(abs(at) <= reach for at in packed.values()):
            stated = {end: at + (0.01 if end else -0.01) for end, at in packed.items()}
    return [stated.get(0, -np.inf), stated.get(1, np.inf)]


def mask(values: NDArray[Any], missing: NDArray[np.bool_]) -> NDArray[Any]:
    """Put NaN where values are missing. Counts of ns stay integers, and get NO_TIME."""
    if values.dtype == np.int64 and np.abs(values[~missing]).max(initial=0) > 2**53:
        return np.where(missing, NO_TIME, values)
    return np.where(missing, np.nan, values)


def in_memory(name: str, array: NDArray[Any], attrs: Attributes) -> list[Variable]:
    return split_fields(Variable(name, array.shape, array.dtype, array.__getitem__, attrs))


def split_fields(variable: Variable) -> list[Variable]:
    """Split an array of records into one variable for each field."""
    if variable.dtype.names is None:
        return [variable]

    def part(name: str) -> Variable:
        full = f"{variable.name}/{name}".lstrip("/")
        dtype, attrs = variable.dtype[name], timing_attrs(variable.attrs)
        return Variable(full, variable.shape, dtype, lambda index: variable.read(index)[name], attrs)

    return [part(name) for name in variable.dtype.names if not variable.dtype[name].shape]

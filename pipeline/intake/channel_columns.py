"""The columns of a DataFrame, a Dataset or an array of two dimensions, each with its name and its times."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pipeline.errors import FatigueError, faults_in
from pipeline.intake.sample_times import names_time, read_clock
from pipeline.intake.signal import Signal
from pipeline.records.clock.stamps import stamp_kind
from pipeline.records.formats.variables import inherit, plain_attrs, timing_attrs, unit_of
from pipeline.records.names import clean_unit, is_unit, name_columns, split_unit
from pipeline.units import kind

_CHANNEL_DIMENSIONS = {"channel", "channels", "gauge", "gauges", "sensor", "sensors", "variable"}
_NAMED_AS_TIME = "is named as a time"


class GivenColumn(NamedTuple):
    name: str
    """Without its unit, as in a file."""
    signal: Signal | None
    """None if it cannot be a channel, because of its `fault`."""
    fault: str = ""


def columns_in(x: Any, sample_rate: float | str | None) -> list[GivenColumn] | None:
    """All columns but that of the time. None if `x` is no table, as one series is not."""
    if hasattr(x, "coords") and hasattr(x, "dims"):
        if not hasattr(x, "data_vars"):
            if x.ndim < 2:
                return None
            x = x.to_dataset(name="stress")
        found = _of_dataset(x, sample_rate)
    elif isinstance(x, Mapping) and not any(map(_is_time_label, x)):
        found = (_of_series(label, own, sample_rate) for label, own in x.items())
    elif (frame := _as_frame(x)) is not None:
        found = _of_frame(frame, sample_rate)
    elif (array := _as_matrix(x)) is not None:
        _require_tall(*array.shape)
        found = (_of_series(n, array[:, n], sample_rate) for n in range(array.shape[1]))
    else:
        return None
    columns = list(found)
    names = name_columns([own.name for own in columns])
    return [own._replace(name=named.name) for own, named in zip(columns, names, strict=True)]


def _as_frame(x: Any) -> Any:
    if isinstance(x, Mapping) or getattr(getattr(x, "dtype", None), "names", None):
        import pandas as pd

        try:
            return pd.DataFrame(dict(x) if isinstance(x, Mapping) else x)
        except ValueError as error:
            raise FatigueError(
                f"give the time and the channels as flat columns of one length: {error}"
            ) from None
    if not hasattr(type(x), "columns") or getattr(x, "ndim", 2) != 2:
        return None
    return x.to_pandas() if hasattr(type(x), "to_pandas") else x if hasattr(x, "iloc") else None


def _as_matrix(x: Any) -> Any:
    if isinstance(x, list | tuple) and x and np.ndim(x[0]) == 1:
        if len({np.size(row) for row in x}) > 1:
            return None
        x = np.array(x)
    if getattr(x, "ndim", 0) != 2:
        return None
    x = np.asarray(x) if isinstance(x, np.matrix) else x
    return x.compute_chunk_sizes() if np.isnan(x.shape).any() else x


def _require_tall(rows: int, columns: int) -> None:
    if columns > rows > 0:
        raise FatigueError(
            f"the table has {rows:,} rows and {columns:,} columns. Give one series, or a row for each sample "
            "and a column for each channel; x.T exchanges the two."
        )


def _text(label: object) -> str:
    """A label as a file's header would write it. Two rows of a header give (quantity, unit)."""
    if not isinstance(label, tuple):
        return str(label)
    parts = [str(part) for part in label if str(part) and not str(part).startswith("Unnamed: ")]
    unit = parts[1:] and is_unit(parts[-1]) and (clean_unit(parts.pop()) or "")
    return "/".join(parts) + (f" [{unit}]" if unit else "")


def _unit_in(label: object) -> str | None:
    unit = split_unit(_text(label))[1]
    return unit if unit and (kind(unit) or is_unit(unit)) else None


def _is_time_label(label: object) -> bool:
    """A bare "T" is a temperature as often as a time, so it is not."""
    return names_time(_text(label)) and split_unit(_text(label))[0] != "T"


def _column(label: object, signal: Signal, unit: str | None = None, shared: str | None = None) -> GivenColumn:
    """`unit` is one that the table lists for this column, and `shared` one that it gives for all."""
    if signal.unit_source != "stated":
        signal = replace(signal, unit=unit or signal.unit or _unit_in(label) or shared)
    return GivenColumn(_text(label), signal)


def _of_series(label: object, x: Any, sample_rate: float | str | None) -> GivenColumn:
    with faults_in(f"column '{_text(label)}'"):
        return _column(label, Signal.of(x, sample_rate))


def _of_frame(frame: Any, sample_rate: float | str | None) -> Iterator[GivenColumn]:
    import pandas as pd

    lazy, labels, attrs = hasattr(frame, "compute"), list(frame.columns), getattr(frame, "attrs", {})
    units = _listed_units(labels, attrs)
    attrs = {key: own for key, own in attrs.items() if key != "units" or not units}
    lengths = tuple(frame.map_partitions(len).compute()) if lazy else (len(frame),)
    _require_tall(sum(lengths), len(labels))
    head = frame.partitions[int(np.argmax(lengths))].head(1000) if lazy else frame.head(1000)
    heads = [head.iloc[:, place].dropna() for place in range(len(labels))]
    times = [place for place, own in enumerate(heads) if _holds_time(labels[place], own)]
    index_has_time = any(
        _holds_time(name, head.index.get_level_values(level).to_series())
        for level, name in enumerate(head.index.names)
    )
    if times and not index_has_time:
        stamps = frame.iloc[:, times].compute() if lazy else frame.iloc[:, times]
        levels = [pd.Index(own, name=_time_name(label, units.get(label))) for label, own in stamps.items()]
        index = pd.MultiIndex.from_arrays(levels) if levels[1:] else levels[0]
    else:
        index = frame.index.compute() if lazy else frame.index
    words = [p for p, own in enumerate(heads) if p not in times and not _holds_numbers(own)]
    _refuse_long_table(index[:1000], head.iloc[:, words])
    carrier = pd.Series(np.zeros(len(index), np.bool_), index)
    carrier.attrs = attrs
    clock = read_clock(carrier, sample_rate)
    for place, label in enumerate(labels):
        if place in words:
            yield GivenColumn(_text(label), None, "does not hold numbers")
        elif place in times:
            if heads[place].dtype.kind in "iuf" and (
                index_has_time or not heads[place].is_monotonic_increasing
            ):
                yield GivenColumn(_text(label), None, _NAMED_AS_TIME)
        else:
            with faults_in(f"column '{_text(label)}'"):
                signal = Signal.on(_values_of(frame, place, lengths, attrs), clock)
            yield _column(label, signal, units.get(label) or _unit_in(label))


def _values_of(frame: Any, place: int, lengths: tuple[int, ...], attrs: dict[str, Any]) -> Any:
    if hasattr(frame, "compute"):
        own = frame[frame.columns[place]]
        return (own.astype("float64") if own.dtype.kind in "iuf" else own).to_dask_array(lengths)
    own = frame.iloc[:, place].copy(deep=False)
    own.attrs = attrs
    return own


def _listed_units(labels: list[Any], attrs: Mapping[str, Any]) -> dict[Any, str | None]:
    """The attribute `units` of a DataFrame, if it is not one unit for all columns."""
    if isinstance(units := attrs.get("units"), str | None):
        return {}
    if not isinstance(units, Mapping) or not set(units) & set(labels):
        raise FatigueError("attrs['units']: give one unit as text, or a dict of units by the columns' names")
    return {label: clean_unit(unit) for label, unit in units.items()}


def _time_name(label: object, unit: str | None) -> str:
    return _text(label) + (f" [{unit}]" if unit and not _unit_in(label) else "")


def _holds_time(label: object, head: Any) -> bool:
    if head.dtype.kind in "mM" or _is_time_label(label):
        return True
    return bool(head.dtype.kind == "O" and len(head) and stamp_kind(str(head.iloc[0]).strip()))


def _holds_numbers(head: Any) -> bool:
    """A column of text that begins with some numbers is a channel, so that it is refused for its words."""
    import pandas as pd

    if head.dtype.kind != "O" or hasattr(head.dtype, "units"):
        return bool(head.dtype.kind != "b")
    cells = head.astype(str).str.replace(",", ".")
    return not len(head) or bool(pd.to_numeric(cells, errors="coerce").notna().any())


def _refuse_long_table(index: Any, words: Any) -> None:
    """Rows that share a time and differ in a name are those of several channels."""
    for label, names in () if index.is_unique else words.items():
        if len(set(zip(index, names, strict=False))) == len(names):
            raise FatigueError(
                f"the table has a row for each time and '{_text(label)}'. Give each channel a column of its "
                f"own, as with pivot(index=TIME, columns={label!r}, values=STRESS)."
            )


def _of_dataset(dataset: Any, sample_rate: float | str | None) -> Iterator[GivenColumn]:
    times = {name: own for name, own in dataset.data_vars.items() if _marks_time(name, own)}
    first = min(times, key=lambda name: (times[name].dtype.kind not in "mM", name != "time"), default=None)
    timed = {own.dims for name, own in dataset.coords.items() if _marks_time(name, own)}
    for name, own in times.items():
        if own.dtype.kind in "iuf" and (own.dims in timed or name != first):
            yield GivenColumn(str(name), None, _NAMED_AS_TIME)
    dataset = dataset.set_coords(list(times))
    along, clocks = _time_dimensions(dataset), dict[object, Any]()
    variables = {name: own for name, own in dataset.data_vars.items() if own.ndim}
    for name, variable in variables.items():
        time = [dim for dim in variable.dims if dim in along]
        if variable.dtype.kind not in "iuf" or not time:
            yield GivenColumn(str(name), None, "does not hold numbers" if time else "does not run along time")
            continue
        if variable.ndim > 2 or len(time) > 1:
            raise FatigueError(
                f"'{name}' has the dimensions {variable.dims}. Give it one of time, and at most one of "
                "channels: select from the others, or stack them into one."
            )
        for label, own, unit in _series_in(name, variable, time[0], len(variables) == 1):
            own = own.copy(deep=False)
            own.attrs = inherit(timing_attrs(dataset.attrs), own.attrs)
            with faults_in(f"variable '{_text(label)}'"):
                # Times from a coordinate are those of its whole dimension; a rate may be the variable's own.
                if time[0] not in clocks or clocks[time[0]][0].ticks is None:
                    clocks[time[0]] = read_clock(own, sample_rate)
                signal = Signal.on(own, clocks[time[0]])
            yield _column(label, signal, unit, unit_of(plain_attrs(dataset.attrs)))


def _marks_time(name: object, variable: Any) -> bool:
    return variable.dtype.kind in "mM" or _is_time_label(name)


def _time_dimensions(dataset: Any) -> set[Any]:
    """Those that a name or a coordinate marks as time, or else the longest that is not one of channels."""
    dims = {dim for own in dataset.data_vars.values() for dim in own.dims} - _CHANNEL_DIMENSIONS
    timed = {dim for dim in dims if _is_time_label(dim)} | {
        own.dims[0] for name, own in dataset.coords.items() if own.ndim == 1 and _marks_time(name, own)
    }
    if timed & dims:
        return timed & dims
    longest = max((dataset.sizes[dim] for dim in dims), default=0)
    return {dim for dim in dims if dataset.sizes[dim] == longest}


def _series_in(name: Any, variable: Any, time: Any, alone: bool) -> Iterator[tuple[Any, Any, str | None]]:
    """Each series with its label, and the unit that a coordinate `units` or its label gives it."""
    if variable.ndim == 1:
        yield name, variable, None
        return
    (across,) = set(variable.dims) - {time}
    for place, label in enumerate(variable[across].values.tolist()):
        own = variable.isel({across: place})
        units = [clean_unit(own[key].item()) for key in ("units", "unit") if key in own.coords]
        yield label if alone else f"{name}/{_text(label)}", own, next(iter(units), _unit_in(label))

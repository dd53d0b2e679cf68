"""Variables of any shape, sorted into tables of series along time."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import suggest
from pipeline.records.clock.axes import Cells, Regular, Stamped, unit_size
from pipeline.records.clock.stamps import Instants, as_instants, stamp_kind
from pipeline.records.clock.time_names import is_time_name
from pipeline.records.faults import Fault, Undecided
from pipeline.records.files.opening import digest
from pipeline.records.formats.variables import Variable, cf_axis, stated_timing, unpack
from pipeline.records.names import MAX_COLUMNS, Column, find_name, some_of, split_unit
from pipeline.records.reader import FileTable, Part, Reader, Rows
from pipeline.records.settings import ReadSettings
from pipeline.units import kind as kind_of_unit

MAX_ROWS = 10**11
PIECE_ROWS = 1 << 18
_PIECE_VALUES = 1 << 22


class Series(NamedTuple):
    """One line through a variable. `place` has None in the place of time."""

    variable: Variable
    place: tuple[int | None, ...]

    @property
    def along(self) -> int:
        return self.place.index(None)

    @property
    def chunk(self) -> int:
        return self.variable.chunks[self.along] if self.variable.chunks else 1

    def rows(self, begin: int, stop: int) -> tuple[int | slice, ...]:
        return tuple(slice(begin, stop) if at is None else at for at in self.place)


class SeriesReader(Reader):
    """Reads any format that can list its arrays as variables."""

    def __init__(self, variables: Sequence[Variable], settings: ReadSettings) -> None:
        self.settings = settings
        self.variables = {v.name: v for v in variables if v.shape and v.dtype.kind in "iufbMmSUOT"}
        self.series: dict[str, Series] = {}
        self.lengths: list[int] = []
        self.notes: list[str] = []
        self._remarks: dict[str, None] = {}
        self._held: dict[str, tuple[int, int, NDArray[Any]]] = {}
        self._parts: dict[int, list[Part]] = {}
        timers = [v for v in self.variables.values() if _is_time(v, settings)]
        groups: dict[tuple[str | None, Regular | None, int], list[tuple[Variable, int]]] = {}
        untimely: dict[str, str] = {}
        for variable in self.variables.values():
            timer, along = _timer_of(variable, timers)
            axis = None if timer else variable.axis or stated_timing(variable.attrs, settings)
            if not (timer or axis) and self._is_label(variable, timers):
                continue
            if not timer and settings.time != "none" and (other := self._other_axis(variable, along)):
                untimely[variable.name] = other
            else:
                length = timer.shape[0] if timer and timer.dims else variable.shape[along]
                groups.setdefault((timer.name if timer else None, axis, length), []).append((variable, along))
        for kind in ("number", "text"):  # Words alone count only where there is nothing else.
            self.tables = [table for key, own in groups.items() if (table := self._table(own, kind, *key))]
            if self.tables:
                break
        if untimely and not self.tables:
            name, other = next(iter(untimely.items()))
            raise Undecided(
                f"'{name}' runs along {other}, and not along time, so it holds no load history. If its "
                'values are samples in time all the same, set time = "none" and sample_rate under [input].'
            )
        self.notes += [f"left out, as they do not run along time: {some_of(untimely, 3)}"] if untimely else []
        self._timers = {timer.name for timer in timers}
        self._refuse_unless_some_can_be_read(list(self.series))

    def _refuse_unless_some_can_be_read(self, names: Sequence[str]) -> None:
        """Among channels that can be read, one that cannot is only missing, so that the others count."""
        variables = [self.series[name].variable for name in names]
        if refused := [variable for variable in variables if variable.refusal]:
            others = [v for v in variables if not v.refusal and v.name not in self._timers]
            if not others or refused[0].name in self._timers:
                raise Fault(f"'{refused[0].name}' {refused[0].refusal}")

    def _other_axis(self, variable: Variable, along: int) -> str | None:
        """Name the frequency or length that a variable runs along, as a spectrum or a profile does."""
        coordinate = self._coordinate(variable, along) if variable.dims else None
        unit = str(variable.attrs.get("xunit") or (coordinate and coordinate.unit) or "s")
        if not unit_size(unit) and kind_of_unit(unit) in ("frequency", "length"):
            return f"'{coordinate.name}' in {unit}" if coordinate else f"an axis in {unit}"
        named = variable.dims and variable.dims[along].lower() in ("freq", "frequency", "omega", "wavenumber")
        return f"'{variable.dims[along]}'" if named else None

    def _coordinate(self, variable: Variable, dim: int) -> Variable | None:
        name, folder = variable.dims[dim], variable.name.removesuffix(variable.name.rpartition("/")[2])
        return self.variables.get(folder + name) or self.variables.get(name)

    def _is_label(self, variable: Variable, timers: list[Variable]) -> bool:
        """Tell whether a variable with no time describes the others, as positions of sensors do."""
        if variable.dims:
            return bool(timers) or variable.dims == (variable.name.rpartition("/")[2],)
        return math.prod(variable.shape) < 2 and len(self.variables) > 1

    def _table(
        self,
        members: list[tuple[Variable, int]],
        kind: str,
        timer: str | None,
        regular: Regular | None,
        length: int,
    ) -> FileTable | None:
        others = {n for v in self.variables.values() for n in v.shape if n < max(v.shape)}
        if not timer and length in others and all(max(v.shape) == math.prod(v.shape) for v, _ in members):
            return None
        bounds = {v.attrs.get("bounds") for v, _ in members}
        columns = [c for v, along in members if v.name not in bounds for c in self._columns(v, along)]
        columns.sort(key=lambda column: self.series[column.name].variable.name != timer)
        axis: Regular | Stamped | None = cf_axis(timer, self.variables[timer].attrs) if timer else regular
        if all(c.kind != kind or c.name == timer for c in columns) or (kind == "text" and not timer):
            return None
        if length > MAX_ROWS:
            raise Fault(f"it claims {length:,} rows; the limit for one file is {MAX_ROWS:,}.")
        self.lengths.append(length)
        stated = regular or stated_timing(members[0][0].attrs, self.settings)
        rate = 1e9 / float(stated.step) if stated else None
        return FileTable(tuple(columns), None if axis and axis.clock == "none" else axis, rate)

    def _columns(self, variable: Variable, along: int) -> list[Column]:
        choices = [self._choices(variable, dim, along) for dim in range(len(variable.shape))]
        if len(self.series) + math.prod(map(len, choices)) > MAX_COLUMNS:
            raise Undecided(
                f"with '{variable.name}' it has more than {MAX_COLUMNS:,} columns, which is the limit. "
                "Choose along its other dimensions with select under [input] (--select)."
            )
        base, unit = str(variable.attrs.get("column_name", variable.name)), variable.unit
        if unit is None and "column_name" not in variable.attrs and split_unit(base)[0] not in self.variables:
            base, unit = split_unit(base)
        columns = []
        for index in product(*choices):
            said = [own[at] for own, at in zip(choices, index, strict=True) if len(own) > 1 or at is None]
            shown = [text for text in said if text != ":" or not variable.dims]
            within = ",".join(shown) if len(said) > 1 else ""
            number = str(1 + sum(at or 0 for at in index))
            name = (f"{base}[{within}]" if within else base) if base else number
            self.series[name] = Series(variable, index)
            columns.append(self._column(name, unit))
        return columns

    def _column(self, name: str, unit: str | None) -> Column:
        kind = self.series[name].variable.dtype.kind
        if kind in "iufb":
            return Column(name, unit)
        if kind in "Mm":
            return Column(name, None, "stamp" if kind == "M" else "clock", "00:00:00.0")
        example = b"".join(np.asarray(self._cells(self.series[name], 0, 1)).tolist()).decode(errors="replace")
        return Column(name, None, stamp_kind(example) or "text", example)

    def _choices(self, variable: Variable, dim: int, along: int) -> Mapping[int | None, str]:
        """Map the wanted indices along a dimension to the labels that they get in a column's name."""
        if dim == along:
            return {None: ":"}
        size = variable.shape[dim]
        if not variable.dims:
            return {at: str(at) for at in range(min(size, MAX_COLUMNS + 1))}
        name, coordinate = variable.dims[dim], self._coordinate(variable, dim)
        labels = _labels(coordinate) if coordinate and coordinate.shape[0] == size else []
        if len(set(labels)) != size:
            labels = [str(at) for at in range(size)]
        if name not in self.settings.select:
            return {at: f"{name}={label}" for at, label in enumerate(labels)}
        wanted = self.settings.select[name]
        label = wanted if isinstance(wanted, str) else f"{wanted:.15g}"
        if label not in labels:
            raise Undecided(f"select: there is no {name} '{label}'. {suggest(label, labels)}")
        return {labels.index(label): label}

    def parts(self, table: int, counted: bool = False) -> list[Part]:
        if table not in self._parts:
            parts = even_parts(table, self.lengths[table], self.part_rows(table))
            self._parts[table] = [p._replace(token=t) for p, t in zip(parts, self.tokens(parts), strict=True)]
        return self._parts[table]

    def part_rows(self, table: int) -> int:
        """Choose the rows in a part: about PIECE_ROWS, fewer for a wide table, and in whole chunks."""
        columns = self.tables[table].columns
        channels = [c for c in columns if not is_time_name(c.name)] or columns
        chunk = max(self.series[column.name].chunk for column in channels)
        rows = min(PIECE_ROWS, _PIECE_VALUES // len(columns))
        return rows if chunk > 16 * PIECE_ROWS else max(rows // chunk, 1) * chunk

    def tokens(self, parts: list[Part]) -> list[int]:
        """Return a digest of the content of each part."""
        tokens = []
        for part in parts:
            table = self.tables[part.table]
            names = [c.name for c in table.columns if not self.series[c.name].variable.refusal]
            tokens.append(content_token(table, self.read(part, names)))
        return tokens

    def read(self, part: Part, names: Sequence[str]) -> Rows:
        several = len(names) > 4
        self._refuse_unless_some_can_be_read(names)
        self._remarks.clear()
        cells = {name: self._cells(self.series[name], part.begin, part.stop, several) for name in names}
        return Rows(part.rows, cells, tuple(self._remarks))

    def _cells(self, series: Series, begin: int, stop: int, several: bool = False) -> Cells:
        variable = series.variable
        if variable.refusal:
            self._remarks[f"'{variable.name}' is not read: it {variable.refusal}"] = None
            return np.full(stop - begin, np.nan)
        raw = self._slice(series, begin, stop, several)
        if raw.dtype.kind in "Mm":
            return as_instants(np.asarray(raw), variable.zoned)
        if raw.dtype.kind in "SUOT":
            return np.array([_text(cell).encode() for cell in np.asarray(raw).tolist()], "S")
        values, invalid = unpack(
            raw if raw.dtype.isnative else raw.astype(raw.dtype.newbyteorder()), variable
        )
        if invalid:
            self._remarks[f"values of '{variable.name}' outside its stated valid range are missing"] = None
        if len(values) < stop - begin:
            if not variable.dims:
                raise Fault(f"'{variable.name}' ends early: the file is cut short. Copy it again.")
            return np.append(values, np.full(stop - begin - len(values), np.nan))
        return values

    def _slice(self, series: Series, begin: int, stop: int, several: bool) -> NDArray[Any]:
        """Read rows of a series. Whole chunks, with all their columns if few, are kept for the next call."""
        variable, chunk, length = series.variable, series.chunk, series.variable.shape[series.along]
        across = math.prod(variable.shape) // max(length, 1)
        held = self._held.get(variable.name)
        if held is None or not held[0] <= begin < stop <= held[1]:
            low, high = begin // chunk * chunk, min(-(-stop // chunk) * chunk, length)
            if (across > 1 and not several) or across * (high - low) > 4 * _PIECE_VALUES:
                return np.asanyarray(variable.read(series.rows(begin, stop)))
            whole = tuple(slice(low, high) if at is None else slice(None) for at in series.place)
            held = self._held[variable.name] = (low, high, np.asanyarray(variable.read(whole)))
        return held[2][series.rows(begin - held[0], stop - held[0])]


def even_parts(table: int, length: int, rows: int) -> list[Part]:
    """Cut a table of `length` rows into parts of `rows`, which have no tokens yet."""
    edges = [(begin, min(begin + rows, length)) for begin in range(0, length, rows)]
    return [Part(table, begin, stop, 0, begin, stop - begin) for begin, stop in edges]


def content_token(table: FileTable, rows: Rows) -> int:
    token = digest(table, rows.count)
    for cells in rows.cells.values():
        values = cells.time if isinstance(cells, Instants) else cells
        token = digest(token, content=np.ascontiguousarray(values))
    return token


def _text(cell: Any) -> str:
    return (cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)).strip()


def _labels(coordinate: Variable) -> list[str]:
    values = np.asarray(coordinate.read((slice(None),) * len(coordinate.shape)))
    if values.ndim > 1:  # netCDF 3 keeps names as rows of characters
        return [_text(b"".join(row)) for row in values.tolist()] if values.dtype.kind == "S" else []
    if values.dtype.kind == "f":
        return [f"{float(str(value)):.15g}" for value in values]
    return [_text(value) for value in values.tolist()]


def _is_time(variable: Variable, settings: ReadSettings) -> bool:
    name, attrs = variable.name.rpartition("/")[2], variable.attrs
    if max(variable.shape) != math.prod(variable.shape):
        return False
    if isinstance(settings.time, str) and find_name(settings.time, [variable.name]):
        return True
    if variable.dtype.kind in "Mm" or " since " in str(attrs.get("units")) or attrs.get("axis") == "T":
        return True
    return is_time_name(split_unit(name)[0]) or name == "t"


def _timer_of(variable: Variable, timers: list[Variable]) -> tuple[Variable | None, int]:
    """Return the time variable that goes with a variable, and the dimension that they share."""
    shape, dims = variable.shape, variable.dims

    def shared(timer: Variable) -> int | None:
        if dims and timer.dims:
            return dims.index(timer.dims[0]) if timer.dims[0] in dims else None
        return shape.index(max(timer.shape)) if max(timer.shape) in shape else None

    def nearness(timer: Variable) -> tuple[int, bool, bool]:
        folder, _, name = timer.name.rpartition("/")
        dated = " since " in str(timer.attrs.get("units"))
        return len(folder) if variable.name.startswith(folder) else -1, dated, timer.dims == (name,)

    fitting = [timer for timer in timers if shared(timer) is not None]
    if variable.axis:  # its own step gives way only to dates beside it
        beside = variable.name.rpartition("/")[0]
        fitting = [t for t in fitting if t.name.rpartition("/")[0] == beside and t.dtype.kind == "M"]
    if fitting and not (variable.axis and variable.axis.clock == "calendar"):
        timer = max(fitting, key=nearness)
        return timer, shared(timer) or 0
    named = [index for index, dim in enumerate(dims) if is_time_name(dim)]
    return None, named[0] if named else shape.index(max(shape))

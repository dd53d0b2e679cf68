"""Long tables, as historians export them: one row for each sensor and time, with the sensor named
in a column.
"""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Ints
from pipeline.errors import suggest
from pipeline.records.clock.axes import Axis, Stamped
from pipeline.records.clock.resolution import takes_turns
from pipeline.records.clock.stamps import NO_TIME
from pipeline.records.clock.time_names import name_words
from pipeline.records.faults import Fault, Undecided, quoted
from pipeline.records.formats.delimited import Delimited
from pipeline.records.formats.workbook import Workbook
from pipeline.records.names import MAX_COLUMNS, Column, clean_unit, find_name
from pipeline.records.reader import HEAD_ROWS, FileTable, Part, Reader, Rows, take
from pipeline.records.settings import ReadSettings

_THING = (
    "sensor|tag|channel|chan|kanal|gauge|gage|signal|point|var|variable|parameter|metric|field"
    "|messstelle|item"
)
_PLACE = "node|element|station|device|location|position|depth|height|elevation|radius|level|section|ch|[xyzr]"
_SENSOR = re.compile(f"(?:{_THING})(?:name|id|no|nr|number|code|path)?")
_SURE_SENSOR = re.compile("(?:sensor|tag|channel|kanal|gauge|gage|messstelle)(?:name|id)?")
_NUMBERED = re.compile(f"(?:{_THING}|{_PLACE})(?:id|no|nr|number|index)?|id")
_VALUE = re.compile(
    "(?:raw|var|measured|tag|sensor|v|num|numeric)?(?:value|val)|wert|messwert|reading|valeur|waarde"
)
_UNIT = re.compile("(?:eng|engineering)?units?|uom|einheit")
_QUALITY = re.compile("quality|status|qualität")
_PARTS_HELD = 32


class Pivot(NamedTuple):
    """How a long table is turned into channels."""

    keys: tuple[str, ...]
    """The columns that together name a row's sensor."""
    values: tuple[str, ...]
    quality: str | None
    sensors: tuple[tuple[str, str | None], ...] = ()
    """The label and unit of each sensor."""
    selected: bool = False
    """Whether the one sensor was chosen with `select`, so that columns keep their names."""

    @property
    def aliases(self) -> dict[str, str]:
        """The channels of a file's only sensor, which are second names for its columns."""
        return self.channels(self.sensors[0][0]) if len(self.sensors) == 1 and not self.selected else {}

    def channels(self, label: str) -> dict[str, str]:
        """Map the channels of a sensor to the columns that hold them."""
        if self.selected:
            return {value: value for value in self.values}
        return {label if len(self.values) == 1 else f"{label}/{value}": value for value in self.values}


def _word(column: Column) -> str:
    return "".join(name_words(column.name))


@lru_cache(maxsize=64)
def _suspects(columns: tuple[Column, ...], timing: tuple[str, ...]) -> tuple[Column, ...]:
    """Return the columns that could name a row's sensor."""
    return tuple(
        column
        for column in columns
        if column.name not in timing
        and not _UNIT.fullmatch(word := _word(column))
        and not _QUALITY.fullmatch(word)
        and (
            column.example if column.kind == "text" else column.kind == "number" and _NUMBERED.fullmatch(word)
        )
    )


def _texts(cells: Any) -> tuple[list[str], Ints]:
    """Return the different cells of a column as text, and the number of each row's among them."""
    kinds, codes = np.unique(cells, return_inverse=True)
    texts = [k.decode(errors="replace") if isinstance(k, bytes) else f"{k:.15g}" for k in kinds.tolist()]
    return [text if text != "nan" else "" for text in texts], codes


def _labels(rows: Rows, keys: Sequence[str]) -> tuple[list[str], Ints]:
    """Return the labels in some rows, and the number of each row's among them."""
    labels, codes = [""], np.zeros(rows.count, np.int64)
    for key in keys:
        texts, own = _texts(cells := np.asarray(rows.cells[key]))
        if cells.dtype.kind == "f":
            texts = [text and f"{key}={text}" for text in texts]
        pairs, codes = np.unique(codes * len(texts) + own, return_inverse=True)
        parts = ((labels[pair // len(texts)], texts[pair % len(texts)]) for pair in pairs.tolist())
        labels = ["/".join(filter(None, both)) for both in parts]
    return labels, codes


def find_pivot(reader: Reader, axis: Axis, settings: ReadSettings) -> Pivot | None:
    """Tell whether a text file is a long table: by the names of its columns, or else by its rows."""
    if type(reader) not in (Delimited, Workbook) or not isinstance(reader, Delimited):
        return None
    columns = reader.tables[0].columns
    timing = axis.columns + axis.spare if isinstance(axis, Stamped) else ()
    suspects = _suspects(columns, timing)
    if not (suspects or settings.select) or not reader.parts(0):
        return None
    chosen = [name for key in settings.select if (name := find_name(key, (c.name for c in columns)))]
    numbers = [c for c in columns if c.kind in ("number", "empty") and c.name not in (*timing, *chosen)]
    values = [column.name for column in numbers if _VALUE.fullmatch(_word(column))]
    keys = chosen or [column.name for column in suspects if _names_sensors(column, values)]
    if not chosen and isinstance(axis, Stamped):
        edges = reader.edge_rows()
        for name in (column.name for column in suspects if column.name not in keys):
            loose = bool(values) and reader.layout.columns[reader.layout.places[name]].kind == "text"
            likely = keys or loose or _looks_long(edges, reader.layout.places, timing, name)
            if likely and _shares_times(reader, axis, keys, name, loose):
                keys.append(name)
    values = values or [c.name for c in numbers if c.name not in keys and c.kind == "number"]
    if not keys or not values:
        return None
    quality = next((c.name for c in columns if c.kind == "text" and _QUALITY.fullmatch(_word(c))), None)
    ordered = tuple(column.name for column in columns if column.name in keys)
    return Pivot(ordered, tuple(values), quality, selected=bool(chosen))


def _names_sensors(column: Column, values: list[str]) -> bool:
    """Tell whether a column's name leaves no doubt, by itself or beside a column named as values."""
    if values:
        return bool(_SENSOR.fullmatch(_word(column)))
    return column.kind == "text" and bool(_SURE_SENSOR.fullmatch(_word(column)))


def _looks_long(edges: list[list[str]], places: dict[str, int], timing: Sequence[str], name: str) -> bool:
    """Tell whether the first rows share their time, or share a label that the last row does not have."""
    if len(edges) < 3 or min(map(len, edges)) <= max(places[own] for own in (*timing, name)):
        return True
    first, second, last = (row[places[name]] for row in edges)
    return first == second != last or all(edges[0][places[own]] == edges[1][places[own]] for own in timing)


def _shares_times(reader: Reader, axis: Stamped, keys: list[str], name: str, loose: bool) -> bool:
    """Tell whether rows that differ in column `name`, but not in the `keys`, cover the same times.

    If `loose`, it is enough that the labels keep changing, as where each sensor is written on change.
    """
    parts = reader.parts(0)[: _PARTS_HELD if keys else None]
    for part, following in zip(parts, [*parts[1:], None], strict=True):
        both = part._replace(stop=following.stop) if following else part
        try:
            rows = reader.read(both, [*axis.columns, *keys, name])
            time = axis.readings(rows.cells).time
        except Fault:  # Reading the rows says where the fault is.
            return False
        outer = _labels(rows, keys)[1]
        own = (time != NO_TIME) & (outer == outer[:1])
        time, codes = time[own], _labels(rows, [name])[1][own]
        if (changes := codes[1:] != codes[:-1]).any():
            steps = np.diff(time)
            in_groups = (steps[changes] < 0).mean() > 0.8 and (steps[~changes] > 0).sum() > len(steps) / 4
            mixed = (
                loose
                and not keys
                and len(time) > 10
                and changes.mean() > 0.3
                and 3 * (codes.max() + 1) < len(time)
            )
            return bool(in_groups or mixed or ((steps == 0).any() and takes_turns(time, codes)))
    return False


class LongTable(Reader):
    """Shows each sensor of a long table as a table of its own.

    A file of one sensor keeps its columns too, so that it can be read by either name.
    """

    def __init__(self, rows: Reader, pivot: Pivot) -> None:
        self.rows, self.pivot, self.layout, self.notes = rows, pivot, rows.layout, rows.notes
        self.tables = [self._table(label, unit) for label, unit in pivot.sensors]
        self._parts: dict[str, list[Part]] = {}
        self._ends: dict[tuple[str, int], Rows] = {}
        self._held: dict[tuple[int, int], tuple[Rows, dict[str, Ints]]] = {}

    def _table(self, label: str, unit: str | None) -> FileTable:
        columns = {column.name: column for column in self.rows.tables[0].columns}
        own = [
            Column(name, unit or columns[value].unit) for name, value in self.pivot.channels(label).items()
        ]
        others = [
            c if self.pivot.aliases or c.kind not in ("number", "empty") else c._replace(kind="text")
            for c in columns.values()
        ]
        names = {column.name for column in own}
        return FileTable((*(column for column in others if column.name not in names), *own))

    def survey(self, timing: Sequence[str], settings: ReadSettings) -> None:
        """Read the whole file once, to learn its sensors and the parts that hold each."""
        pivot, columns = self.pivot, self.rows.tables[0].columns
        unit = next((c.name for c in columns if c.kind == "text" and _UNIT.fullmatch(_word(c))), None)
        units: dict[str, str | None] = {}
        for part in self.rows.parts(0):
            rows = self.rows.read(part, [*timing, *pivot.keys, *filter(None, [unit])])
            for label, own in _by_label(rows, pivot.keys):
                known = self._parts.setdefault(label, [])
                ends = np.append(own[:-1][: 1 if known else HEAD_ROWS], own[-1])
                self._ends[label, part.begin] = Rows(
                    len(ends), {n: take(rows.cells[n], ends) for n in timing}
                )
                known.append(part._replace(row=known[-1].row + known[-1].rows if known else 0, rows=len(own)))
                said = map(clean_unit, _texts(np.asarray(rows.cells[unit])[own])[0]) if unit else ()
                units[label], *others = sorted(filter(None, {units.get(label), *said})) or [None]
                if others:
                    raise Fault(
                        f"{quoted(label)} is given in both {units[label]} and "
                        f"{others[0]}. Export it in one unit."
                    )
                if len(units) * len(pivot.values) > MAX_COLUMNS:
                    raise Fault(
                        f"'{pivot.keys[0]}' names more than {MAX_COLUMNS:,} channels, which is the limit."
                    )
        if "" in units:
            nameless = sum(part.rows for part in self._parts[""])
            self.notes = [*self.notes, f"rows with no '{pivot.keys[0]}' were left out: {nameless:,}"]
            del units[""]
        if pivot.selected:
            units = {label: units[label] for label in [_selected(pivot.keys, list(units), settings)]}
        self.pivot = pivot._replace(sensors=tuple(units.items()))
        self.tables = [self._table(label, own) for label, own in units.items()]

    def parts(self, table: int, counted: bool = False) -> list[Part]:
        return [part._replace(table=table) for part in self._parts[self.pivot.sensors[table][0]]]

    def _rows_of(self, part: Part, columns: Sequence[str]) -> tuple[Rows, Ints]:
        """Read a part once for all its sensors, and find the rows of this one."""
        key, pivot = (part.begin, part.stop), self.pivot
        if key not in self._held or not self._held[key][0].cells.keys() >= set(columns):
            rows = self.rows.read(part, list(dict.fromkeys([*columns, *pivot.keys])))
            groups = dict(_by_label(rows, pivot.keys))
            self._held[key] = rows._replace(cells={name: rows.cells[name] for name in columns}), groups
            for old in list(self._held)[:-_PARTS_HELD]:
                del self._held[old]
        rows, groups = self._held[key]
        return rows, groups.get(pivot.sensors[part.table][0], np.empty(0, np.int64))

    def read(self, part: Part, names: Sequence[str]) -> Rows:
        channels = self.pivot.channels(self.pivot.sensors[part.table][0])
        measured = [name for name in names if name in channels]
        quality = [self.pivot.quality] if self.pivot.quality and measured else []
        rows, own = self._rows_of(part, [*(channels.get(name, name) for name in names), *quality])
        cells, notes = {name: take(rows.cells[channels.get(name, name)], own) for name in names}, rows.notes
        if quality and (bad := _is_bad(np.asarray(rows.cells[quality[0]])[own])).any():
            cells |= {name: np.where(bad, np.nan, np.asarray(cells[name])) for name in measured}
            notes += (f"values of '{measured[0]}' that are marked as bad read as missing: {bad.sum():,}",)
        return Rows(len(own), cells, notes)

    def ends(self, part: Part, names: Sequence[str]) -> Rows:
        label = self.pivot.sensors[part.table][0]
        known = self._ends.get((label, part.begin))
        whole = any(own.begin == part.begin and own.stop == part.stop for own in self._parts.get(label, ()))
        return known if known and whole and known.cells.keys() >= set(names) else super().ends(part, names)

    def place(self, part: Part, row: int) -> str:
        return self.rows.place(part, int(self._rows_of(part, ())[1][row]))

    def facts(self) -> dict[str, str]:
        return self.rows.facts()


def by_sensor(
    reader: Reader, axes: dict[int, Axis], settings: ReadSettings
) -> tuple[Reader, dict[int, Axis]]:
    """Return a long table as one table for each sensor, with their axes, and any other file as it is."""
    if len(axes) > 1 or 0 not in axes or (pivot := find_pivot(reader, axes[0], settings)) is None:
        return reader, axes
    long = LongTable(reader, pivot)
    long.survey(axes[0].columns if isinstance(axes[0], Stamped) else (), settings)
    return (long, dict.fromkeys(range(len(long.tables)), axes[0])) if long.tables else (reader, axes)


def pivoted(reader: Reader, pivot: Pivot | None) -> Reader:
    """Show a file that is opened again as its probe saw it."""
    return LongTable(reader, pivot) if pivot else reader


def _by_label(rows: Rows, keys: Sequence[str]) -> Iterator[tuple[str, Ints]]:
    """Yield each label with the numbers of its rows, in the order in which the labels first come."""
    labels, codes = _labels(rows, keys)
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    yield from sorted(zip(labels, groups, strict=False), key=lambda pair: int(pair[1][0]))


def _is_bad(cells: NDArray[np.bytes_]) -> NDArray[np.bool_]:
    texts, codes = _texts(cells)
    return np.array([text.lower().startswith("bad") for text in texts], bool)[codes]


def _selected(keys: Sequence[str], labels: list[str], settings: ReadSettings) -> str:
    wanted = {
        find_name(key, keys): v if isinstance(v, str) else f"{v:.15g}" for key, v in settings.select.items()
    }
    for label in labels:
        if re.fullmatch("/".join(f"(?:{re.escape(key)}=)?{re.escape(wanted[key])}" for key in keys), label):
            return label
    asked = "/".join(wanted[key] for key in keys)
    raise Undecided(f"select: there is no {keys[0]} '{asked}'. {suggest(asked, labels)}")

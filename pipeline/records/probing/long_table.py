"""Long tables, as historians export them: one row for each sensor and time, with the sensor named
in a column.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Ints
from pipeline.errors import suggest
from pipeline.records.clock.axes import Axis, Stamped
from pipeline.records.faults import Fault, Undecided, quoted
from pipeline.records.names import MAX_COLUMNS, Column, clean_unit, find_name
from pipeline.records.probing.pivot import Pivot, distinct_cells, find_pivot, row_labels
from pipeline.records.reader import HEAD_ROWS, FileTable, Part, Reader, Rows, take
from pipeline.records.settings import ReadSettings

_PARTS_HELD = 32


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
        others = [c._replace(unit=unit or c.unit) if c.name in self.pivot.values else c for c in others]
        names = {column.name for column in own}
        return FileTable((*(column for column in others if column.name not in names), *own))

    def survey(self, timing: Sequence[str], settings: ReadSettings) -> None:
        """Read the whole file once, to learn its sensors and the parts that hold each."""
        pivot, unit = self.pivot, self.pivot.unit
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
                said = map(clean_unit, distinct_cells(np.asarray(rows.cells[unit])[own])[0]) if unit else ()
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
        measured = [name for name in names if channels.get(name, name) in self.pivot.values]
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
    labels, codes = row_labels(rows, keys)
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    yield from sorted(zip(labels, groups, strict=False), key=lambda pair: int(pair[1][0]))


def _is_bad(cells: NDArray[np.bytes_]) -> NDArray[np.bool_]:
    texts, codes = distinct_cells(cells)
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

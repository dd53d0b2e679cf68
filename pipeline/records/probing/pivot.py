"""Telling a long table from a plain one, and which of its columns name the sensor and hold the values."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pipeline.arrays import Ints
from pipeline.records.clock.axes import Axis, Stamped
from pipeline.records.clock.resolution import takes_turns
from pipeline.records.clock.stamps import NO_TIME
from pipeline.records.clock.time_names import name_words
from pipeline.records.faults import Fault
from pipeline.records.formats.delimited import Delimited
from pipeline.records.formats.workbook import Workbook
from pipeline.records.names import Column, find_name
from pipeline.records.reader import Reader, Rows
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
_PARTS_SEARCHED = 4
"""How far to look for a second column that tells apart the rows of one sensor."""


class Pivot(NamedTuple):
    """How a long table is turned into channels."""

    keys: tuple[str, ...]
    """The columns that together name a row's sensor."""
    values: tuple[str, ...]
    quality: str | None
    unit: str | None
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


@lru_cache(maxsize=4096)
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


def distinct_cells(cells: Any) -> tuple[list[str], Ints]:
    """Return the different cells of a column as text, and the number of each row's among them."""
    kinds, codes = np.unique(cells, return_inverse=True)
    texts = [k.decode(errors="replace") if isinstance(k, bytes) else f"{k:.15g}" for k in kinds.tolist()]
    return [text if text != "nan" else "" for text in texts], codes


def row_labels(rows: Rows, keys: Sequence[str]) -> tuple[list[str], Ints]:
    """Return the labels in some rows, and the number of each row's among them."""
    labels, codes = [""], np.zeros(rows.count, np.int64)
    for key in keys:
        texts, own = distinct_cells(cells := np.asarray(rows.cells[key]))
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
    unit = next((c.name for c in columns if c.kind == "text" and _UNIT.fullmatch(_word(c))), None)
    ordered = tuple(column.name for column in columns if column.name in keys)
    return Pivot(ordered, tuple(values), quality, unit, selected=bool(chosen))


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
    parts = reader.parts(0)[: _PARTS_SEARCHED if keys else None]
    for part, following in zip(parts, [*parts[1:], None], strict=True):
        both = part._replace(stop=following.stop) if following else part
        try:
            rows = reader.read(both, [*axis.columns, *keys, name])
            time = axis.times(rows.cells) if axis.zone else axis.readings(rows.cells).time
        except Fault:  # Reading the rows says where the fault is.
            return False
        outer = row_labels(rows, keys)[1]
        own = (time != NO_TIME) & (outer == outer[:1])
        time, codes = time[own], row_labels(rows, [name])[1][own]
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

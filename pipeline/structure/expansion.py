"""From the config as it is written to one whole table for each channel.

A channel's keys come in layers, of which the later win: [channel_defaults], the patterns that match its
column, its row in the sheet of gauges, and its own table. Patterns need the columns of the input, so a
config is expanded twice: as a draft when it is loaded, and in full once the files have been looked at.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple, Self

from pipeline.errors import FatigueError, faults_in, suggest
from pipeline.findings import Code, Finding
from pipeline.json_form import Json
from pipeline.records.names import find_name, some_of
from pipeline.settings import Names, Settings, listed
from pipeline.structure.gauge_sheet import GaugeSheet, read_gauge_sheet
from pipeline.structure.patterns import has_wildcard, matching, narrowness
from pipeline.units import kind

Columns = Mapping[str, str | None]
"""The columns of the input, with their units."""

_SOURCES = ("column", "combine")
_RIVALS = (_SOURCES, ("modulus", "gain", "transfer"), ("files", "table"))
_WHOLE = ("combine", "transfer")
_ADDED = ("missing", "exclude", "ignore")


def with_defaults(table: Mapping[str, Any], defaults: Mapping[str, Any]) -> Json:
    """The keys of a channel's `table` on top of `defaults`.

    Inner tables merge key by key, and lists of missing codes and exclusions add up. A key displaces its
    rivals, as a gain does a modulus, and `false` takes a default away.
    """
    displaced = {key for rivals in _RIVALS if any(table.get(own) for own in rivals) for key in rivals}
    merged = {key: value for key, value in defaults.items() if key not in displaced}
    for key, value in table.items():
        below = defaults.get(key)
        if value is False and below is not None and below is not True:
            merged.pop(key, None)
        elif isinstance(value, Mapping) and isinstance(below, Mapping) and key not in _WHOLE:
            merged[key] = with_defaults(value, below)
        elif key in _ADDED and below is not None:
            merged[key] = [item for some in (below, value) for item in listed(some)]
        else:
            merged[key] = value
    return merged


class _PatternKeys(Settings):
    leave_out: Names = ()
    """Columns, or patterns of them, that the pattern is not to match."""


class _Layer(NamedTuple):
    name: str
    place: str
    keys: Json
    leave_out: Sequence[str] = ()
    optional: bool = False
    """Whether it may be a heading or a footnote of a sheet instead of a gauge."""

    @property
    def reads_own_name(self) -> bool:
        return not any(self.keys.get(key) for key in _SOURCES)

    def is_pattern(self, columns: Columns) -> bool:
        return self.reads_own_name and has_wildcard(self.name) and not _is_column(self.name, columns)


def _is_column(name: str, columns: Columns) -> bool:
    return find_name(name, columns) is not None


def _further_columns(table: Json) -> list[str]:
    """Those of a channel's thermometer and replacement gauges."""
    inner = [table.get("temperature"), *table.get("recalibrations", ())]
    return [str(own["column"]) for own in inner if isinstance(own, Mapping) and own.get("column")]


@dataclass(frozen=True)
class Expansion:
    """The tables that give a config's channels their keys."""

    defaults: Json
    layers: list[_Layer]
    sheet: GaugeSheet

    @classmethod
    def of(cls, keys: Json, folder: Path, channel: type[Settings]) -> Self | None:
        """Check each table as a part of a `channel`. None if the config spells every channel out."""
        tables, defaults = keys.get("channels", {}), keys.get("channel_defaults", {})
        if not all(isinstance(own, Mapping) for own in (tables, defaults)):
            return None
        if not (
            keys.keys() & {"channel_defaults", "channel_sheet"} or any(map(has_wildcard, map(str, tables)))
        ):
            return None
        if stray := [key for key in _SOURCES if key in defaults]:
            raise FatigueError(
                f"channel_defaults.{stray[0]}: each channel has its own. Move it to [channels.NAME]."
            )
        channel.check_part(defaults, "channel_defaults")
        sheet = GaugeSheet()
        if "channel_sheet" in keys:
            with faults_in("channel_sheet"):
                sheet = read_gauge_sheet(keys["channel_sheet"], folder, channel)
        layers = [_Layer(row.name, row.place, row.keys, optional=row.lone_words) for row in sheet.rows]
        for name, table in tables.items():
            place = f"channels.{name}"
            if not isinstance(table, Mapping):
                raise FatigueError(
                    f"{place}: give a table, [{place}]. Keys for all go in [channel_defaults]."
                )
            own = dict(table)
            of_pattern = {"leave_out": own.pop("leave_out", ())} if has_wildcard(str(name)) else {}
            layers.append(_Layer(str(name), place, own, _PatternKeys.parse(of_pattern, place).leave_out))
        for layer in layers:
            channel.check_part({key: own for key, own in layer.keys.items() if own is not False}, layer.place)
        return cls(dict(defaults), layers, sheet)

    def draft(self) -> Json:
        """A channel for each name and pattern, which says no more than what it reads."""
        tables: Json = {layer.name: {} for layer in self.layers}
        for layer in (layer for layer in self.layers if not layer.reads_own_name):
            tables[layer.name] = {key: layer.keys[key] for key in _SOURCES if layer.keys.get(key)}
        return tables

    def channels(self, columns: Columns) -> Json:
        """Each channel's whole table, in the order of the config and then of the columns."""
        named: dict[str, list[_Layer]] = {}
        for layer in self.layers:
            if not layer.is_pattern(columns) and not self._is_remark(layer, columns):
                named.setdefault(layer.name, []).append(layer)
        # A table may spell its column otherwise than the files do.
        name_of = {
            column: name
            for name, own in named.items()
            if all(layer.reads_own_name for layer in own) and (column := find_name(name, columns))
        }
        matched = {
            number: [name_of.get(column, column) for column in self._matches(layer, columns)]
            for number, layer in enumerate(self.layers)
            if layer.is_pattern(columns)
        }
        order = [name for n, layer in enumerate(self.layers) for name in matched.get(n, [layer.name])]
        patterns = sorted(matched, key=lambda number: narrowness(self.layers[number].name))
        tables = {}
        for name in dict.fromkeys(order):
            if layers := [*(self.layers[n] for n in patterns if name in matched[n]), *named.get(name, ())]:
                tables[name] = self._merged(name, layers, columns)
        serving = {find_name(own, columns) for table in tables.values() for own in _further_columns(table)}
        return {name: own for name, own in tables.items() if name in named or name not in serving}

    def _merged(self, name: str, layers: list[_Layer], columns: Columns) -> Json:
        table = reduce(lambda below, layer: with_defaults(layer.keys, below), layers, self.defaults)
        source = str(next(iter(table.get("combine") or [table.get("column") or name])))
        unit = columns.get(find_name(source, columns) or "") or table.get("unit")
        own_modulus = any("modulus" in layer.keys for layer in layers if layer.name == name)
        unwanted = {"modulus"} if unit and kind(unit) == "stress" and not own_modulus else set()
        return {key: value for key, value in table.items() if value is not False and key not in unwanted}

    def _matches(self, pattern: _Layer, columns: Columns) -> list[str]:
        if not (found := matching(pattern.name, columns)):
            raise FatigueError(
                f"{pattern.place}: this pattern matches no column of numbers in the input, and no column has "
                f"this name. {suggest(pattern.name, columns)}"
            )
        left_out = {find_name(name, found) for name in self.sheet.not_in_use}
        for name in pattern.leave_out:
            left_out.update([column] if (column := find_name(name, found)) else matching(name, found))
        if not (found := [column for column in found if column not in left_out]):
            raise FatigueError(
                f"{pattern.place}: every column that it matches is left out. Remove the table."
            )
        return found

    def _is_remark(self, layer: _Layer, columns: Columns) -> bool:
        has_table = any(own.name == layer.name and own is not layer for own in self.layers)
        return layer.optional and not (has_table or _is_column(layer.name, columns))

    def findings(self, columns: Columns) -> list[Finding]:
        """What of the sheet has no effect."""
        found, sheet = [], self.sheet
        if sheet.unused:
            fact = f"{sheet.file}: its column(s) {some_of(sheet.unused, 12)} are not used"
            remedy = "If one holds a key, name it in [channel_sheet] columns; otherwise list it in ignore."
            found.append(Finding.of(Code.SETTING_IGNORED, fact, remedy))
        if remarks := [f"'{own.name}'" for own in self.layers if self._is_remark(own, columns)]:
            fact = f"{sheet.file}: {some_of(remarks, 5)} name no column, and are taken for remarks"
            found.append(
                Finding.of(Code.SETTING_IGNORED, fact, "Correct a gauge's name, or start a remark with #.")
            )
        return found

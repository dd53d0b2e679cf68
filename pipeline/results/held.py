"""Results that no store has: those of `analyse` and `assess`, which their Dataset holds in memory."""

import json
import time
from collections.abc import Collection, Mapping
from typing import Any, TypedDict

from pipeline.analysis.intervals import whole_intervals
from pipeline.analysis.period_table import IntervalTable
from pipeline.climate.conditions import Condition
from pipeline.columns import Table, Tables
from pipeline.errors import FatigueError
from pipeline.inventory.file_index import FileIndex
from pipeline.inventory.site import Site
from pipeline.json_form import from_json
from pipeline.results.channel_tables import ChannelTables
from pipeline.results.results_reader import ResultsReader, file_table
from pipeline.results.summary import Summary


class Held(TypedDict):
    """Plain data, so that a pickled Dataset loads with any version of this package, or with none."""

    channels: dict[str, Tables]
    conditions: dict[str, dict[str, dict[str, Any]]]
    units: dict[str, str | None]
    files: Table
    computed: int


def with_intervals(joined: Tables, blocks: Tables, step: int) -> Tables:
    """The tables of a channel's whole record, with the intervals that a store would leave in its `blocks`."""
    return joined and joined | {"intervals": whole_intervals(blocks, joined, step)}


def hold(channels: dict[str, Tables], site: Site, units: Mapping[str, str | None], index: FileIndex) -> Held:
    """`channels` are as `with_intervals` gives them, and `units` those of their columns."""
    conditions = {
        channel: {
            name: {"unit": own.unit, "start": own.start, "end": own.end, "values": own.values}
            for name, own in site.conditions_of(channel).items()
        }
        for channel in channels
    }
    return Held(
        channels=channels,
        conditions=conditions,
        units=dict(units),
        files=file_table(index),
        computed=time.time_ns(),
    )


class HeldResults(ResultsReader):
    place, title = "the result", "Analysis"

    def __init__(self, held: Held, summary: str) -> None:
        self._held, self.summary = held, from_json(Summary, json.loads(summary))

    def channel(self, name: str, *tables: str) -> ChannelTables:
        own = self._held["channels"][name]
        return ChannelTables({key: dict(own.get(key, {})) for key in tables or own})

    def intervals(self, name: str) -> IntervalTable:
        return IntervalTable(self._held["channels"][name]["intervals"])

    def conditions(self) -> dict[str, dict[str, Condition]]:
        return {
            channel: {name: Condition(**own) for name, own in listed.items()}
            for channel, listed in self._held["conditions"].items()
        }

    def units(self, columns: Collection[str]) -> dict[str, str | None]:
        return {column: self._held["units"].get(column) for column in columns}

    def files(self) -> Table:
        return dict(self._held["files"])

    def runs(self) -> Table:
        raise FatigueError("no run made this result, so it has no table 'runs'. Give the path of a store.")

    def computed(self) -> int:
        return self._held["computed"]

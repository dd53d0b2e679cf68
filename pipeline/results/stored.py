"""The group of results in a store. Reading it needs neither the config, the input nor the lock."""

import json
from collections.abc import Callable, Collection
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from pipeline.analysis.editing import rescaled
from pipeline.analysis.intervals import merged_intervals, spread_periods, whole_intervals
from pipeline.analysis.period_table import IntervalTable
from pipeline.analysis.residue_join import with_all_between
from pipeline.analysis.turning_points import TurningPoints
from pipeline.arrays import Ints
from pipeline.climate.conditions import Condition
from pipeline.columns import Table, concatenate_unlike, take
from pipeline.counting.methods import METHODS
from pipeline.inventory.file_index import FileIndex
from pipeline.json_form import from_json
from pipeline.results.channel_tables import ChannelTables
from pipeline.results.dataset import ResultArray, labelled
from pipeline.results.legacy_warnings import with_findings
from pipeline.results.results_reader import ResultsReader, file_table
from pipeline.results.results_writer import column_array
from pipeline.results.summary import Summary
from pipeline.spans import inside, union
from pipeline.store import frames
from pipeline.store.block_files import BlockFiles
from pipeline.store.block_rows import each_row
from pipeline.store.blocks import ChannelBlocks
from pipeline.store.check_numbers import with_check_names
from pipeline.store.ledger import Ledger
from pipeline.store.manifest import Manifest, read_committed
from pipeline.store.mending import place_of
from pipeline.store.run_log import read_runs
from pipeline.store.settled import read_settled
from pipeline.store.zarr_groups import read_array, read_group

if TYPE_CHECKING:
    import xarray as xr

T = TypeVar("T")


class StoredResults(ResultsReader):
    """The results of one commit of a store."""

    def __init__(self, store: Path, manifest: Manifest) -> None:
        self.store, self.manifest, self._group = store, manifest, store / str(manifest.results)
        self.place, self.title = str(store), store.resolve().stem
        self._attrs = read_group(self._group)[1]
        self._tables: dict[str, dict[str, Table]] = {}
        stored = json.loads(self._attrs["summary"])
        self.summary = from_json(Summary, stored) if "findings" in stored else with_findings(stored)

    def channel(self, name: str, *tables: str) -> ChannelTables:
        own = read_group(self._channel_group(name), tables or None)[0]
        if "shared_tables" in self._attrs and tables != ("periods",):
            figures = frames.decode(self._figures[self._place(name)]).tables
            own |= {table: rows for table, rows in figures.items() if table in tables or not tables}
        own = with_check_names(own, self.summary.checks_of(name))
        for table in self._attrs.get("shared_tables", ()):
            if table in tables or not tables:
                own[table] = self._shared(table, name)
        return ChannelTables(own)

    @cached_property
    def _figures(self) -> list[bytes]:
        """Each channel's frame of the tables that only figures need."""
        values, _, attrs = read_array(self._group / "figures")
        return [own.tobytes() for own in np.split(values, np.cumsum(attrs["sizes"])[:-1])]

    def _place(self, name: str) -> int:
        return list(self.summary.records).index(name)

    def _channel_group(self, name: str) -> Path:
        return self._group / f"channel_{self._place(name)}"

    def _shared(self, table: str, channel: str) -> Table:
        """A channel's rows of a table that all share."""
        if table not in self._tables:
            listed = read_group(self._group / table)[1]["channels"]
            names = {name for _, _, columns in listed.values() for name in columns}
            whole = {name: read_array(self._group / table / column_array(name))[0] for name in names}
            if "method" in whole:
                whole["method"] = (whole["method"] == METHODS[1]).astype(np.int64)
            self._tables[table] = {
                name: {column: whole[column][first:stop] for column in columns}
                for name, (first, stop, columns) in listed.items()
            }
        return dict(self._tables[table].get(channel, {}))

    def intervals(self, name: str) -> IntervalTable:
        """Those of the first release's results are estimated."""
        step = self.interval_ns
        attrs = read_group(self._channel_group(name), ())[1]
        names, tables = (
            ("blocks", "periods", "intervals"),
            self.channel(name, "periods", "between_blocks").tables,
        )
        if "parts" not in attrs:
            return IntervalTable(merged_intervals(spread_periods(tables["periods"], step)))
        if attrs.get("has_settled"):
            settled = read_settled(self._channel_group(name), self.summary.checks_of(name), True)
            tables = with_all_between(tables, settled)
        parts = [BlockFiles(self.store).read_part(part, names) for part in attrs["parts"]]
        blocks = {own: concatenate_unlike([part[own] for part in parts]) for own in names}
        blocks = with_check_names(blocks, attrs["checks_of_parts"])
        return IntervalTable(whole_intervals(blocks, tables, step))

    def conditions(self) -> dict[str, dict[str, Condition]]:
        if "conditions" not in self.summary.settings:
            return {}
        tables, attrs = read_group(self._group / "conditions")
        return {
            channel: {name: Condition(unit=unit, **tables[label]) for name, label, unit in listed}
            for channel, listed in attrs["channels"].items()
        }

    @cached_property
    def index(self) -> FileIndex:
        return Ledger.of(self.store, self.manifest).index

    def turning_points(self, name: str) -> tuple[list[str], int, Callable[[int], Table | None]]:
        """A channel's columns, the length of its blocks, and a reader of each block's turning points as
        they count today. It gives None for a block that has none."""
        stored, files = Ledger.of(self.store, self.manifest).published[name], BlockFiles(self.store)
        rows, today = ChannelBlocks(files, stored, ()).rows(), stored.latest

        def read(block: int) -> Table | None:
            (row,) = each_row(take(rows, rows["block"] == block))
            if not (frame := files.turning_points(place_of(row)) if row["pack"] >= 0 else None):
                return None
            then = stored.settings[str(row["measured"])]
            points = rescaled(
                TurningPoints.unpacked(frames.decode(frame).tables), today.rescaling(then)
            ).points
            return take(
                points, ~inside(union([today.excluded, stored.forgotten[then.forgotten :]]), points["time"])
            )

        replacements = [own[1] for own in today.sources.get("channel.recalibrations", ())]
        return [today.keys["channel.columns"][0], *replacements], stored.block, read

    def units(self, columns: Collection[str]) -> dict[str, str | None]:
        return self.index.units(columns)

    def files(self) -> Table:
        return file_table(self.index)

    @property
    def has_dates(self) -> bool:
        return self.index.calendar

    def on_own_clock(self, time: Ints) -> tuple[list[str], Ints]:
        names, shift = self.index.own_times(time)
        return names, time - shift

    def runs(self) -> Table:
        return read_runs(self._group)

    def computed(self) -> int:
        return int(self.runs()["ended"][-1])

    def dataset(self) -> "xr.Dataset":
        arrays = {name: ResultArray(*read_array(self._group / name)) for name in self._attrs["variables"]}
        return labelled(arrays, self.summary)


def read_results(store: str | Path, read: Callable[[StoredResults], T]) -> T:
    """Call `read` on the store's results. It sees one commit throughout, even while a run is writing."""
    path = Path(store).expanduser()
    return read_committed(path, lambda manifest: read(StoredResults(path, manifest)))

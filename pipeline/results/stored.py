"""The group of results in a store. Reading it needs neither the config, the input nor the lock."""

import json
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from pipeline.analysis.intervals import merged_intervals, spread_periods, whole_intervals
from pipeline.analysis.period_table import IntervalTable
from pipeline.arrays import NS, Ints
from pipeline.climate.conditions import Condition
from pipeline.columns import Table, Tables, concatenate, take
from pipeline.inventory.file_index import FileIndex
from pipeline.inventory.site import Site
from pipeline.json_form import from_json, json_text
from pipeline.results.assessment import Assessment
from pipeline.results.channel_tables import ChannelTables
from pipeline.results.dataset import ResultArray, axis_labels, labelled, result_arrays
from pipeline.results.legacy_warnings import with_findings
from pipeline.results.summary import Summary
from pipeline.store.blocks import ChannelBlocks, read_part
from pipeline.store.check_numbers import with_check_names, with_check_numbers
from pipeline.store.ledger import Ledger
from pipeline.store.run_log import read_runs
from pipeline.store.transaction import Manifest, read_committed
from pipeline.store.zarr_groups import read_array, read_group, write_array, write_group

if TYPE_CHECKING:
    import xarray as xr

T = TypeVar("T")


def write_channel(
    group: Path, number: int, name: str, tables: Tables, checks: Sequence[str], blocks: ChannelBlocks
) -> None:
    """The intervals stay in the parts that hold the `blocks`, so that a night need not write them again."""
    parts = [blocks.stored.parts[key] for key in sorted(blocks.stored.parts, key=int)]
    attrs = {"name": name, "parts": parts, "checks_of_parts": list(blocks.checks)}
    write_group(group / f"channel_{number}", with_check_numbers(tables, checks), attrs)


def write_conditions(group: Path, site: Site, summary: Summary) -> None:
    """Write what each channel's conditions hold of the record's time. Those that channels share
    stand once.
    """
    times = [time for channel in summary.channels.values() for time in channel.span or ()]
    tables, labels, listed = Tables(), dict[int, str](), dict[str, list[tuple[str, str, str | None]]]()
    for channel in summary.channels:
        for name, own in site.conditions_of(channel).items():
            if (label := labels.setdefault(id(own), f"condition_{len(labels)}")) not in tables:
                rows = (own.end > min(times)) & (own.start < max(times))
                tables[label] = take({"start": own.start, "end": own.end, "values": own.values}, rows)
            listed.setdefault(channel, []).append((name, label, own.unit))
    write_group(group / "conditions", tables, {"channels": listed})


def write_summary(group: Path, summary: Summary, assessments: Sequence[Assessment]) -> None:
    arrays = result_arrays(summary, assessments)
    for name, array in arrays.items():
        write_array(group / name, array.values, array.dimensions, array.attrs)
    write_group(group, {}, {**axis_labels(summary), "variables": list(arrays), "summary": json_text(summary)})


class StoredResults:
    """The results of one commit of a store."""

    def __init__(self, store: Path, manifest: Manifest) -> None:
        self.store, self.manifest, self._group = store, manifest, store / str(manifest.results)
        self._attrs = read_group(self._group)[1]
        stored = json.loads(self._attrs["summary"])
        self.summary = from_json(Summary, stored) if "findings" in stored else with_findings(stored)

    def channel(self, name: str, *tables: str) -> ChannelTables:
        """These tables of one channel, or all; they are empty if it has no valid sample."""
        stored = read_group(self._group / f"channel_{self._attrs['channel'].index(name)}", tables or None)[0]
        return ChannelTables(with_check_names(stored, self.summary.checks_of(name)))

    def channels(self, *tables: str) -> Iterator[tuple[str, ChannelTables]]:
        """These tables of each channel that has valid samples."""
        return (
            (name, self.channel(name, *tables)) for name, own in self.summary.channels.items() if own.samples
        )

    def intervals(self, name: str) -> tuple[IntervalTable, int]:
        """A channel's intervals, and their length in ns. Those of the first release's results are
        estimated.
        """
        step = round(self.summary.settings["counting"].get("interval", 600) * NS)
        attrs = read_group(self._group / f"channel_{self._attrs['channel'].index(name)}", ())[1]
        names, tables = (
            ("blocks", "periods", "intervals"),
            self.channel(name, "periods", "between_blocks").tables,
        )
        if "parts" not in attrs:
            return IntervalTable(merged_intervals(spread_periods(tables["periods"], step))), step
        parts = [read_part(self.store / part, names, attrs["checks_of_parts"]) for part in attrs["parts"]]
        blocks = {own: concatenate([part[own] for part in parts]) for own in names}
        return IntervalTable(whole_intervals(blocks, tables["between_blocks"], step)), step

    def conditions(self) -> dict[str, dict[str, Condition]]:
        """By channel and name."""
        if "conditions" not in self.summary.settings:
            return {}
        tables, attrs = read_group(self._group / "conditions")
        return {
            channel: {name: Condition(unit=unit, **tables[label]) for name, label, unit in listed}
            for channel, listed in attrs["channels"].items()
        }

    @cached_property
    def index(self) -> FileIndex:
        return Ledger.read(self.store / str(self.manifest.ledger)).index

    def on_own_clock(self, time: Ints) -> tuple[list[str], Ints]:
        """For load cases: the file that each time lies in, and the time on that file's own clock."""
        names, shift = self.index.own_times(time)
        return names, time - shift

    def runs(self) -> Table:
        return read_runs(self._group)

    def dataset(self) -> "xr.Dataset":
        arrays = {name: ResultArray(*read_array(self._group / name)) for name in self._attrs["variables"]}
        return labelled(arrays, self.summary)


def read_results(store: str | Path, read: Callable[[StoredResults], T]) -> T:
    """Call `read` on the store's results. It sees one commit throughout, even while a run is writing."""
    path = Path(store).expanduser()
    return read_committed(path, lambda manifest: read(StoredResults(path, manifest)))

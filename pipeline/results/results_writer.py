"""Writing the group of results, whose layout docs/store.md describes."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pipeline.columns import Table, Tables, concatenate_unlike, length, take
from pipeline.counting.methods import METHODS
from pipeline.inventory.site import Site
from pipeline.json_form import Json, json_text
from pipeline.results.assessment import Assessment
from pipeline.results.dataset import axis_labels, result_arrays, time_units
from pipeline.results.summary import Summary
from pipeline.store import frames
from pipeline.store.blocks import ChannelBlocks
from pipeline.store.check_numbers import with_check_numbers
from pipeline.store.settled import read_settled, take_over_settled, write_settled
from pipeline.store.zarr_groups import write_array, write_group

SHARED_TABLES = ("worst", "spectrum")
_LONG_ROWS = 1024
_UNITS = {"min": "MPa", "max": "MPa", "frequency": "Hz", "count": "1", "damage": "1"}


class WrittenChannel(NamedTuple):
    """What is left of a channel for the arrays that hold all channels."""

    shared: Tables
    figures: bytes


class ChannelWriter:
    """Writes one channel's own group. `like` is that group in the results before."""

    def __init__(self, group: Path, like: Path | None) -> None:
        self._group, self._like, self._has_settled = group, like, False

    def settled(
        self, grounds: str | None, checks: Sequence[str], make: Callable[[], Tables], whole: bool
    ) -> Tables:
        """Store what is settled of the channel, and give it. It is made only if the last results had
        other `grounds`. Unless it is wanted `whole`, it may lack `between_blocks`."""
        group = self._group
        if grounds and self._like and take_over_settled(self._like, group, grounds):
            tables = read_settled(group, checks, False) | (read_settled(group, checks, True) if whole else {})
        elif tables := make():
            write_settled(group, tables, checks, grounds)
        self._has_settled = bool(tables)
        return tables

    def write(
        self, name: str, tables: Tables, checks: Sequence[str], blocks: ChannelBlocks
    ) -> WrittenChannel:
        """The group gets the tables that grow with the record. The intervals stay in the parts that hold
        the `blocks`."""
        long = {"periods", *["between_blocks"] * (length(tables.get("between_blocks", {})) > _LONG_ROWS)}
        own = {key: table for key, table in tables.items() if key in long}
        rest = {key: table for key, table in tables.items() if table and key not in (*long, *SHARED_TABLES)}
        attrs = {
            "name": name,
            "parts": [part.name for part in blocks.stored.parts],
            "checks_of_parts": list(blocks.checks),
            "has_settled": self._has_settled,
        }
        write_group(self._group, with_check_numbers(own, checks), attrs, self._like, ["periods"])
        shared = {key: tables[key] for key in SHARED_TABLES if tables}
        return WrittenChannel(shared, frames.encode(with_check_numbers(rest, checks), {}))


class ResultsWriter:
    """`like` is the group before, from which what is unchanged is taken over."""

    def __init__(self, group: Path, like: Path | None) -> None:
        self._group, self._like = group, like

    def channel(self, number: int) -> ChannelWriter:
        return ChannelWriter(self._group / (name := f"channel_{number}"), self._like and self._like / name)

    def finish(
        self,
        site: Site,
        summary: Summary,
        assessments: Sequence[Assessment],
        written: Mapping[str, WrittenChannel],
        grounds: str | None,
    ) -> None:
        """`written` is in the order of the channels. `grounds` is a digest of all behind the results."""
        # These tables are in MPa, so they leave out the loads.
        shared = {
            key: {name: written[name].shared[key] for name in summary.channels if written[name].shared}
            for key in SHARED_TABLES
        }
        shared = {key: tables for key, tables in shared.items() if tables}
        for name, tables in shared.items():
            _write_shared(self._group / name, tables, summary.calendar)
        figures = [own.figures for own in written.values()]
        sizes = {"sizes": [len(own) for own in figures]}
        write_array(self._group / "figures", np.frombuffer(b"".join(figures), np.uint8), ("byte",), sizes)
        self._write_conditions(site, summary)
        arrays, labels = result_arrays(summary, assessments), axis_labels(summary)
        for name, array in arrays.items():
            write_array(self._group / name, array.values, array.dimensions, array.attrs)
        for name, own in labels.items():
            write_array(self._group / name, np.array(own, str), (name,), {})
        attrs = {
            **labels,
            "variables": list(arrays),
            "shared_tables": list(shared),
            "summary": json_text(summary),
            "grounds": grounds,
        }
        write_group(self._group, {}, attrs)

    def _write_conditions(self, site: Site, summary: Summary) -> None:
        """Write what each channel's conditions hold of the record's time. Those that channels share
        stand once.
        """
        times = [time for channel in summary.records.values() for time in channel.span or ()]
        tables, labels, listed = Tables(), dict[int, str](), dict[str, list[tuple[str, str, str | None]]]()
        for channel in summary.records:
            for name, own in site.conditions_of(channel).items():
                if (label := labels.setdefault(id(own), f"condition_{len(labels)}")) not in tables:
                    rows = (own.end > min(times)) & (own.start < max(times))
                    tables[label] = take({"start": own.start, "end": own.end, "values": own.values}, rows)
                listed.setdefault(channel, []).append((name, label, own.unit))
        write_group(
            self._group / "conditions", tables, {"channels": listed}, self._like and self._like / "conditions"
        )


def _write_shared(group: Path, tables: dict[str, Table], calendar: bool) -> None:
    """One table of all channels, with an array for each column."""
    sizes = [length(table) for table in tables.values()]
    whole = concatenate_unlike(list(tables.values())) | {"channel": np.repeat(list(tables), sizes)}
    if "method" in whole:
        whole["method"] = np.array(METHODS)[whole["method"]]
    for name, column in whole.items():
        is_time = name in ("start", "end") and column.dtype.kind == "i"
        attrs: Json = (
            {"units": unit} if (unit := time_units(calendar) if is_time else _UNITS.get(name)) else {}
        )
        write_array(
            group / column_array(name),
            column.astype(np.int64) if column.dtype.kind == "b" else column,
            ("row",),
            attrs,
        )
    stops = np.cumsum(sizes).tolist()
    rows = {
        name: [stop - length(own), stop, list(own)]
        for (name, own), stop in zip(tables.items(), stops, strict=True)
    }
    write_group(group, {}, {"channels": rows})


def column_array(column: str) -> str:
    """A column may not be named like an axis of the results."""
    return f"{column}_name" if column in ("channel", "check") else column

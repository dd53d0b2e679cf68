"""Writing the group of results, whose layout docs/store.md describes."""

from collections.abc import Callable, Sequence
from pathlib import Path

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


class ResultsWriter:
    """Takes channels one at a time. `like` is the group before, from which what is unchanged is
    taken over.
    """

    def __init__(self, group: Path, like: Path | None) -> None:
        self._group, self._like, self._channels = group, like, 0
        self._shared: dict[str, dict[str, Table]] = {}
        self._frames: list[bytes] = []
        self._has_settled = False

    def settled(
        self, grounds: str | None, checks: Sequence[str], make: Callable[[], Tables], whole: bool
    ) -> Tables:
        """Store what is settled of the next channel, and give it. It is made only if the last results had
        other `grounds`. Unless it is wanted `whole`, it may lack `between_blocks`."""
        group = self._group / (name := f"channel_{self._channels}")
        if grounds and self._like and take_over_settled(self._like / name, group, grounds):
            tables = read_settled(group, checks, False) | (read_settled(group, checks, True) if whole else {})
        elif tables := make():
            write_settled(group, tables, checks, grounds)
        self._has_settled = bool(tables)
        return tables

    def add_channel(self, name: str, tables: Tables, checks: Sequence[str], blocks: ChannelBlocks) -> None:
        """The tables that grow with the record get a group of the channel's own. The intervals stay in the
        parts that hold the `blocks`."""
        long = {"periods", *["between_blocks"] * (length(tables.get("between_blocks", {})) > _LONG_ROWS)}
        own = {key: table for key, table in tables.items() if key in long}
        for key in SHARED_TABLES if tables else ():
            self._shared.setdefault(key, {})[name] = tables[key]
        rest = {key: table for key, table in tables.items() if table and key not in (*long, *SHARED_TABLES)}
        self._frames.append(frames.encode(with_check_numbers(rest, checks), {}))
        attrs = {
            "name": name,
            "parts": [part.name for part in blocks.stored.parts],
            "checks_of_parts": list(blocks.checks),
            "has_settled": self._has_settled,
        }
        group = f"channel_{self._channels}"
        write_group(
            self._group / group,
            with_check_numbers(own, checks),
            attrs,
            self._like and self._like / group,
            ["periods"],
        )
        self._channels, self._has_settled = self._channels + 1, False

    def finish(
        self, site: Site, summary: Summary, assessments: Sequence[Assessment], grounds: str | None
    ) -> None:
        """`grounds` is a digest of all that the results were made from."""
        # These tables are in MPa, so they leave out the loads.
        shared = {
            key: {name: tables[name] for name in summary.channels if name in tables}
            for key, tables in self._shared.items()
        }
        shared = {key: tables for key, tables in shared.items() if tables}
        for name, tables in shared.items():
            _write_shared(self._group / name, tables, summary.calendar)
        sizes = {"sizes": [len(own) for own in self._frames]}
        write_array(
            self._group / "figures", np.frombuffer(b"".join(self._frames), np.uint8), ("byte",), sizes
        )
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

"""One channel's stored blocks. They are kept in parts of a fixed span, each rewritten whole on a change."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pipeline.analysis.block import BLOCK_TABLES, join_batches
from pipeline.analysis.range_mean_matrix import condense_by_method
from pipeline.arrays import Ints
from pipeline.columns import Table, Tables, concatenate, length, table_of, take
from pipeline.store.check_numbers import with_check_names, with_check_numbers
from pipeline.store.ledger import StoredChannel
from pipeline.store.transaction import Transaction
from pipeline.store.zarr_groups import read_group, write_group

PART_BLOCKS = 512
_NEEDED_FOR_RESULTS = ("blocks", "periods", "residue", "worst", "condensed")


def read_part(path: Path, names: Sequence[str], checks: Sequence[str]) -> Tables:
    """Some tables of one part. The first release stored no intervals, which reads as a length of 0."""
    tables = with_check_names(read_group(path, names)[0], checks)
    if blocks := tables.get("blocks"):
        blocks.setdefault("interval", np.zeros(length(blocks), np.int64))
    return tables


class ChannelBlocks:
    """The blocks of one channel under one set of settings, with the changes that are not yet written.

    The table `blocks` has a row for each; the other tables are those of `analysis.block`, and `condensed`,
    the range-mean matrix of a whole part. `checks` names the stored checks in their order.
    """

    def __init__(self, transaction: Transaction, stored: StoredChannel, checks: Sequence[str]) -> None:
        self._transaction, self.checks = transaction, checks
        self.stored = replace(stored, parts=dict(stored.parts))
        self._waiting: list[Tables] = []
        self._rows: dict[int, dict[str, int] | None] = {}
        self._marks: dict[int, dict[str, int]] = {}
        self._cache: dict[tuple[str, str], Table] = {}

    def read(self, *names: str, parts: Iterable[int] | None = None) -> Tables:
        """These tables of all written parts, or of some, in time order."""
        groups = self.stored.parts
        numbers = sorted(map(int, groups)) if parts is None else parts
        found = [self._read(groups[str(number)], names) for number in numbers if str(number) in groups]
        return {name: concatenate([tables[name] for tables in found]) for name in names}

    def _read(self, group: str, names: Sequence[str]) -> Tables:
        """`blocks`, which is small and often needed, stays in memory; so does most of the latest part."""
        tables = {name: self._cache[group, name] for name in names if (group, name) in self._cache}
        if missing := [name for name in names if name not in tables]:
            tables |= read_part(self._transaction.path / group, missing, self.checks)
        if "blocks" in tables:
            self._cache[group, "blocks"] = tables["blocks"]
        return tables

    def rows_of(self, name: str, blocks: Ints) -> Table:
        """What one table holds of these blocks. Only one part is in memory at a time."""
        tables = (
            self.read(name, parts=[number])[name] for number in np.unique(blocks // PART_BLOCKS).tolist()
        )
        return concatenate([take(table, np.isin(table["block"], blocks)) for table in tables if table])

    def put(self, block: int, row: dict[str, int] | None) -> None:
        """Replace a block by one with this row of `blocks`, or with None drop it."""
        self._rows[block] = row

    def add(self, tables: Tables) -> None:
        """Take the other tables of blocks that are `put`."""
        self._waiting.append(tables)

    def mark(self, block: int, **cells: int) -> None:
        """Keep a block, and change some cells of its row."""
        self._marks[block] = cells

    @property
    def waiting_bytes(self) -> int:
        return sum(8 * len(table) * length(table) for batch in self._waiting for table in batch.values())

    def flush(self, before: int | None = None) -> None:
        """Write the changed parts, or those that end before a block. A commit publishes them."""
        for number in sorted({block // PART_BLOCKS for block in (*self._rows, *self._marks)}):
            if before is None or number < before // PART_BLOCKS:
                self._rewrite(number)

    def _rewrite(self, number: int) -> None:
        span = range(number * PART_BLOCKS, (number + 1) * PART_BLOCKS)
        changed = [block for block in span if block in self._rows]
        halves = [_split(batch, span) for batch in self._waiting]
        new, self._waiting = join_batches([own for own, _ in halves]), [rest for _, rest in halves if rest]
        if rows := [{"block": block} | row for block in changed if (row := self._rows.pop(block))]:
            new["blocks"] = table_of(rows)
        tables = {}
        for name in ("blocks", *BLOCK_TABLES):
            table = new.pop(name, {})
            if old := self.read(name, parts=[number])[name]:
                table = concatenate([take(old, ~np.isin(old["block"], changed)), table])
                table = take(table, np.argsort(table["block"], kind="stable"))
            tables[name] = table
        for place, block in enumerate(tables["blocks"].get("block", np.empty(0)).tolist()):
            for name, value in self._marks.pop(block, {}).items():
                tables["blocks"][name][place] = value
        tables["condensed"] = condense_by_method(tables["spectrum"])

        replaced = self.stored.parts.pop(str(number), None)
        if length(tables["blocks"]):
            group = self.stored.parts[str(number)] = self._transaction.new_group("parts")
            write_group(self._transaction.path / group, with_check_numbers(tables, self.checks), {})
            self._cache = {key: table for key, table in self._cache.items() if key[1] == "blocks"}
            self._cache |= {(group, name): tables[name] for name in _NEEDED_FOR_RESULTS}
        if replaced:
            self._transaction.discard(replaced)


def _split(batch: Tables, span: range) -> tuple[Tables, Tables]:
    """The rows of a batch inside a span of blocks, and those outside it."""
    inside = {
        name: (table["block"] >= span.start) & (table["block"] < span.stop)
        for name, table in batch.items()
        if table
    }
    if inside["periods"].all():
        return batch, {}
    if not inside["periods"].any():
        return {}, batch
    return (
        {name: take(batch[name], rows) for name, rows in inside.items()},
        {name: take(batch[name], ~rows) for name, rows in inside.items()},
    )

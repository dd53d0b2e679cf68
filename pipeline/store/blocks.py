"""One channel's stored blocks, with the changes that are not yet written.

They are kept in parts, each written whole. Recent parts are short and are joined as they age, so that a night
writes little and the files stay few.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from pipeline.analysis.block import BLOCK_TABLES
from pipeline.analysis.range_mean_matrix import condense_by_method
from pipeline.arrays import Ints
from pipeline.columns import Table, Tables, concatenate_unlike, length, table_of, take
from pipeline.spans import spans_of
from pipeline.store.block_files import BlockFiles
from pipeline.store.block_rows import EMPTY_ROW, PackedRows, Row, with_all_marks
from pipeline.store.check_numbers import CheckNames, with_check_names, with_check_numbers
from pipeline.store.stored_channel import PART_BLOCKS, StoredChannel, StoredPart

_SPANS = (PART_BLOCKS, 64, 8)


def _span(block: int, last: int) -> range:
    """The blocks that share a part with this one: the longest span that ends before the `last` block."""
    size = next((own for own in _SPANS if block // own < last // own), _SPANS[-1])
    return range(block // size * size, (block // size + 1) * size)


class ChannelBlocks:
    """The table `blocks` has a row for each block; the others are those of `analysis.block`."""

    def __init__(self, files: BlockFiles, stored: StoredChannel, checks: CheckNames) -> None:
        self.files, self.stored, self.checks = files, stored, checks
        self.last = -(2**63)
        """The latest block that is expected."""
        self._waiting: list[Tables] = []
        self._rows: dict[int, Row | None] = {}
        self._marks: dict[int, Row] = {}
        self._cache: dict[str, Table] = {}
        self._old: tuple[list[StoredPart], PackedRows] = [], PackedRows({})

    def read(self, *names: str, parts: Sequence[StoredPart] | None = None) -> Tables:
        """These tables of all written parts, or of some, in time order."""
        found = [
            self.files.read_part(own.name, names) for own in (self.stored.parts if parts is None else parts)
        ]
        return with_check_names(
            {name: concatenate_unlike([own[name] for own in found]) for name in names}, self.checks
        )

    def condensed(self, without: Ints, among: Sequence[StoredPart]) -> Table:
        """The range-mean matrices of each 512 blocks `among` these parts, however they are divided, without
        some blocks."""
        found = []
        for _, same in groupby(among, lambda part: part.first // PART_BLOCKS):
            parts = list(same)
            if parts[0].stop - parts[0].first == PART_BLOCKS and parts[0] not in self.parts_with(without):
                found.append(self.read("condensed", parts=parts)["condensed"])
            elif spectrum := self.read("spectrum", parts=parts)["spectrum"]:
                found.append(condense_by_method(take(spectrum, ~np.isin(spectrum["block"], without))))
        return concatenate_unlike(found)

    def rows(self, parts: Sequence[StoredPart] | None = None, columns: Iterable[str] = EMPTY_ROW) -> Table:
        """The written table `blocks`, of all parts or of some."""
        old = self.old_parts if parts is None else []
        if old and old != self._old[0]:
            tables = [self.files.read_part(part.name, ["blocks"])["blocks"] for part in old]
            self._old = old, PackedRows(concatenate_unlike(tables))
        rest = self.stored.parts[len(old) :] if parts is None else parts
        for part in (part for part in rest if part.name not in self._cache):
            self._cache[part.name] = self.files.read_part(part.name, ["blocks"])["blocks"]
        tables, none = [self._cache[part.name] for part in rest], np.empty(0, np.int64)
        return {
            name: np.concatenate([self._old[1].column(name) if old else none, *(own[name] for own in tables)])
            for name in columns
        }

    @property
    def old_parts(self) -> list[StoredPart]:
        """Those before the last span of 512 blocks. A night seldom changes them."""
        parts = self.stored.parts
        return [own for own in parts if own.first // PART_BLOCKS < parts[-1].first // PART_BLOCKS]

    def parts_with(self, blocks: Ints) -> list[StoredPart]:
        """`blocks` are in time order."""
        return [
            own for own in self.stored.parts if blocks.searchsorted(own.stop) > blocks.searchsorted(own.first)
        ]

    def rows_of(self, name: str, blocks: Ints) -> Table:
        """What one table holds of these blocks. Only one part is in memory at a time."""
        tables = (self.read(name, parts=[part])[name] for part in self.parts_with(blocks))
        return concatenate_unlike([take(table, np.isin(table["block"], blocks)) for table in tables if table])

    def put(self, block: int, row: Row | None) -> None:
        """Replace a block by one with this row of `blocks`, or with None drop it."""
        self._rows[block] = row and EMPTY_ROW | row | {"block": block}

    def add(self, tables: Tables, checks: CheckNames | None = None) -> None:
        """Take the other tables of blocks that are `put`, whose checks may go by other names."""
        self._waiting.append(with_check_numbers(tables, checks or self.checks))

    def mark(self, block: int, **cells: int) -> None:
        """Keep a block, and change some cells of its row."""
        self._marks[block] = self._marks.get(block, {}) | cells

    def replace_part(self, part: StoredPart, tables: Tables) -> None:
        """Put these tables, as they are stored, in the place of a part that cannot be read."""
        self._replace([part], [(range(part.first, part.stop), tables)])

    @property
    def waiting_bytes(self) -> int:
        return sum(8 * len(table) * length(table) for batch in self._waiting for table in batch.values())

    def flush(self, before: int | None = None) -> None:
        """Write the changed parts, or those that end before a block. A commit publishes them."""
        changed = {*self._rows, *self._marks}
        if not changed:
            return
        latest = self.rows(self.stored.parts[-1:])["block"].tolist()[-1:]
        last = max(self.last, *latest, *changed)
        spans = {_span(block, last) for block in changed}
        spans |= {
            span for own in self.stored.parts if len(span := _span(own.first, last)) > own.stop - own.first
        }
        for top in sorted({span.start // PART_BLOCKS for span in spans}):
            due = [
                own
                for own in spans
                if own.start // PART_BLOCKS == top and (before is None or own.stop <= before)
            ]
            if due:
                self._rewrite(due, last)

    def _rewrite(self, spans: list[range], last: int) -> None:
        """Write these spans anew, together with all else that their old parts hold."""
        old = [
            own for own in self.stored.parts if any(s.start < own.stop and own.first < s.stop for s in spans)
        ]
        wanted = {block for span in (*spans, *(range(own.first, own.stop) for own in old)) for block in span}
        changed = sorted(wanted.intersection(self._rows))
        stays = not set(self.rows(old)["block"].tolist()).issubset(changed)
        names = ("blocks", *BLOCK_TABLES)
        sources = [_choose(self.files.read_part(own.name, names), changed, False) for own in old if stays]
        waiting = {name: concatenate_unlike([own.get(name, {}) for own in self._waiting]) for name in names}
        sources.append(_choose(waiting, changed, True))
        sources.append({"blocks": table_of([row for block in changed if (row := self._rows[block])])})
        tables = {name: _in_order([own.get(name, {}) for own in sources]) for name in names}
        numbers = tables["blocks"].get("block", np.empty(0, np.int64)).tolist()
        for place, block in enumerate(numbers):
            for name, value in self._marks.get(block, {}).items():
                tables["blocks"][name][place] = value
        new = [
            (span, _within(tables, span)) for span in dict.fromkeys(_span(block, last) for block in numbers)
        ]
        self._replace(old, new)
        self._waiting = [_choose(waiting, changed, False)]
        for block in wanted:
            self._rows.pop(block, None), self._marks.pop(block, None)

    def _replace(self, old: Sequence[StoredPart], new: Sequence[tuple[range, Tables]]) -> None:
        parts = [part for part in self.stored.parts if part not in old]
        for span, tables in new:
            if length(rows := tables["blocks"]):
                condensed = condense_by_method(tables["spectrum"]) if len(span) == PART_BLOCKS else {}
                name = self.files.write_part(tables | {"condensed": condensed})
                packs = rows["pack"][rows["pack"] >= 0]
                parts.append(StoredPart(name, span.start, span.stop, spans_of(packs, packs + 1).tolist()))
                if len(span) < PART_BLOCKS:
                    self._cache[name] = with_all_marks(rows)
        self.stored = replace(self.stored, parts=sorted(parts, key=lambda part: part.first))
        for part in old:
            self._cache.pop(part.name, None)
            if part.name not in self.stored.originals:
                self.files.discard(part.name)


def _choose(tables: Tables, blocks: Sequence[int], among: bool) -> Tables:
    """The rows that are among these blocks, or the others. Tables that have none are left out."""
    chosen, wanted = {}, np.array(blocks, np.int64)
    for name, table in tables.items():
        if table and (rows := np.isin(table["block"], wanted) == among).any():
            chosen[name] = table if rows.all() else take(table, rows)
    return chosen


def _in_order(tables: Sequence[Table]) -> Table:
    """Blocks may differ in their checks. A column goes with the last block that has it."""
    table = concatenate_unlike(tables)
    if table and (table["block"][1:] < table["block"][:-1]).any():
        table = take(table, np.argsort(table["block"], kind="stable"))
    return {name: own for name, own in table.items() if "." not in name or not np.isnan(own).all()}


def _within(tables: Tables, span: range) -> Tables:
    ends = (span.start, span.stop)
    return {name: own and take(own, slice(*own["block"].searchsorted(ends))) for name, own in tables.items()}

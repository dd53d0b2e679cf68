"""One channel's stored blocks, kept in parts of a fixed span that are rewritten whole when one changes."""

import json
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from pipeline.analysis.block import TABLES
from pipeline.analysis.range_mean_matrix import condense_by_method
from pipeline.columns import Table, Tables, concatenate, integers, length, take
from pipeline.execution.plan import MARKS, Plan, make_plan
from pipeline.execution.tasks import Outcome, gather
from pipeline.inventory.file_index import Ledger
from pipeline.store.transaction import Writer
from pipeline.store.zarr_groups import read_group, write_group

PART_BLOCKS = 512
_FOLDED = ("blocks", "periods", "residue", "worst", "condensed")


def _split(batch: Tables, span: range) -> tuple[Tables, Tables]:
    """The rows of a batch inside a span of blocks, and those outside it."""
    inside = {
        name: (table["block"] >= span.start) & (table["block"] < span.stop) for name, table in batch.items()
    }
    if inside["periods"].all():
        return batch, {}
    if not inside["periods"].any():
        return {}, batch
    return (
        {name: take(table, inside[name]) for name, table in batch.items()},
        {name: take(table, ~inside[name]) for name, table in batch.items()},
    )


class Parts:
    """The blocks of one channel under one set of settings, and the changes to them not yet written."""

    def __init__(self, writer: Writer, described: dict[str, Any]) -> None:
        self.writer = writer
        self.described = json.loads(json.dumps(described))
        """`settings`, `columns`, `block` and `margin` (ns), and the group of each part by its number."""
        self.groups: dict[str, str] = self.described.setdefault("parts", {})
        self._waiting: list[Tables] = []
        self._computed: dict[int, Outcome | None] = {}
        self._marks: dict[int, dict[str, int]] = {}
        self._cache: dict[tuple[str, str], Table] = {}

    def plan(self, ledger: Ledger) -> tuple[Plan, Table]:
        """The plan for this ledger, and the stored blocks."""
        self.flush()
        stored = self.read("blocks")["blocks"] or integers(MARKS, [])
        columns, block, margin = (self.described[key] for key in ("columns", "block", "margin"))
        return make_plan(ledger.pieces(columns), stored, block, margin), stored

    def read(self, *names: str, parts: Iterable[int] | None = None) -> Tables:
        """These tables of all written parts, or of some, in time order."""
        numbers = sorted(map(int, self.groups)) if parts is None else parts
        found = [
            self._read(self.groups[str(number)], names) for number in numbers if str(number) in self.groups
        ]
        return {name: concatenate([tables[name] for tables in found]) for name in names}

    def _read(self, group: str, names: Sequence[str]) -> Tables:
        """`blocks`, which is small and often needed, is kept; so is most of the part written last."""
        tables = {name: self._cache[group, name] for name in names if (group, name) in self._cache}
        if missing := [name for name in names if name not in tables]:
            tables |= read_group(self.writer.path / group, missing)[0]
        if "blocks" in tables:
            self._cache[group, "blocks"] = tables["blocks"]
        return tables

    def periods_of(self, blocks: Iterable[int]) -> dict[int, Table]:
        """The stored periods of these blocks, which are in time order. Each part is read once."""
        found: dict[int, Table] = {}
        for number, same in groupby(blocks, lambda block: block // PART_BLOCKS):
            if periods := self.read("periods", parts=[number])["periods"]:
                found |= {block: take(periods, periods["block"] == block) for block in same}
        return found

    def put(self, outcome: Outcome, signature: int, expected: int, stamp: int) -> None:
        marks = {"signature": signature, "stamp": stamp, "declined": 0}
        if outcome.verdict == "computed":
            self._computed[outcome.block] = outcome._replace(facts=outcome.facts | marks)
        else:
            others = {"kept": {"signature": expected, "declined": 0}, "incomplete": {"declined": signature}}
            self._marks[outcome.block] = others.get(outcome.verdict, marks)

    def add(self, tables: Tables) -> None:
        """The tables of blocks that were `put` as computed."""
        self._waiting.append(tables)

    @property
    def waiting_bytes(self) -> int:
        return sum(8 * len(table) * length(table) for batch in self._waiting for table in batch.values())

    def drop(self, blocks: Iterable[int]) -> None:
        self._computed |= dict.fromkeys(blocks)

    def flush(self, before: int | None = None) -> None:
        """Write the changed parts, or those that end before a block. A commit publishes them."""
        for number in sorted({block // PART_BLOCKS for block in (*self._computed, *self._marks)}):
            if before is None or number < before // PART_BLOCKS:
                self._rewrite(number)

    def _rewrite(self, number: int) -> None:
        span = range(number * PART_BLOCKS, (number + 1) * PART_BLOCKS)
        changed = [block for block in span if block in self._computed]
        halves = [_split(batch, span) for batch in self._waiting]
        here, self._waiting = [own for own, _ in halves], [rest for _, rest in halves if rest]
        new = gather([outcome for block in changed if (outcome := self._computed.pop(block))], here)
        tables = {}
        for name in ("blocks", *TABLES):
            table = new.pop(name, {})
            if old := self.read(name, parts=[number])[name]:
                table = concatenate([take(old, ~np.isin(old["block"], changed)), table])
                table = take(table, np.argsort(table["block"], kind="stable"))
            tables[name] = table
        for row, block in enumerate(tables["blocks"].get("block", np.empty(0)).tolist()):
            for name, value in self._marks.pop(block, {}).items():
                tables["blocks"][name][row] = value
        tables["condensed"] = condense_by_method(tables["spectrum"])

        replaced = self.groups.pop(str(number), None)
        if length(tables["blocks"]):
            group = self.groups[str(number)] = self.writer.new_group("parts")
            write_group(self.writer.path / group, tables, {})
            self._cache = {key: table for key, table in self._cache.items() if key[1] == "blocks"}
            self._cache |= {(group, name): tables[name] for name in _FOLDED}
        if replaced:
            self.writer.discard(replaced)

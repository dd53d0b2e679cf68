"""The tables of one channel's whole record."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.analysis.period_table import PeriodTable
from pipeline.analysis.range_mean_matrix import CYCLE_COLUMNS
from pipeline.arrays import NS, Floats, Ints, running_totals
from pipeline.columns import Table, Tables, take
from pipeline.counting.cycles import Cycles
from pipeline.counting.methods import METHODS, Method


@dataclass(frozen=True, eq=False)
class ChannelTables:
    """`periods`, `worst` cycles, condensed `spectrum`, the life's `timeline`, and perhaps an `envelope`."""

    tables: Tables

    @cached_property
    def periods(self) -> PeriodTable:
        return PeriodTable(self.tables["periods"])

    def rows(self, name: str, method: Method, check: str) -> Table:
        """What the worst cycles, the spectrum or the timeline hold of one method and check."""
        table = self.tables[name]
        return take(table, (table["method"] == METHODS.index(method)) & (table.get("check", check) == check))

    def spectrum(self, method: Method) -> Cycles:
        rows = self.rows("spectrum", method, "")
        return Cycles.from_table(*(rows[name] for name in CYCLE_COLUMNS))

    def coverage(self, edges: Ints) -> Floats:
        """The observed share of the time between each two `edges`."""
        knots = np.column_stack([self.periods.start, self.periods.end]).ravel() - edges[0]
        observed = running_totals(self.periods.observed)
        shares: Floats = np.diff(np.interp(edges - edges[0], knots, observed)) * NS / np.diff(edges)
        return shares.clip(0, 1)

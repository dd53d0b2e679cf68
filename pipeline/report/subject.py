"""One check of one channel: the unit that figures and detailed tables are about."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.arrays import NS, YEAR, Floats
from pipeline.columns import Table
from pipeline.counting.methods import Method
from pipeline.damage.check import Check, CheckDescription
from pipeline.damage.screening.rules import Verdict
from pipeline.damage.screening.tno import failed_third_level
from pipeline.json_form import Json
from pipeline.results.channel_tables import ChannelTables
from pipeline.results.summary import CaseDamage, ChannelRecord, NoData, Result, Summary


@dataclass(frozen=True, eq=False)
class Subject:
    summary: Summary
    result: Result | NoData
    """By the counting method of record."""
    other: Result | NoData

    @property
    def has_data(self) -> bool:
        return isinstance(self.result, Result)

    @property
    def name(self) -> str:
        """The channel's name, with the check's if it has several."""
        channel = self.result.channel
        return channel + f" ({self.result.check})" * (len(self.summary.checks_of(channel)) > 1)

    @property
    def failed_third_level(self) -> Verdict | None:
        return failed_third_level(self.result.screening) if isinstance(self.result, Result) else None

    @property
    def record(self) -> ChannelRecord:
        return self.summary.channels[self.result.channel]

    @property
    def settings(self) -> Json:
        """The channel's table of the config."""
        return dict(self.summary.settings["channels"][self.result.channel])

    @property
    def check(self) -> CheckDescription:
        return self.summary.checks[self.result.check]


@dataclass(frozen=True, eq=False)
class Detail(Subject):
    """A subject that has data, with the tables from which it is drawn."""

    result: Result
    other: Result
    tables: ChannelTables

    @property
    def both(self) -> tuple[Result, Result]:
        return self.result, self.other

    @property
    def cases(self) -> list[CaseDamage]:
        """The load cases, the most damaging first. Empty for a monitored record."""
        return sorted(self.result.cases, key=lambda case: -case.annual_damage)

    @property
    def screening_years(self) -> float:
        return self.summary.screening_basis(self.result)[0]

    @property
    def screening_limit(self) -> float:
        return self.summary.screening_basis(self.result)[1]

    @property
    def repeats(self) -> float:
        """How many times the stored spectrum fits in the period of screening."""
        seconds = YEAR if self.cases else self.record.observed_seconds
        if self.settings["life"].get("gaps") == "quiet" and (span := self.record.span):
            seconds = (span[1] - span[0]) / NS
        return self.screening_years * YEAR / seconds if seconds else np.nan

    @property
    def reference_damage(self) -> float:
        """The Miner sum of the cycles that screening judges."""
        if self.result.climate:
            return self.screening_years * (self.result.annual_damage or 0.0)
        return self.repeats * self.tables.periods.total(self.period_damage(self.result.method))

    def period_damage(self, method: Method) -> Floats:
        return self.tables.periods.damage(method, self.result.check).damage

    def rows(self, table: str, method: Method | None = None) -> Table:
        """The spectrum, worst cycles or timeline by one method; by default that of record."""
        return self.tables.rows(table, method or self.result.method, self.result.check)

    @property
    def _resting(self) -> tuple[float, float]:
        return self.settings["permanent"] or 0.0, self.settings["static"]

    def design_stresses(self, cycles: Table) -> tuple[Floats, Floats]:
        """Min and max as the curve sees them."""
        applied = self.check.load_factors.applied
        return applied(cycles["min"], *self._resting), applied(cycles["max"], *self._resting)

    def damage_of(self, check: Check, cycles: Table) -> Floats:
        return check.assess(
            cycles["min"], cycles["max"], cycles["count"], cycles["frequency"], *self._resting
        ).damage

    @cached_property
    def rebuilt(self) -> Check | None:
        """The check, if this program can build its curve and that gives the worst cycles' stored damage."""
        check, worst = self.check.rebuilt(), self.rows("worst")
        return (
            check if check and np.allclose(self.damage_of(check, worst), worst["damage"], 1e-6, 0) else None
        )

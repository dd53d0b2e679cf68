"""One check of one channel: the unit that figures and detailed tables are about."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pipeline.analysis.period_damage import METHODS
from pipeline.analysis.range_mean_matrix import COLUMNS
from pipeline.arrays import NS, YEAR, Floats
from pipeline.columns import Table, Tables, take
from pipeline.damage.check import Check
from pipeline.damage.load_factors import LoadFactors
from pipeline.errors import FatigueError

Row = dict[str, Any]


def record_span(facts: Row) -> tuple[int, int] | None:
    """A channel's first and last time in ns. None for load cases, and with no valid sample."""
    if facts["start"] is None:
        return None
    start, end = (
        int(np.datetime64(text[:-1], "ns").astype(np.int64))
        if text.endswith("Z")
        else round(float(text.removesuffix(" s")) * NS)
        for text in (facts["start"], facts["end"])
    )
    return start, end


@dataclass(frozen=True, eq=False)
class Subject:
    summary: Row
    results: dict[str, Row]
    """By counting method, that of record first."""
    tables: Tables
    """The channel's. Empty unless the subject is shown in detail."""

    @property
    def method(self) -> str:
        return next(iter(self.results))

    @property
    def result(self) -> Row:
        return self.results[self.method]

    @property
    def other(self) -> Row:
        """The result by the method that is not of record."""
        return list(self.results.values())[1]

    @property
    def channel(self) -> str:
        return str(self.result["channel"])

    @property
    def check(self) -> str:
        return str(self.result["check"])

    @property
    def name(self) -> str:
        """The channel's, with the check's if it has several."""
        return self.channel + f" ({self.check})" * (len(self.settings["checks"]) > 1)

    @property
    def has_data(self) -> bool:
        return self.result["damage"] is not None

    @property
    def facts(self) -> Row:
        return dict(self.summary["channels"][self.channel])

    @property
    def settings(self) -> Row:
        return dict(self.summary["settings"]["channels"][self.channel])

    @property
    def described(self) -> Row:
        return dict(self.summary["checks"][self.check])

    @property
    def cases(self) -> list[Row]:
        """The load cases, the most damaging first. Empty for a monitored record."""
        return sorted(self.result.get("cases", ()), key=lambda case: -case["annual_damage"])

    @property
    def repeats(self) -> float:
        """How many times the stored spectrum fits in the check's reference period."""
        seconds = YEAR if self.cases else self.facts["observed_seconds"]
        return float(self.described["reference_period_years"] * YEAR / seconds) if seconds else np.nan

    @property
    def reference_damage(self) -> float:
        """The Miner sum of the cycles that screening judges."""
        return float(self.repeats * self.result["annual_damage" if self.cases else "damage"])

    def period_damage(self, method: str) -> Floats:
        return self.tables["periods"][f"{method}.{self.settings['checks'].index(self.check)}.damage"]

    def rows(self, table: str, method: str | None = None) -> Table:
        """The spectrum, worst cycles or timeline by one method; by default that of record."""
        rows = self.tables[table]
        own = rows["method"] == METHODS.index(method or self.method)
        if "check" in rows:
            own &= rows["check"] == self.settings["checks"].index(self.check)
        return take(rows, own)

    @property
    def _loads(self) -> tuple[float, float]:
        return self.settings["permanent"] or 0.0, self.settings["static"]

    def design_stresses(self, cycles: Table) -> tuple[Floats, Floats]:
        """Min and max as the curve sees them."""
        factors = LoadFactors(**self.described["load_factors"])
        return factors.applied(cycles["min"], *self._loads), factors.applied(cycles["max"], *self._loads)

    def damage_of(self, check: Check, cycles: Table) -> Floats:
        low, high, count, frequency = (cycles[column] for column in COLUMNS)
        return check.assess(low, high, count, frequency, *self._loads).damage

    @cached_property
    def rebuilt(self) -> Check | None:
        """The check, if this program can build its curve and that gives the worst cycles' stored damage."""
        curve, correction = self.described["curve"], self.described["frequency_correction"]
        keys = {
            "curve": curve["name"],
            **curve["parameters"],
            "load_factors": self.described["load_factors"],
            "frequency_correction": "full" if correction["above_1_hz"] else bool(correction["exponent"]),
        }
        try:
            check = Check.parse(keys)
        except FatigueError:
            return None
        worst = self.rows("worst")
        return check if np.allclose(self.damage_of(check, worst), worst["damage"], 1e-6, 0) else None

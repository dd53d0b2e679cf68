"""One channel's folded periods turned into totals, life, reliability and verdicts."""

import math
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from pipeline.analysis.period_damage import DAMAGE_SUMS, METHODS
from pipeline.analysis.range_mean_matrix import COLUMNS
from pipeline.arrays import NS, YEAR, Floats, Ints
from pipeline.columns import Table, Tables, take
from pipeline.config import Config
from pipeline.counting.cycles import Cycles
from pipeline.damage.check import Check
from pipeline.damage.growth import growth_ratios
from pipeline.damage.measures import stress_factor
from pipeline.damage.screening.screen import screen
from pipeline.inventory.load_cases import Study
from pipeline.life.forecast import Forecast, History, forecast
from pipeline.life.reliability import Reliability, assess_reliability

_UNJUDGED = ("remaining_life_years", "annual_damage", "design_life_damage", "design_life_met")
"""What cannot be said when no cycle does damage, but the curve has no word on some."""


@dataclass(frozen=True)
class Course:
    """One check and method of a channel: its result, and its course in time."""

    result: dict[str, Any]
    forecast: Forecast
    reliability: Reliability
    now: int
    """The end of the record."""
    end: Ints
    """Of each period."""
    cumulative: Floats
    """The observed damage up to each of those."""


def record_span(blocks: Table, periods: Table) -> tuple[int, int]:
    """From the first row to one step past the last, whether or not those rows are valid."""
    start, end = int(periods["start"][0]), int(periods["end"][-1])
    last, step = int(blocks["last"].max()), round(periods["step"][-1] * NS)
    return min(start, int(blocks["first"].min())), last + step if last > end - step // 2 else end


def without_data(channel: str, name: str, check: Check, method: str) -> dict[str, Any]:
    """The result of a channel that has no valid sample. Nothing in it reads as zero damage."""
    unknown = ("cycles", "damage", "damage_uncorrected", "remaining_life_years")
    return _labels(channel, name, check, method) | dict.fromkeys(unknown) | {"life_status": "no data"}


def _labels(channel: str, name: str, check: Check, method: str) -> dict[str, Any]:
    return {
        "channel": channel,
        "check": name,
        "method": method,
        "of_record": method == check.method_of_record,
    }


@dataclass(frozen=True)
class Assessment:
    config: Config
    channel: str
    folded: Tables
    span: tuple[int, int]
    calendar: bool
    study: Study | None = None

    def courses(self) -> list[Course]:
        return [
            self._course(number, name, check, method)
            for number, (name, check) in enumerate(self.config.checks_of(self.channel).items())
            for method in METHODS
        ]

    @property
    def _loads(self) -> tuple[float, float]:
        channel = self.config.channels[self.channel]
        return channel.permanent or 0.0, channel.static

    def _total(self, field: str) -> float:
        """The sum that the condensed spectrum stands for: as observed, or with load cases that of a year."""
        periods = self.folded["periods"]
        return float((periods[field] * periods.get("weight", 1.0)).sum())

    def _history(self, number: int, method: str) -> History:
        periods, worst, field = self.folded["periods"], self.folded["worst"], f"{method}.{number}.damage"
        worst = take(worst, (worst["check"] == number) & (worst["method"] == METHODS.index(method)))
        share = float(worst["damage"].sum() / (periods[field].sum() or 1))
        columns = [periods[name] for name in ("start", "end", "observed", field)]
        # Rows without a valid sample, at either end, are time in service too.
        first, last = self.span
        if first < periods["start"][0]:
            columns = [
                np.append(edge, own) for edge, own in zip((first, first, 0.0, 0.0), columns, strict=True)
            ]
        if last > periods["end"][-1]:
            columns = [
                np.append(own, edge) for edge, own in zip((last, last, 0.0, 0.0), columns, strict=True)
            ]
        start, end, observed, damage = columns
        return History(
            start, end, observed, damage, self.calendar, share, self._total(field) if self.study else None
        )

    def _course(self, number: int, name: str, check: Check, method: str) -> Course:
        periods, spectrum = self.folded["periods"], self.folded["spectrum"]
        spectrum = take(spectrum, spectrum["method"] == METHODS.index(method))
        cycles = Cycles.from_table(*(spectrum[column] for column in COLUMNS))
        settings = self.config.life_of(self.channel)
        at_load = partial(check.scaled_damage, cycles, *self._loads)
        life = forecast(self._history(number, method), settings, check.limit, at_load)
        reliability = assess_reliability(life, check, cycles, *self._loads, settings)
        seconds = YEAR if self.study else float(periods["observed"].sum())
        damage = self._total(f"{method}.{number}.damage")
        # The condensed spectrum gives only the ratio of damages; the exact sum sets their level.
        limit = life.miner_limit * (at_load() / damage if damage and at_load() else 1.0)
        factor_at = partial(stress_factor, check, cycles, *self._loads)
        verdicts = screen(check, cycles, *self._loads, seconds, damage=damage) if seconds else []
        result = {
            **_labels(self.channel, name, check, method),
            "cycles": float(periods[f"{method}.cycles"].sum()),
            **{key: float(periods[f"{method}.{number}.{key}"].sum()) for key in DAMAGE_SUMS},
            **{key: value for key, value in life.summary().items() if key != "coverage"},
            "gated_cycles": float(periods[f"{method}.gated_cycles"].sum()),
            "largest_range": float(periods[f"{method}.largest_range"].max()),
            "equivalent_range": self._equivalent_ranges(method, seconds),
            "stress_factor": factor_at(limit),
            "stress_factor_reference_period": factor_at(limit * seconds / check.reference_period)
            if seconds
            else None,
            "growth": growth_ratios(life.total_damage / life.miner_limit)
            if check.sn.material == "concrete" or check.sn.name.endswith("-bars")
            else None,
            "reliability": reliability.summary(),
            "screening": [asdict(verdict) for verdict in verdicts],
        }
        if result["uncovered_cycles"] and result["life_status"] == "no damage observed":
            result |= dict.fromkeys(_UNJUDGED) | {"life_status": "not covered"}
        if self.study:
            result["cases"] = self._cases(self.study, f"{method}.{number}.damage")
        return Course(
            result,
            life,
            reliability,
            self.span[1],
            periods["end"],
            np.cumsum(periods[f"{method}.{number}.damage"]),
        )

    def _equivalent_ranges(self, method: str, seconds: float) -> dict[str, float]:
        reference = self.config.counting.reference_cycles or seconds or math.nan
        return {
            f"{slope:g}": (self._total(f"{method}.moment.{slope:g}") / reference) ** (1 / slope)
            for slope in self.config.counting.slopes
        }

    def _cases(self, study: Study, field: str) -> list[dict[str, Any]]:
        periods = self.folded["periods"]
        observed, damage = study.by_case(periods, "observed"), study.by_case(periods, field)
        annual = damage * study.repeats(periods)
        return [
            {
                "case": name,
                "hours_per_year": case.hours,
                "observed_seconds": float(observed[index]),
                "damage": float(damage[index]),
                "annual_damage": float(annual[index]),
            }
            for index, (name, case) in enumerate(study.cases.items())
        ]

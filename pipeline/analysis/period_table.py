"""The tables of a channel's periods and intervals. No other file knows how their sums are named."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pipeline.arrays import NS, Floats, Ints
from pipeline.columns import Table

_POWERS = re.compile(r"\w+\.moment\.[\d.]+")


class CycleSums(NamedTuple):
    """What one counting method found in each period. The gate dropped `gated_cycles` as too small."""

    cycles: Floats
    gated_cycles: Floats
    largest_range: Floats


class DamageSums(NamedTuple):
    """What those cycles did to one check in each period; docs/results.md explains the names."""

    damage: Floats
    damage_uncorrected: Floats
    damage_uncorrected_within: Floats
    damage_of_spikes: Floats
    static_cycles: Floats
    uncovered_cycles: Floats


def sum_columns(
    method: str, cycles: CycleSums, powers: Mapping[float, Floats], damage: Mapping[str, DamageSums]
) -> Table:
    """One method's sums as columns. `powers` are by slope, and `damage` is by the name of the check."""
    columns = {f"{method}.{name}": sums for name, sums in cycles._asdict().items()}
    columns |= {f"{method}.moment.{slope:g}": sums for slope, sums in powers.items()}
    for check, own in damage.items():
        columns |= {f"{method}.{check}.{name}": sums for name, sums in own._asdict().items()}
    return columns


def estimate_column(estimator: str, check: str) -> str:
    """The column for damage that is estimated from a period's power spectrum."""
    return f"{estimator}.{check}.damage"


def additive_sums(table: Table) -> list[str]:
    """The columns that intervals keep of the sums: the cycles, the powers of their ranges, and the damage."""
    counted = (name for name in table if name.startswith(("tno.", "rainflow.")))
    return [name for name in counted if name.endswith((".cycles", ".damage")) or _POWERS.fullmatch(name)]


def statistics_of(periods: Table) -> Table:
    """The columns that are no sums of cycles."""
    return {name: column for name, column in periods.items() if "." not in name}


def added_up(sums: Table, first: Ints) -> Table:
    """The `sum_columns` of slots, added up into runs that begin at the slots `first`."""
    return {
        name: (np.maximum if name.endswith(".largest_range") else np.add).reduceat(own, first)
        for name, own in sums.items()
    }


def with_sums_added(periods: Table, sums: Table) -> Table:
    """The periods with the `sum_columns` of further cycles."""
    combine = {name: np.maximum if name.endswith(".largest_range") else np.add for name in sums}
    return periods | {name: combine[name](periods[name], sums[name]) for name in sums}


def with_checks_renamed(periods: Table, names: Mapping[str, str]) -> Table:
    """The columns of other checks than these are left out."""
    renamed = {}
    for column, values in periods.items():
        method, _, rest = column.partition(".")
        check, _, name = rest.rpartition(".")
        if name not in DamageSums._fields:
            renamed[column] = values
        elif check in names:
            renamed[f"{method}.{names[check]}.{name}"] = values
    return renamed


class PeriodTable:
    """A channel's periods in time order, with the statistics of `segmentation.Periods` and their sums."""

    block: Ints
    start: Ints
    end: Ints
    observed: Floats
    samples: Ints
    step: Floats
    short: Ints
    mean: Floats
    std: Floats
    min: Floats
    max: Floats
    crossings: Ints
    peaks: Ints
    weight: Floats | float = 1.0
    """With load cases, how many times a year each period occurs."""

    def __init__(self, columns: Table) -> None:
        self.columns = columns
        vars(self).update(columns)

    def cycles(self, method: str) -> CycleSums:
        return CycleSums(*(self.columns[f"{method}.{name}"] for name in CycleSums._fields))

    def range_powers(self, method: str, slope: float) -> Floats:
        """The sum of count x range^slope in each period."""
        return self.columns[f"{method}.moment.{slope:g}"]

    def slopes(self) -> tuple[float, ...]:
        """Those for which every period has its `range_powers`."""
        known = (
            name for name, own in self.columns.items() if _POWERS.fullmatch(name) and not np.isnan(own).any()
        )
        return tuple(dict.fromkeys(float(name.split(".", 2)[2]) for name in known))

    def damage(self, method: str, check: str) -> DamageSums:
        return DamageSums(*(self.columns[f"{method}.{check}.{name}"] for name in DamageSums._fields))

    def estimate(self, estimator: str, check: str) -> Floats | None:
        """Damage from each period's power spectrum, if the check's curve depends on the range alone."""
        return self.columns.get(estimate_column(estimator, check))

    def total(self, sums: Floats) -> float:
        """The sum over all periods: as observed, or with load cases that of a year."""
        return float((sums * self.weight).sum())

    @property
    def irregularity(self) -> Floats:
        """Mean up-crossings per peak: 1 for a narrow band, towards 0 for a wide one."""
        return np.minimum(self.crossings / np.where(self.peaks > 0, self.peaks, np.nan), 1.0)


class IntervalTable:
    """A channel's intervals in time order. `start` is on the grid, and `first` is the first sample's time."""

    block: Ints
    start: Ints
    first: Ints
    observed: Floats
    mean: Floats
    std: Floats
    pooled: Floats
    estimated: Floats

    def __init__(self, columns: Table) -> None:
        self.columns = columns
        vars(self).update(columns)

    @property
    def span(self) -> tuple[Ints, Ints]:
        """The time whose conditions count: from the first sample, for as long as was observed."""
        return self.first, self.first + np.maximum(np.rint(self.observed * NS).astype(np.int64), 1)

    def cycles(self, method: str) -> Floats:
        return self.columns[f"{method}.cycles"]

    def range_powers(self, method: str, slope: float) -> Floats:
        return self.columns[f"{method}.moment.{slope:g}"]

    def damage(self, method: str, check: str) -> Floats:
        return self.columns[f"{method}.{check}.damage"]

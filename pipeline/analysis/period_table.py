"""The table of a channel's periods. No other file knows how its columns of sums are named."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.columns import Table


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


def with_sums_added(periods: Table, sums: Table) -> Table:
    """The periods with the `sum_columns` of further cycles."""
    combine = {name: np.maximum if name.endswith(".largest_range") else np.add for name in sums}
    return periods | {name: combine[name](periods[name], sums[name]) for name in sums}


def with_checks_renamed(periods: Table, names: Mapping[str, str]) -> Table:
    renamed = {}
    for column, values in periods.items():
        method, _, rest = column.partition(".")
        check, _, name = rest.rpartition(".")
        renamed[f"{method}.{names[check]}.{name}" if name in DamageSums._fields else column] = values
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

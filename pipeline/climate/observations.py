"""The intervals of a record that have known conditions, and the resampling of them by blocks of days."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.arrays import DAY, NS, Floats, Ints
from pipeline.climate.conditions import is_category
from pipeline.climate.long_term import RESAMPLES
from pipeline.columns import Table

_STORM = 3 * DAY * NS
_FEWEST_STRETCHES = 20
"""A short record is cut finer than into storms, so that there are this many stretches to resample."""


@dataclass(frozen=True, eq=False)
class Observations:
    """One row for each interval. `conditions` has the columns of the climate's states."""

    conditions: Table
    start: Ints
    seconds: Floats
    mean: Floats
    std: Floats
    cycles: Floats
    """By TNO counting, which sensor noise does not inflate."""
    seed: int = 0

    @property
    def driver(self) -> Floats:
        return next(iter(self.conditions.values()))

    @cached_property
    def stretch(self) -> Ints:
        """The stretch of time that each interval is in. Stretches are long enough to be about independent."""
        elapsed = self.start - self.start[0]
        size = max(min(_STORM, elapsed[-1] // _FEWEST_STRETCHES), elapsed[-1] // 500, 1)
        return np.unique(elapsed // size, return_inverse=True)[1]

    @cached_property
    def weights(self) -> Floats:
        """A weight for each stretch: 1 in row 0, and in each other row those of a Bayesian bootstrap."""
        weights = np.random.default_rng(self.seed).exponential(size=(RESAMPLES + 1, self.stretch[-1] + 1))
        weights[0] = 1
        return weights

    def resampled_sums(self, rows: Ints, cell: Ints, values: Floats) -> Floats:
        """The `values` of some `rows`, summed by `cell` under each row of weights."""
        sums = np.zeros((self.weights.shape[1], cell.max() + 1))
        np.add.at(sums, (self.stretch[rows], cell), values)
        return np.asarray(self.weights @ sums)

    @cached_property
    def explained(self) -> float:
        """The share of the variance of ln(deviation x cycle rate^(1/3)) that bins of the conditions
        explain.
        """
        lively = (self.std > 0) & (self.cycles > 0) & (self.seconds >= np.median(self.seconds) / 2)
        load = np.log(self.std[lively]) + np.log(self.cycles[lively] / self.seconds[lively]) / 3
        if len(load) < 3 or load.std() < 0.02:
            return 1.0
        key = np.zeros(len(load), np.int64)
        bins = max(2, min(12, round((len(load) / 8) ** (1 / len(self.conditions)))))
        for values in self.conditions.values():
            levels, level = np.unique(values[lively], return_inverse=True)
            if len(levels) > bins and not is_category(values):
                level = np.quantile(values[lively], np.arange(1, bins) / bins).searchsorted(values[lively])
            key = key * (level.max() + 1) + level
        _, cell, members = np.unique(key, return_inverse=True, return_counts=True)
        left = ((load - (np.bincount(cell, load) / members)[cell]) ** 2).sum() / max(
            len(load) - len(members), 1
        )
        return max(float(1 - left / load.var(ddof=1)), 0.0)

"""Load cases: many short records laid one after another in time, each weighted by its share of a year."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from pipeline.arrays import NS, Floats, Ints
from pipeline.columns import Table
from pipeline.config import Case, Config
from pipeline.errors import FatigueError
from pipeline.inventory.file_index import Input


class Study(NamedTuple):
    """Where each file of each case lies on the shared time axis. No two files share a block."""

    cases: dict[str, Case]
    start: Ints
    """Of each file, rising."""
    case: Ints
    """Of each file, as a position in `cases`."""

    def file_at(self, time: Ints) -> Ints:
        return np.searchsorted(self.start, time, side="right") - 1

    def by_case(self, periods: Table, field: str) -> Floats:
        case = self.case[self.file_at(periods["start"])]
        return np.bincount(case, periods[field], len(self.cases)).astype(np.float64)

    def repeats(self, periods: Table) -> Floats:
        """How many times a year each case's observed time occurs."""
        observed = self.by_case(periods, "observed")
        for name, seconds in zip(self.cases, observed, strict=True):
            if not seconds:
                raise FatigueError(
                    f"cases.{name}: its files hold no valid samples, so its damage is not known. "
                    "Check the files, their columns and skip."
                )
        seconds_a_year: Floats = np.array([case.hours * 3600 for case in self.cases.values()])
        return seconds_a_year / observed

    def weights(self, periods: Table) -> Floats:
        """How many times a year each period occurs."""
        return self.repeats(periods)[self.case[self.file_at(periods["start"])]]


def lay_out_cases(
    config: Config, files: Iterable[Iterable[str]], placed: Callable[[str, int, int], Input]
) -> tuple[list[Input], Study]:
    """Give each file of each case blocks of its own, with its start-up time in spare blocks before them."""
    block = round(config.segmentation.block * NS)
    inputs, numbers, free = [], [], 0
    for number, (case, names) in enumerate(zip(config.cases.values(), files, strict=True)):
        skip = round(case.skip * NS)
        for name in names:
            own = placed(name, 0, 0)
            if not own.pieces or own.end - own.start <= skip:
                raise FatigueError(f"{name}: nothing is left of it after skip = {case.skip:g} s. Check both.")
            start = (free + skip // block + 3) * block
            item = placed(name, 0, start - own.start - skip)
            pieces = [(max(first, start), last, token) for first, last, token in item.pieces if last >= start]
            inputs.append(item._replace(pieces=pieces))
            numbers.append(number)
            free = item.end // block + 1
    return inputs, Study(config.cases, np.array([item.start for item in inputs]), np.array(numbers))

"""Load cases: many short records laid one after another in time, each weighted by its share of a year."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from pipeline.arrays import NS, Floats, Ints
from pipeline.config import Config
from pipeline.errors import FatigueError
from pipeline.inventory.file_index import IndexedFile
from pipeline.structure.case_weights import Case


class LoadCases(NamedTuple):
    """Where each file of each case lies on the shared time axis. No two files share a block."""

    cases: dict[str, Case]
    start: Ints
    """Of each file, rising."""
    case: Ints
    """Of each file, as a position in `cases`."""

    def file_at(self, time: Ints) -> Ints:
        return np.searchsorted(self.start, time, side="right") - 1

    def by_case(self, start: Ints, values: Floats) -> Floats:
        """For each case, the sum of the `values` of periods that begin at `start`."""
        return np.bincount(self.case[self.file_at(start)], values, len(self.cases)).astype(np.float64)

    def repeats(self, start: Ints, observed: Floats) -> Floats:
        """How many times a year each case's observed time occurs."""
        seconds = self.by_case(start, observed)
        if not seconds.all():
            raise FatigueError(
                f"cases.{list(self.cases)[seconds.argmin()]}: its files hold no valid samples, so its damage "
                "is not known. Check the files, their columns and skip."
            )
        cases = list(self.cases.values())
        # Each file that has samples holds one event.
        files = np.bincount(self.case[np.unique(self.file_at(start))], minlength=len(cases))
        events = [case.events_per_year or 0.0 for case in cases] / files
        return np.asarray([case.hours * 3600 for case in cases] / seconds + events)

    def weights(self, start: Ints, observed: Floats) -> Floats:
        """How many times a year each period occurs."""
        return self.repeats(start, observed)[self.case[self.file_at(start)]]


def lay_out_cases(
    config: Config, listed: Iterable[Iterable[str]], placed: Callable[[str, int, int], IndexedFile]
) -> tuple[list[IndexedFile], LoadCases]:
    """Give each file of each case blocks of its own, with its start-up time in spare blocks before them."""
    block = round(config.segmentation.block * NS)
    files, numbers, free = [], [], 0
    for number, (case, names) in enumerate(zip(config.cases.values(), listed, strict=True)):
        skip = round(case.skip * NS)
        for name in names:
            own = placed(name, 0, 0)
            if not own.pieces or own.end - own.start <= skip:
                raise FatigueError(f"{name}: nothing is left of it after skip = {case.skip:g} s. Check both.")
            start = (free + skip // block + 3) * block
            item = placed(name, 0, start - own.start - skip)
            pieces = [(max(first, start), last, token) for first, last, token in item.pieces if last >= start]
            files.append(item._replace(pieces=pieces))
            numbers.append(number)
            free = item.end // block + 1
    return files, LoadCases(config.cases, np.array([item.start for item in files]), np.array(numbers))

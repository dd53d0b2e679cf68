"""What tables, comparisons, figures and the report may ask of results, whether a store or memory has them."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator

import numpy as np

from pipeline.analysis.period_table import IntervalTable
from pipeline.arrays import NS, Ints
from pipeline.climate.conditions import Condition
from pipeline.columns import Table
from pipeline.inventory.file_index import FileIndex
from pipeline.results.channel_tables import ChannelTables
from pipeline.results.summary import Summary


class ResultsReader(ABC):
    summary: Summary
    place: str
    """What a message calls these results."""
    title: str
    """What a report calls them, unless it is told."""

    @abstractmethod
    def channel(self, name: str, *tables: str) -> ChannelTables:
        """These tables of one channel, or all; they are empty if it has no valid sample."""

    def channels(self, *tables: str) -> Iterator[tuple[str, ChannelTables]]:
        """These tables of each channel that has valid samples."""
        return (
            (name, self.channel(name, *tables)) for name, own in self.summary.channels.items() if own.samples
        )

    @property
    def interval_ns(self) -> int:
        seconds: float = self.summary.settings["counting"].get("interval", 600)
        return round(seconds * NS)

    @abstractmethod
    def intervals(self, name: str) -> IntervalTable:
        """Those of a channel that has valid samples."""

    @abstractmethod
    def conditions(self) -> dict[str, dict[str, Condition]]:
        """By channel and name."""

    @abstractmethod
    def units(self, columns: Collection[str]) -> dict[str, str | None]:
        """The unit of the samples in each of these columns."""

    @abstractmethod
    def files(self) -> Table:
        """The input files, as `file_table` gives them."""

    @abstractmethod
    def runs(self) -> Table:
        """A row for each run that has written to the store."""

    @abstractmethod
    def computed(self) -> int:
        """When the results were made, in ns since 1970."""

    @property
    def has_dates(self) -> bool:
        """Whether the input has. The results of load cases have none, even if their files do."""
        return self.summary.calendar

    def on_own_clock(self, time: Ints) -> tuple[list[str], Ints]:
        """For load cases: the file that each time lies in, and the time on that file's own clock."""
        raise NotImplementedError("only a store has load cases")


def file_table(index: FileIndex) -> Table:
    """A row for each file that has samples."""
    files = [item for item in index.files if item.pieces]
    return {
        "file": np.array([item.name for item in files], object),
        "start": np.array([item.start for item in files], np.int64),
        "end": np.array([item.end for item in files], np.int64),
        "bytes": np.array([item.size for item in files], np.int64),
        "gone": np.array([bool(item.gone) for item in files], np.bool_),
    }

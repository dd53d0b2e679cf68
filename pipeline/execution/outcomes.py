"""What workers give back of the blocks that they analyse."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from pipeline.columns import Tables
from pipeline.store.block_rows import Row


class Outcome(NamedTuple):
    block: int
    job_number: int
    state: Literal["computed", "unchanged", "kept", "declined"]
    """A block is "kept" if some of its input has gone and nothing new has come. It is "declined" if new rows
    have come, but it has no turning points, so that computing it again would lose those that have gone."""
    row: Row
    """Its row of the table `blocks`, or the cells that change."""
    frame: bytes | None = None
    """Its turning points, to be stored."""
    same_points: bool = False
    """Whether its stored turning points still hold."""


class Analysed(NamedTuple):
    outcomes: list[Outcome]
    tables: list[tuple[int, Tables]]
    """The number of a job, and the tables of some of its computed blocks, in time order."""

    @classmethod
    def joined(cls, some: Iterable["Analysed"]) -> "Analysed":
        parts = list(some)
        return cls(
            [own for part in parts for own in part.outcomes], [own for part in parts for own in part.tables]
        )

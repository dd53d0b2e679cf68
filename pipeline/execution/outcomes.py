"""What workers give back of the blocks that they analyse."""

from collections.abc import Callable, Iterable
from typing import Any, Literal, NamedTuple

import numpy as np

from pipeline.columns import Table, Tables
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

    def __reduce__(self) -> tuple[Any, ...]:
        """Thousands of short columns take long to pickle, so those of one type travel as one array."""
        by_type: dict[str, list[Any]] = {}

        def put(column: Any) -> tuple[str, int]:
            by_type.setdefault(kind := column.dtype.str, []).append(column)
            return kind, len(column)

        layout = _with_each_column(self.tables, put)
        return _unpacked, (
            self.outcomes,
            layout,
            {kind: np.concatenate(own) for kind, own in by_type.items()},
        )


def _unpacked(outcomes: list[Outcome], layout: list[tuple[int, Any]], by_type: Table) -> Analysed:
    used = dict.fromkeys(by_type, 0)

    def take(place: tuple[str, int]) -> Any:
        kind, size = place
        used[kind] += size
        return by_type[kind][used[kind] - size : used[kind]]

    return Analysed(outcomes, _with_each_column(layout, take))


def _with_each_column(batches: list[tuple[int, Any]], change: Callable[[Any], Any]) -> list[tuple[int, Any]]:
    return [
        (job, {name: dict(zip(own, map(change, own.values()), strict=True)) for name, own in tables.items()})
        for job, tables in batches
    ]

"""Tables as plain columns of equal length: what tasks return and the store keeps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Table = dict[str, NDArray[Any]]
Tables = dict[str, Table]


def length(table: Table) -> int:
    return len(next(iter(table.values()), ()))


def take(table: Table, rows: NDArray[Any] | slice) -> Table:
    """The rows chosen by a mask, indices or a slice."""
    return {name: column[rows] for name, column in table.items()}


def concatenate(tables: Sequence[Table]) -> Table:
    """One table after another. A table without columns adds nothing."""
    filled = [table for table in tables if table]
    return {name: np.concatenate([table[name] for table in filled]) for name in (filled[0] if filled else ())}


def concatenate_unlike(tables: Sequence[Table]) -> Table:
    """One table after another, with NaN for the columns that one of them lacks."""
    filled = [table for table in tables if table]
    if len(filled) == 1:
        return dict(filled[0])
    return {
        name: np.concatenate([own[name] if name in own else np.full(length(own), np.nan) for own in filled])
        for name in dict.fromkeys(name for table in filled for name in table)
    }


def integers(names: Sequence[str], rows: Sequence[Sequence[int]]) -> Table:
    """A table from rows of whole numbers."""
    columns = np.array(rows, dtype=np.int64).reshape(len(rows), len(names)).T
    return dict(zip(names, np.ascontiguousarray(columns), strict=True))


def table_of(rows: Sequence[dict[str, int]]) -> Table:
    """A table from rows of whole numbers that have the same keys in the same order."""
    return integers(list(rows[0]), [list(row.values()) for row in rows]) if rows else {}

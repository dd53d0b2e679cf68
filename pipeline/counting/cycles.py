"""The table of cycles that every counting method returns."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from pipeline.arrays import Floats, Ints, Mask
from pipeline.errors import FatigueError

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Cycles:
    """Unbinned cycles, one to a row, in the units of the signal. `cycles[rows]` selects some of them."""

    min: Floats
    max: Floats
    count: Floats
    """1 for a full cycle and 0.5 for a half cycle; any number in a spectrum."""
    start: Ints
    """Sample index of the earlier extreme."""
    end: Ints
    """Sample index of the later extreme."""
    frequency: Floats
    """1 / (2 x the time between the extremes), in Hz."""

    @property
    def range(self) -> Floats:
        """The range of each cycle, max - min."""
        return self.max - self.min

    @property
    def mean(self) -> Floats:
        """The mean of each cycle, (max + min) / 2."""
        return 0.5 * (self.max + self.min)

    def __len__(self) -> int:
        return len(self.count)

    def __getitem__(self, rows: int | slice | list[int] | Ints | Mask) -> Self:
        return type(self)(*(np.atleast_1d(getattr(self, field.name)[rows]) for field in fields(self)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Cycles) and all(
            np.array_equal(getattr(self, field.name), getattr(other, field.name)) for field in fields(self)
        )

    def __repr__(self) -> str:
        largest = f", largest range {self.range.max():.6g}" if len(self) else ""
        return f"<Cycles: {self.count.sum():.12g} cycles in {len(self)} rows{largest}>"

    def to_dataframe(self) -> "pd.DataFrame":
        """Return a pandas table with the columns min, max, range, mean, count, start, end and frequency."""
        import pandas as pd

        names = "min", "max", "range", "mean", "count", "start", "end", "frequency"
        return pd.DataFrame({name: getattr(self, name) for name in names})

    @classmethod
    def from_table(cls, min: ArrayLike, max: ArrayLike, count: ArrayLike, frequency: ArrayLike = 1.0) -> Self:
        """Make the cycles of a load spectrum, with the row number as their `start` and `end`.

        Each row has `count` cycles between `min` and `max`, tension positive, at `frequency` (Hz).
        Each argument is a column, or a single number that serves every row.
        """
        low, high, number, rate = _columns(min=min, max=max, count=count, frequency=frequency)
        _refuse(low > high, "min is above max; tension is positive, so the larger compression is min")
        _refuse(number < 0, "count is negative; give 0 or more")
        _refuse(rate <= 0, "frequency is not above 0 Hz; give the frequency of the load")
        return cls(low, high, number, np.arange(len(low)), np.arange(len(low)), rate)

    @classmethod
    def concatenate(cls, parts: Iterable["Cycles"]) -> Self:
        """Join the rows of all `parts`, in their order and with their own `start` and `end`."""
        tables = list(parts) or [cls.from_table([], [], [])]
        return cls(*(np.concatenate([getattr(one, field.name) for one in tables]) for field in fields(cls)))


def _columns(**given: ArrayLike) -> list[Floats]:
    try:
        arrays = [np.ma.filled(np.ma.asarray(column, np.float64), np.nan) for column in given.values()]
        columns = [np.array(column, ndmin=1) for column in np.broadcast_arrays(*arrays)]
    except (TypeError, ValueError):
        columns = []
    if not columns or columns[0].ndim > 1:
        raise FatigueError(f"{', '.join(given)} must each be a number or a column of numbers, of one length")
    for name, column in zip(given, columns, strict=True):
        _refuse(~np.isfinite(column), f"{name} is missing or infinite; give a number")
    return columns


def _refuse(wrong: Mask, message: str) -> None:
    if wrong.any():
        raise FatigueError(f"row {wrong.argmax() + 1} of the spectrum: {message}")

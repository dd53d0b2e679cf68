"""The table of cycles that every counting method returns."""

import math
from collections.abc import Iterable, Iterator, KeysView, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, TextIO

import numpy as np

from pipeline.arrays import Floats, Ints, Mask
from pipeline.errors import FatigueError, faults_in, suggest, type_name
from pipeline.findings import Code, Finding, warn_of
from pipeline.notebook import html_table
from pipeline.output_file import csv_text, replacing
from pipeline.units import factor, is_quantity, kind, magnitude_and_unit, same_unit

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike, DTypeLike, NDArray

_STORED = ("min", "max", "count", "start", "end", "frequency")
_SHOWN_ROWS = 10
_ROWS_AT_ONCE = 1 << 16
COUNTED_APART = (
    "Cycles that were counted apart are joined. If they are chunks of one record, the cycles that run from "
    "one chunk into another are missing, and those often do most of the damage"
)


@dataclass(frozen=True)
class Origin:
    """What is known of how some cycles came about. It decides the warnings when their damage is summed."""

    counts: frozenset[int] = frozenset()
    """A random number for each count of a signal that gave rows."""
    rate_assumed: bool = False
    """Whether the frequencies rest on an assumed sample rate of 1 Hz."""
    unit_may_be_stale: bool = False
    """Whether the unit is a label that arithmetic on the signal would have left as it was."""
    no_samples: bool = False
    """Whether the signal was too short to hold a cycle."""


@dataclass(frozen=True, eq=False, repr=False)
class Cycles:
    """Unbinned cycles, one to a row, in the unit of the signal.

    Each of `columns` is an array, as in `cycles.range` or `cycles["range"]`. A mask, slice or list of
    row numbers selects cycles, as in `cycles[cycles.range > 2]`.
    """

    columns: ClassVar = ("min", "max", "range", "mean", "count", "start", "end", "frequency")

    min: "Floats"
    max: "Floats"
    count: "Floats"
    """1 for a full cycle and 0.5 for a half cycle; any number in a spectrum."""
    start: "Ints"
    """Sample index of the earlier extreme."""
    end: "Ints"
    """Sample index of the later extreme."""
    frequency: "Floats"
    """1 / (2 x the time between the extremes), in Hz."""
    _: KW_ONLY
    unit: str | None = None
    """The unit of min, max, range and mean. None if nothing states it; damage then takes it as MPa."""
    rising: "Mask | None" = None
    """Whether the earlier extreme is the min. None for a spectrum, which does not tell."""
    origin: Origin = Origin()

    @property
    def range(self) -> "Floats":
        """The range of each cycle, max - min."""
        return self.max - self.min

    @property
    def mean(self) -> "Floats":
        """The mean of each cycle, (max + min) / 2."""
        return 0.5 * (self.max + self.min)

    def __len__(self) -> int:
        return len(self.count)

    def __iter__(self) -> Iterator["Cycles"]:
        return (self[row] for row in range(len(self)))

    def __contains__(self, item: object) -> bool:
        return item in (self.columns if isinstance(item, str) else iter(self))

    def __getitem__(self, key: Any) -> Any:
        """A column by its name, a DataFrame by a list of names, or else the cycles of some rows."""
        if isinstance(key, str):
            if key not in self.columns:
                raise FatigueError(f"cycles have no column '{key}'. {suggest(key, self.columns)}")
            return getattr(self, key)
        if isinstance(key, list) and key and isinstance(key[0], str):
            return self._frame(key)
        one = isinstance(key, int | np.integer)
        try:
            stored = [np.atleast_1d(getattr(self, name)[key]) for name in _STORED]
        except IndexError as error:
            if one:
                raise
            raise _NoSuchRows(f"select cycles by a mask, a slice or row numbers: {error}") from None
        rising = None if self.rising is None else np.atleast_1d(self.rising[key])
        return (_OneCycle if one else Cycles)(*stored, unit=self.unit, rising=rising, origin=self.origin)

    def __array__(self, dtype: "DTypeLike | None" = None, copy: bool | None = None) -> "NDArray[Any]":
        return np.column_stack([getattr(self, name) for name in self.columns]).astype(dtype, copy=False)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Cycles)
            and same_unit(self.unit or "MPa", other.unit or "MPa")
            and all(np.array_equal(getattr(self, name), getattr(other, name)) for name in _STORED)
        )

    def __add__(self, other: "Cycles") -> "Cycles":
        joined, findings = join_cycles([self, other])
        warn_of(findings)
        return joined

    def __radd__(self, other: object) -> "Cycles":
        """Lets `sum` start from 0."""
        return self if isinstance(other, int) and other == 0 else join_cycles([other, self])[0]

    def _summary(self) -> str:
        unit = f" {self.unit}" if self.unit else ""
        largest = f", largest range {self.range.max():.6g}{unit}" if len(self) else ""
        return f"{self.count.sum():.12g} cycles in {len(self)} rows{largest}"

    def __repr__(self) -> str:
        return f"<Cycles: {self._summary()}>"

    def _repr_html_(self) -> str:
        caption, rows = self._summary(), np.arange(len(self))
        if len(self) > _SHOWN_ROWS:
            caption += f". The {_SHOWN_ROWS} largest:"
            rows = np.argsort(-self.range, kind="stable")[:_SHOWN_ROWS]
        units = dict.fromkeys(self.columns[:4], self.unit)
        units["frequency"] = "per sample" if self.origin.rate_assumed else "Hz"
        header = ["row", *(f"{name} [{units[name]}]" if units.get(name) else name for name in self.columns)]
        cells = (getattr(self, name)[rows].tolist() for name in self.columns)
        return html_table(caption, header, zip(rows.tolist(), *cells, strict=True))

    def _frame(self, names: Sequence[str]) -> "pd.DataFrame":
        import pandas as pd

        frame = pd.DataFrame({name: Cycles.__getitem__(self, str(name)) for name in names})
        frame.attrs = {"rate_assumed": True} if self.origin.rate_assumed else {}
        return frame.assign(unit=self._other_unit) if self._other_unit else frame

    @property
    def _other_unit(self) -> str | None:
        """The unit, if a table must state it: one without is read as MPa."""
        return None if same_unit(self.unit or "MPa", "MPa") else self.unit

    def to_dataframe(self) -> "pd.DataFrame":
        """Return a pandas table with the columns min, max, range, mean, count, start, end and frequency.

        A unit other than MPa stands in a last column, `unit`, from which `miner_sum` reads it again.
        """
        return self._frame(self.columns)

    def to_csv(self, file: str | Path | TextIO) -> None:
        """Write the table that `fatigue count` writes and `fatigue spectrum` reads, to a path or open file.

        It has the columns of `to_dataframe`, and `rate_assumed` if the signal had no time.
        """
        if isinstance(file, str | Path):
            with replacing(Path(file)) as draft, draft.open("w", encoding="utf-8") as opened:
                return self.to_csv(opened)
        if not hasattr(file, "write"):
            raise FatigueError(f"file: give a path or an open text file, not {type_name(file)}")
        more = {"unit": csv_text(self._other_unit)} if self._other_unit else {}
        more |= {"rate_assumed": "1"} if self.origin.rate_assumed else {}
        file.write(",".join([*self.columns, *more]) + "\n")
        ending = ",".join(["", *more.values()]) + "\n"
        for first in range(0, len(self), _ROWS_AT_ONCE):
            some = self[first : first + _ROWS_AT_ONCE]
            rows = zip(*(map(repr, some[name].tolist()) for name in self.columns), strict=True)
            file.write(ending.join(map(",".join, rows)) + ending)
        return None

    def equivalent_range(self, slope: float, reference_cycles: float) -> float:
        """The range that does the damage of these cycles in `reference_cycles`, on a curve of one `slope`.

        It is (sum of count x range^slope / reference_cycles)^(1 / slope), in the unit of the cycles. For
        the damage-equivalent load at 1 Hz, `reference_cycles` is the record's length in seconds.
        """
        if not all(isinstance(one, Real) and 0 < one < math.inf for one in (slope, reference_cycles)):
            raise FatigueError(
                f"slope and reference cycles must be finite numbers above 0, not {slope!r} and "
                f"{reference_cycles!r}"
            )
        counted = self.count != 0
        ranges, count = self.range[counted], self.count[counted]
        if not (np.isfinite(ranges) & (ranges >= 0) & (count > 0)).all():
            raise FatigueError("every cycle needs a finite range and a count, both 0 or more")
        largest = ranges.max(initial=0.0)
        if largest == 0:
            return 0.0
        # Relative to the largest range, no slope can overflow.
        return float(
            largest * ((count * (ranges / largest) ** slope).sum() / reference_cycles) ** (1 / slope)
        )

    def histogram(
        self, bins: "int | ArrayLike | None" = None, *, width: float | None = None
    ) -> "xr.DataArray":
        """The number of cycles in each bin of range.

        Args:
            bins: How many equal bins to make from 0 to the largest range (20 by default), or their edges in
                the unit of the cycles. Edges that leave a cycle out are refused.
            width: In place of `bins`: the edges are the multiples of this width.

        Returns:
            A DataArray along `range`, which holds the bins' centres; `range_lower` and `range_upper` are
            their edges. A bin includes its upper edge, and the first bin also its lower one.
        """
        from pipeline.counting.bins import binned

        return binned({"range": self.range}, self.count, bins, width, self.unit)

    def matrix(
        self,
        bins: "int | ArrayLike | None" = None,
        *,
        width: float | tuple[float, float] | None = None,
        kind: Literal["range-mean", "from-to"] = "range-mean",
    ) -> "xr.DataArray":
        """The rainflow matrix: the number of cycles in each cell.

        Args:
            bins, width: As in `histogram`, for both dimensions, or a pair with one for each.
            kind: "range-mean", or "from-to" for the earlier and the later extreme of each cycle.

        Returns:
            A DataArray along `range` and `mean`, or `from` and `to`, labelled as in `histogram`.
        """
        from pipeline.counting.bins import binned

        if kind == "range-mean":
            return binned({"range": self.range, "mean": self.mean}, self.count, bins, width, self.unit)
        if kind != "from-to":
            raise FatigueError(
                f"kind: unknown matrix {kind!r}. {suggest(str(kind), ('range-mean', 'from-to'))}"
            )
        if self.rising is None:
            raise FatigueError('a spectrum does not tell which extreme came first; use kind="range-mean"')
        first, last = np.where(self.rising, [self.min, self.max], [self.max, self.min])
        return binned({"from": first, "to": last}, self.count, bins, width, self.unit)

    def plot(self, ax: "Axes | None" = None, **line: Any) -> "Figure":
        """Draw each range against the number of cycles that reach it, and return the matplotlib figure.

        `ax` is where to draw, by default in a new figure. `line` takes the keywords of `Axes.plot`.
        """
        from pipeline.shown_figure import axes_for, range_axes

        figure, axes = axes_for(ax)
        counted = self.count > 0
        size = range_axes(axes, "Cycles of this range or more", self.unit)
        ranges, place = np.unique(size * self.range[counted], return_inverse=True)
        reached = np.bincount(place, self.count[counted])[::-1].cumsum()
        if len(ranges):
            corners = np.r_[reached[0] / 2, reached, reached[-1]], np.r_[ranges[-1], ranges[::-1], 0.0]
            line.setdefault("drawstyle", "steps-pre")
            axes.plot(*corners, **line)
        return figure

    @classmethod
    def from_table(
        cls,
        min: "ArrayLike",
        max: "ArrayLike",
        count: "ArrayLike",
        frequency: "ArrayLike" = 1.0,
        *,
        unit: str | None = None,
    ) -> Self:
        """Make the cycles of a load spectrum, with the row number as their `start` and `end`.

        Each row has `count` cycles between `min` and `max`, tension positive, at `frequency` (Hz).
        Each argument is a column, or a single number that serves every row. `unit` is that of `min` and
        `max`; by default it is the one that they carry as pint arrays or in a `units` attribute.
        """
        if unit is not None and (is_quantity(min) or is_quantity(max)):
            raise FatigueError("unit: pint arrays carry their own; leave it out")
        (min, of_min), (max, of_max), (frequency, of_rate) = map(magnitude_and_unit, (min, max, frequency))
        low, high, number, rate = _columns(min=min, max=max, count=count, frequency=frequency)
        if not isinstance(unit, str | None):
            raise FatigueError(f'unit: give text such as "ksi", not {type_name(unit)}')
        with faults_in("min and max"):
            high *= factor(of_max, of_min) if of_min and of_max else 1.0
        rate *= factor(of_rate, "Hz") if of_rate and kind(of_rate) == "frequency" else 1.0
        _refuse(low > high, "min is above max; tension is positive, so the larger compression is min")
        _refuse(number < 0, "count is negative; give 0 or more")
        _refuse(rate <= 0, "frequency is not above 0 Hz; give the frequency of the load")
        rows, origin = np.arange(len(low)), Origin(unit_may_be_stale=unit is None)
        return cls(low, high, number, rows, rows.copy(), rate, unit=unit or of_min or of_max, origin=origin)

    @classmethod
    def concatenate(cls, parts: Iterable["Cycles"], *, separate: bool = False) -> "Cycles":
        """Join the rows of all `parts`, in order, with their own `start` and `end`, in the first's unit.

        Chunks of one record that were counted apart lack the cycles that span them, so joining several
        counts raises a `FatigueWarning`: count such chunks with `RainflowCounter`. `separate=True` states
        that the parts are separate records, such as load cases.
        """
        joined, findings = join_cycles(parts)
        warn_of(() if separate else findings)
        return joined


class _OneCycle(Cycles):
    """A single row, which also maps each column's name to its number, as pandas expects of a record."""

    def keys(self) -> KeysView[str]:
        return dict.fromkeys([*self.columns, *["unit"] * bool(self._other_unit)]).keys()

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return super().__getitem__(key)
        return self.unit if key == "unit" else super().__getitem__(key).item()


# With these, pandas.DataFrame(cycles) finds the names of the columns.
Sequence.register(Cycles)
Mapping.register(_OneCycle)


class _NoSuchRows(FatigueError, IndexError):
    """A selection that fits no rows."""


def scaled(cycles: Cycles, size: float, unit: str | None) -> Cycles:
    """The cycles in `unit`, of which `size` make one of their own."""
    low, high = (side if size == 1 else side * size for side in (cycles.min, cycles.max))
    return replace(cycles, min=low, max=high, unit=unit)


def join_cycles(parts: Any) -> tuple[Cycles, list[Finding]]:
    """The rows of all `parts`, and a finding if they come from more than one count."""
    tables = list(parts) if isinstance(parts, Iterable) else [parts]
    for part in tables:
        if not isinstance(part, Cycles):
            raise FatigueError(f"only Cycles can be joined to Cycles, not {type_name(part)}")
    tables = tables or [Cycles.from_table([], [], [])]
    unit = tables[0].unit
    with faults_in("joining cycles, of which those with no unit are in MPa"):
        tables = [scaled(one, factor(one.unit or "MPa", unit or "MPa"), unit) for one in tables]
    origins, rising = [one.origin for one in tables], [one.rising for one in tables if one.rising is not None]
    origin = Origin(
        counts=frozenset().union(*(one.counts for one in origins)),
        rate_assumed=any(one.rate_assumed for one in origins),
        unit_may_be_stale=all(one.unit_may_be_stale for one in origins),
        no_samples=all(one.no_samples for one in origins),
    )
    joined = Cycles(
        *(np.concatenate([getattr(one, name) for one in tables]) for name in _STORED),
        unit=unit,
        rising=np.concatenate(rising) if len(rising) == len(tables) else None,
        origin=origin,
    )
    if len(origin.counts) == max(len(one.counts) for one in origins):
        return joined, []
    remedy = "Count chunks with RainflowCounter; join separate records by Cycles.concatenate(separate=True)."
    return joined, [Finding.of(Code.COUNTED_APART, COUNTED_APART, remedy)]


def _columns(**given: "ArrayLike") -> list[Floats]:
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

"""The cells of one column of conditions, gathered into a series of numbers or of categories."""

import math
import re
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import NS, Floats, Ints
from pipeline.conditioning.quality import KNOWN_CODES, LARGEST
from pipeline.records.faults import Fault, Undecided, quoted
from pipeline.records.names import Column
from pipeline.records.text.cells import Decimal, is_missing, read_number

_MINUTE = 60 * NS
_HELD_ROWS = 1 << 16
_CODES = np.array([[code, float(np.float32(code))] for code in KNOWN_CODES]).ravel()
_ANGLE = re.compile(r"(?i)(?:deg(?:rees?)?\.?|[°º])[ _]?(?:[tmn]|true|north|from.*)?|rad(?:ians?)?")

_Rows = tuple[Ints, NDArray[Any], Floats]
"""Times, values, and the number of samples that each value stands for."""


class _Gathered:
    """Values in the order of time. Once they prove fast, only one a minute is kept: the mean or the first."""

    def __init__(self, averaged: bool) -> None:
        self.averaged, self.fast, self.doubled = averaged, False, 0
        self._held: list[_Rows] = []
        self._settled: list[_Rows] = []
        self._count = 0

    def add(self, time: Ints, values: NDArray[Any]) -> None:
        if time.size:
            self._held.append((time, values, np.ones(len(time))))
            self._count += len(time)
        if self._count >= _HELD_ROWS:
            self._settle()

    def series(self) -> tuple[Ints, NDArray[Any]]:
        if self._held:
            self._settle()
        if not self._settled:
            return np.empty(0, np.int64), np.empty(0)
        rows = self._ordered(self._settled)
        return (self._by_minute(*rows) if self.fast else rows)[:2]

    def _settle(self) -> None:
        rows, self._held, self._count = self._ordered(self._held), [], 0
        self.fast = self.fast or _is_fast(*rows[:2])
        self._settled.append(self._by_minute(*rows) if self.fast else rows)

    def _ordered(self, batches: list[_Rows]) -> _Rows:
        """Sort the rows by time, and keep the last of those that share a stamp."""
        time, values, weights = map(np.concatenate, zip(*batches, strict=True))
        order = np.argsort(time, kind="stable")
        kept = order[np.append(np.diff(time[order]) != 0, True)[: len(order)]]
        self.doubled += len(order) - len(kept)
        return time[kept], values[kept], weights[kept]

    def _by_minute(self, time: Ints, values: NDArray[Any], weights: Floats) -> _Rows:
        if values.dtype.kind == "f":
            real = ~np.isin(values, _CODES) & (np.abs(values) < LARGEST)
            time, values, weights = time[real], values[real], weights[real]
        first = np.unique(time // _MINUTE, return_index=True)[1]
        totals = np.add.reduceat(weights, first)
        kept = np.add.reduceat(values * weights, first) / totals if self.averaged else values[first]
        return time[first], kept, totals


def _is_fast(time: Ints, values: NDArray[Any]) -> bool:
    """Tell whether rows come more often than once a minute as a rule, and not only in bursts."""
    if len(time) < 10 or np.quantile(np.diff(time), 0.9) > 0.98 * _MINUTE:
        return False
    # In a log of changes the last state of a minute may hold for days, so none can be spared.
    return values.dtype.kind == "f" or bool(np.mean(values[1:] == values[:-1]) > 0.5)


class ConditionColumn:
    """Takes a column part by part. Cells of text are read both as numbers and as words, until all is seen."""

    def __init__(self, column: Column, decimal: Decimal) -> None:
        self.name, self.unit, self._decimal = column.name, column.unit, decimal
        self._numbers = _Gathered(averaged=not _ANGLE.fullmatch(column.unit or ""))
        self._words = _Gathered(averaged=False)
        self._seen = Counter[str]()
        """How many cells held numbers and how many words, and the most kinds of each in one part."""
        self._example = ""

    def add(self, time: Ints, cells: NDArray[Any]) -> None:
        if cells.dtype.kind in "Sb":
            cells = self._add_words(time, cells.astype("S"))
        known = np.isfinite(cells)
        self._numbers.add(time[known], cells[known].astype(np.float64))

    def _add_words(self, time: Ints, cells: NDArray[np.bytes_]) -> Floats:
        """Gather the cells as categories, and return the numbers that they hold."""
        spellings, places, counts = np.unique(cells, return_inverse=True, return_counts=True)
        labels = np.array([_label(cell) for cell in spellings.tolist()], str)
        numbers = np.array([self._number(label) for label in labels.tolist()], np.float64)
        said, numeric = labels != "", np.isfinite(numbers)
        for what, which in ("numbers", numeric), ("words", said & ~numeric):
            self._seen[what] += int(counts[which].sum())
            self._seen[f"kinds of {what}"] = max(self._seen[f"kinds of {what}"], int(which.sum()))
        self._example = self._example or "".join(labels[said & ~numeric][:1].tolist())
        self._words.add(time[said[places]], labels[places[said[places]]])
        return numbers[places]

    def _number(self, label: str) -> float:
        try:
            number = read_number(label, self._decimal)
        except Undecided:
            raise
        except Fault:  # A label such as "2-3" is a word.
            return math.nan
        return math.nan if number is None else number

    def finish(self) -> tuple[Ints, NDArray[Any], list[str]]:
        """Return the times and values of the series, and notes on what was done to them."""
        seen = self._seen
        wordy = seen["words"] > seen["numbers"] and seen["kinds of words"] >= seen["kinds of numbers"]
        gathered = self._words if wordy else self._numbers
        time, values = gathered.series()
        notes = []
        if seen["words"] and not wordy:
            what = f"cells of '{self.name}' that hold words, such as {quoted(self._example)}"
            notes.append(f"{what}, read as missing: {seen['words']:,}")
        if gathered.doubled:
            notes.append(f"rows that repeat a stamp, of which the last is used: {gathered.doubled:,}")
        return time, values, notes


def _label(cell: bytes) -> str:
    """Return a cell as a category, or "" if it is missing. MM is how buoys say that; "none" is a state."""
    text = cell.decode(errors="replace").strip()
    if text.lower() in ("true", "false"):
        return text.lower()
    return "" if text == "MM" or (is_missing(text) and text.lower() != "none") else text

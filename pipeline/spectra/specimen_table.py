"""A table of test results, from a file or from columns in memory."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Floats
from pipeline.errors import FatigueError, faults_in, suggest
from pipeline.records.names import find_name, name_columns
from pipeline.records.small_tables import read_table
from pipeline.units import factor


def letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


@dataclass(frozen=True)
class SpecimenTable:
    origin: str
    """The file, or a word for a table in memory."""
    columns: Mapping[str, NDArray[Any]]
    """float64 with NaN for an empty cell or, if any cell holds words, str."""
    units: Mapping[str, str | None]
    places: list[str]
    """How a message names each row."""

    @classmethod
    def of(cls, tests: Any) -> Self:
        """From a path, a DataFrame or a mapping of columns, in which one value may stand for all rows."""
        if isinstance(tests, str | os.PathLike):
            table = read_table(Path(tests))
            return cls(table.path, table, table.units, [f"{table.path}: line {line}" for line in table.lines])
        if not (isinstance(tests, Mapping) or hasattr(tests, "columns")) or not hasattr(tests, "items"):
            raise FatigueError(
                f"tests: give a path, a DataFrame or a mapping of columns, not a {type(tests).__name__}"
            )
        given = list(tests.items())
        columns, units = {}, {}
        for named, (_, cells) in zip(name_columns([str(label) for label, _ in given]), given, strict=True):
            quantity = hasattr(cells, "magnitude") and hasattr(cells, "units")
            columns[named.name] = _cells(cells.magnitude if quantity else cells)
            units[named.name] = f"{cells.units:~}" if quantity else named.unit
        shapes = {column.shape for column in columns.values()} - {()}
        if len(shapes) != 1 or len(shape := shapes.pop()) != 1 or not shape[0]:
            found = ", ".join(f"{name} {column.size}" for name, column in columns.items()) or "no columns"
            raise FatigueError(f"tests: give flat columns with one value for each test; there are: {found}")
        rows = range(shape[0]) if isinstance(tests, Mapping) else getattr(tests, "index", range(shape[0]))
        full = {name: np.broadcast_to(column, shape) for name, column in columns.items()}
        return cls("tests", full, units, [f"tests: row {row}" for row in rows])

    def find(self, *names: str) -> str | None:
        """The table's name for the first of `names` that it has, in any case and spacing."""
        spelt = {letters(name): name for name in self.columns}
        found = (find_name(name, self.columns) or spelt.get(letters(name)) for name in names)
        return next(filter(None, found), None)

    def require(self, name: str) -> str:
        if (found := self.find(name)) is None:
            raise FatigueError(f"{self.origin}: there is no column '{name}'. {suggest(name, self.columns)}")
        return found

    def numbers(self, column: str, unit: str | None = None, blanks: bool = False) -> Floats:
        """A column with a number in every row, converted to `unit` if it states another."""
        cells = self.columns[column]
        values = np.array([_number(cell) for cell in cells])
        if (wrong := np.isnan(values) & ~(blanks & np.isin(cells.astype(str), ("", "nan")))).any():
            row = int(wrong.argmax())
            cell = "an empty or missing value" if str(cells[row]) in ("", "nan") else f"'{cells[row]:.40}'"
            raise FatigueError(
                f"{self.places[row]}, column '{column}': {cell} is not a number. Mend or remove the row."
            )
        with faults_in(f"{self.origin}: column '{column}'"):
            return values * factor(self.units[column] or unit, unit) if unit else values


def _number(cell: Any) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan


def _cells(given: Any) -> NDArray[Any]:
    cells = np.asarray(given, dtype=object)
    words = np.array([str(cell).strip() for cell in cells.flat], dtype=str).reshape(cells.shape)
    empty = np.isin(words, ("", "None", "nan", "<NA>"))
    try:
        return np.where(empty, np.nan, cells).astype(np.float64)
    except (TypeError, ValueError):
        return np.where(empty, "", words)

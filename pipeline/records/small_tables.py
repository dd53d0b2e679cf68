"""Small tables with no time: spectra, test lives, sea states, transfer functions."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import FatigueError, suggest
from pipeline.records.faults import Fault, quoted
from pipeline.records.formats.catalogue import open_reader
from pipeline.records.formats.delimited import Delimited
from pipeline.records.names import find_name
from pipeline.records.settings import ReadSettings
from pipeline.records.text.cells import cell_kind


class SmallTable(dict[str, NDArray[Any]]):
    """Columns by name: float64 with NaN for empty cells or, if any cell holds words, str."""

    def __init__(self, path: str, lines: list[int], counted: str = "line") -> None:
        super().__init__()
        self.path, self._counted = path, counted
        self.lines = np.array(lines, np.int64)
        """The line of the file that each row is on."""
        self.units: dict[str, str | None] = {}

    def place(self, row: int) -> str:
        """Name a row for a message."""
        return f"{self.path}: {self._counted} {self.lines[row]}"

    def find(self, name: str) -> str | None:
        """Return the table's name for a column, which may differ in case or by its unit."""
        return find_name(name, self)

    def numbers(self, name: str, blanks: bool = False) -> NDArray[np.float64]:
        """Return a column that must be there, with a number in every row (or an empty cell, if `blanks`)."""
        if (found := self.find(name)) is None:
            raise FatigueError(f"{self.path}: there is no column '{name}'. {suggest(name, self)}")
        values = self[found]
        if values.dtype.kind == "f":
            wrong = [] if blanks else np.flatnonzero(np.isnan(values)).tolist()
        else:
            wrong = [row for row, cell in enumerate(values) if cell_kind(cell) not in ("number", "empty")]
        if wrong:
            cell = quoted(str(values[wrong[0]])) if values.dtype.kind != "f" else "an empty or missing value"
            place = f"{self.place(wrong[0])}, column '{found}'"
            raise FatigueError(f"{place}: {cell} is not a number. Mend or remove the row.")
        return values


def read_table(path: str | Path, settings: ReadSettings | None = None) -> SmallTable:
    """Read the text file or workbook at `path` whole, skipping empty rows, comments and totals."""
    with open_reader(str(path), settings or ReadSettings()) as (name, reader):
        if not isinstance(reader, Delimited):
            raise Fault(f"a table must be text or a workbook, not {name}. Save it as CSV.")
        text = reader.all_lines()
        kept = [index for index, row in enumerate(text.rows) if any(row)]
        if not kept:
            raise Fault("the table has no rows.")
        table = SmallTable(str(path), [text.lines[index] for index in kept])
        for index, column in enumerate(reader.layout.columns):
            cells = [text.rows[row][index] for row in kept]
            if column.kind == "text" and not any(cells):
                continue
            suffix = column.example if column.kind == "number" else ""
            numeric = all(cell_kind(cell.removesuffix(suffix)) in ("number", "empty") for cell in cells)
            table[column.name] = text.numbers(index)[kept] if numeric else np.array(cells)
            table.units[column.name] = column.unit
        return table

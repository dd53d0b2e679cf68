"""The cells of a small sheet that people keep by hand, as text or as a workbook."""

import csv
import io
from pathlib import Path
from typing import Any

from pipeline.errors import FatigueError, suggest
from pipeline.records.names import find_name
from pipeline.toml_file import read_bytes, text_of

Grid = list[list[Any]]
"""Rows of text without stray blanks. A workbook's numbers, dates and truth values keep their types."""

DELIMITERS = (",", ";", "\t")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_grids(path: Path, sheet: str | None) -> dict[str, Grid]:
    """A workbook's sheets by name, or a text file as each of the DELIMITERS would part it."""
    raw = read_bytes(path, "CSV file or workbook")
    if raw.startswith(_WORKBOOKS):
        grids = _sheets(path, raw, sheet)
    else:
        try:
            text = text_of(raw)
            grids = {
                own: list(csv.reader(io.StringIO(text), delimiter=own, skipinitialspace=True))
                for own in DELIMITERS
            }
        except csv.Error as error:
            raise FatigueError(f"{path}: this is no table ({error}). Save it as CSV or .xlsx.") from None
    return {name: [[_tidy(cell) for cell in row] for row in grid] for name, grid in grids.items()}


def _tidy(cell: Any) -> Any:
    if isinstance(cell, float) and cell.is_integer():
        return int(cell)
    return " ".join(cell.split()) if isinstance(cell, str) else cell


def _sheets(path: Path, raw: bytes, wanted: str | None) -> dict[str, Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = book.sheet_names
        if wanted:
            if (name := find_name(wanted, names)) is None:
                raise FatigueError(f"{path}: there is no sheet '{wanted}'. {suggest(wanted, names)}")
            names = [name]
        return {name: _unmerged(book.get_sheet_by_name(name)) for name in names}
    except CalamineError as error:
        raise FatigueError(
            f"{path}: the workbook cannot be read ({error}). Save it anew, or as CSV."
        ) from None


def _unmerged(sheet: Any) -> Grid:
    """A cell that is merged over several rows holds for each of them."""
    rows: Grid = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            row[left : left + 1] = rows[top][left : left + 1]
    return rows

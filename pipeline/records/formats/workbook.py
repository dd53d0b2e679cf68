"""Workbooks. A sheet is laid out as freely as a text file, and is read as one."""

import csv
import io
import re
import zipfile
from datetime import timedelta
from typing import IO, Any

from pipeline.errors import suggest
from pipeline.records.faults import Fault, Undecided
from pipeline.records.files.opening import chunks
from pipeline.records.formats.delimited import Delimited
from pipeline.records.names import find_name
from pipeline.records.settings import ReadSettings
from pipeline.records.text.layout import TextLayout

MAX_CELLS = 50_000_000
_FAR_CELL = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>')
_FULL_CELL = re.compile(rb'<c r="[A-Z]+(\d+)"[^>/]*>')
_TAIL = 4096


class Workbook(Delimited):
    def __init__(self, file: IO[bytes], settings: ReadSettings, layout: TextLayout | None, compiled: bool):
        self.sheet, rows = _sheet(file, settings.sheet)
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_text, row) for row in rows)
        # Numbers are written with a point here; only those typed as text may have another mark.
        typed = not any(isinstance(cell, float) and not cell.is_integer() for row in rows for cell in row)
        given = {"delimiter": "\t", "encoding": None, "decimal": settings.decimal if typed else "."}
        as_text = io.BytesIO(text.getvalue().encode())
        super().__init__(as_text, settings.model_copy(update=given), layout, compiled)

    def facts(self) -> dict[str, str]:
        return {"sheet": self.sheet, "first_line": str(self.layout.line)}


def _sheet(file: IO[bytes], wanted: str | None) -> tuple[str, list[list[Any]]]:
    from python_calamine import CalamineWorkbook

    if zipfile.is_zipfile(file):
        _refuse_stray_cells(file)
    file.seek(0)
    book = CalamineWorkbook.from_filelike(file)
    names = book.sheet_names
    if wanted:
        if (name := find_name(wanted, names)) is None:
            raise Undecided(f"sheet: there is no sheet '{wanted}'. {suggest(wanted, names)}")
        names = [name]
    sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    full = [name for name, rows in sheets.items() if sum(map(_has_number, rows[:200])) >= 2]
    if len(full) > 1:
        listed = ", ".join(full)
        raise Undecided(f"several sheets hold numbers ({listed}). Set sheet under [input] (--sheet).")
    name = next(iter(full or [name for name, rows in sheets.items() if rows]), None)
    if name is None:
        raise Fault("the workbook is empty.")
    return name, sheets[name]


def _refuse_stray_cells(file: IO[bytes]) -> None:
    """Refuse a sheet that a cell in a far corner makes too large, as it is loaded as a full rectangle."""
    with zipfile.ZipFile(file) as archive:
        for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
            rows, columns = 0, 0
            for chunk in chunks(archive.open(name)):
                if cells := _FAR_CELL.findall(chunk):
                    letters = max(cells, key=lambda text: (len(text), text))
                    columns = max(columns, sum((byte - 64) * 26**n for n, byte in enumerate(letters[::-1])))
                if row := _FULL_CELL.findall(chunk[-_TAIL:]) or _FULL_CELL.findall(chunk):
                    rows = max(rows, int(row[-1]))
            if rows * columns > MAX_CELLS:
                raise Fault(
                    f"a sheet reaches row {rows:,} and column {columns:,}; the limit is {MAX_CELLS:,} cells. "
                    "Delete any stray cell, or save it as CSV."
                )


def _has_number(row: list[Any]) -> bool:
    return any(isinstance(cell, int | float) for cell in row)


def _text(cell: Any) -> str:
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.seconds, 60)
        return f"{cell.days * 24 + minutes // 60}:{minutes % 60:02}:{seconds:02}.{cell.microseconds:06}"
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
    return str(cell.isoformat()) if hasattr(cell, "isoformat") else " ".join(str(cell).split())

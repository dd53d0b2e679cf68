"""Layouts remembered by their header, since the files of an archive share one."""

import re
from collections import Counter, deque

from pipeline.records.settings import ReadSettings
from pipeline.records.text.cells import cell_kind, possible_marks, split_cells
from pipeline.records.text.layout import TextLayout

_DIGITS = re.compile(rb"-?\d+")
_TELLING_DIGITS = re.compile(rb"\d{4}(?=[-/.]\d\d?[-/.])|(?<![.,\d])\d{19}")
"""These match a leading year and ns from 1970, whose length decides how a cell is read."""
_recent = deque[tuple[bytes, object, TextLayout]](maxlen=8)


def _first_row(head: bytes, offset: int) -> bytes:
    return head[offset : max(head.find(b"\n", offset), 0)]


def _likeness(row: bytes, settings: ReadSettings) -> object:
    shape = _DIGITS.sub(b"0", _TELLING_DIGITS.sub(b"Y", row))
    return shape, settings.delimiter, settings.decimal, settings.encoding


def recall(head: bytes, settings: ReadSettings) -> TextLayout | None:
    """Return the layout of an earlier file with the same header, and a first row alike but for digits."""
    for header, likeness, layout in tuple(_recent):
        if head.startswith(header) and _likeness(_first_row(head, len(header)), settings) == likeness:
            return layout if _words_last(head, layout) else None
    return None


def _words_last(head: bytes, layout: TextLayout) -> bool:
    """Tell whether the first row's words are in every row. Where they are not, numbers may follow."""
    if not any(column.kind == "text" and column.example for column in layout.columns):
        return True
    rows = head[layout.offset : head.rfind(b"\n") + 1]
    cells = _first_row(head, layout.offset).split(layout.delimiter.strip().encode() or None)
    words = Counter(word for cell in cells for word in re.findall(rb"[A-Za-z]{2,}", cell))
    return all(rows.count(word) >= count * rows.count(b"\n") for word, count in words.items())


def remember(head: bytes, settings: ReadSettings, layout: TextLayout) -> None:
    """Keep a layout if the header and the first row alone show all of it, so that no other row matters."""
    row = _first_row(head, layout.offset)
    cells = split_cells(row.decode(layout.encoding, "replace").strip("\r"), layout.delimiter)
    shown = len(cells) == len(layout.columns) and all(
        column.kind == cell_kind(cell) or (column.kind, cell) == ("text", "")
        for column, cell in zip(layout.columns, cells, strict=True)
    )
    marked = layout.delimiter == "," or any(possible_marks(cell) == layout.decimal.mark for cell in cells)
    if layout.labels and row and shown and marked:
        _recent.appendleft((head[: layout.offset], _likeness(row, settings), layout))

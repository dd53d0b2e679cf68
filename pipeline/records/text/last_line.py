"""Where the rows of a text file end, since a logger may be in the middle of a line."""

import re
from typing import IO

from pipeline.records.faults import quoted
from pipeline.records.files.opening import read_at
from pipeline.records.names import CellKind
from pipeline.records.text.cells import cell_kind, split_cells
from pipeline.records.text.layout import TextLayout

_BLANK = b" \t\r\n\0\x1a,;"
_LINE_END = re.compile(rb"\r*\n|\r")
_DECIMALS = re.compile(r"[.,].*")


def find_end(file: IO[bytes], size: int, layout: TextLayout, line_length: int) -> tuple[int, str | None]:
    """Return the byte after the last whole row, and a warning if the last line is, or may be, cut short."""
    end = size
    while True:
        begin = max(layout.offset, end - max(4096, 3 * line_length))
        tail = read_at(file, begin, max(end - begin, 0))
        if (content := len(tail.rstrip(_BLANK))) or begin == layout.offset:
            break
        end = begin
    if not content:
        return layout.offset, None
    if end < size:
        tail = read_at(file, begin, end - begin + 3 * line_length)
    if ending := _LINE_END.search(tail, content):
        return begin + ending.end(), None
    end = begin + len(tail)
    begin = max(layout.offset, min(begin, end - 100 * line_length))
    raw = read_at(file, begin, end - begin)
    *before, last = raw.splitlines()
    lines = [line.decode(layout.encoding, "replace").strip("\0\x1a") for line in (*before[-99:], last)]
    whole = lines[begin > layout.offset :] or lines
    *before_last, cells = (split_cells(line, layout.delimiter) for line in whole)
    others = [row[-1] for row in before_last if len(row) == len(layout.columns)]
    if len(cells) < len(layout.columns) or lines[-1].count('"') % 2:
        cut: bool | None = True
    else:
        cut = _is_cut(cells[len(layout.columns) - 1], others, layout.columns[-1].kind)
    named = f"the last line, {quoted(lines[-1])},"
    if cut:
        return end - len(last), f"{named} is cut short and was left out"
    return end, f"{named} may be cut short, but was kept" if cut is None else None


def _is_cut(last: str, others: list[str], kind: CellKind) -> bool | None:
    """Tell whether the file's last cell stops sooner than those above it suggest; None if in doubt."""
    if kind == "text" or not others:
        return False
    if last in ("", "-", "+", ".") or (cell_kind(last) not in (kind, "empty") and kind != "empty"):
        return last not in others
    if kind not in ("number", "empty"):
        return len(last) < min(map(len, others))
    numbers = [other for other in others if cell_kind(other) == "number"]
    if cell_kind(last) != "number" or not numbers:
        return False
    if _lost_exponent(last, numbers):
        return True
    own, decimals = _decimals(last), sorted(map(_decimals, numbers))
    # Written to a fixed number of decimals, some numbers end in a zero, or there are many.
    padded = len(numbers) > 30 or any(re.search(r"[.,]\d+0$|[eE]", other) for other in numbers)
    if own < decimals[0] == decimals[-1] and padded:
        return True
    usual = decimals[len(decimals) // 4]
    recent = numbers[-1:] if usual else numbers[-10:]
    if not own and all(_whole_digits(last) < _whole_digits(other) for other in recent):
        return True
    return None if own < usual else False


def _lost_exponent(last: str, numbers: list[str]) -> bool:
    """Tell whether a number is far too large among some with exponents, as 1.5 is if cut from 1.5e-05."""
    if not any(re.search(r"[eE]-", number) for number in numbers):
        return False
    try:
        own, *others = (abs(float(number.replace(",", "."))) for number in (last, *numbers))
    except ValueError:
        return False
    return own > 10 * max(others)


def _whole_digits(number: str) -> int:
    return len(number.lstrip("+-")) - _decimals(number)


def _decimals(number: str) -> int:
    """Count how many characters there are from the decimal mark on."""
    match = _DECIMALS.search(number)
    return len(match[0]) if match else 0

"""What a sample of lines shows: the delimiter, what each column holds, and where the rows start."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import islice, pairwise

from pipeline.records.clock.time_names import is_time_name
from pipeline.records.names import CellKind, check_width, split_unit
from pipeline.records.settings import ReadSettings
from pipeline.records.text.cells import SPACES, cell_kind, filled, is_comment, split_cells, undecided_mark
from pipeline.records.text.header import header_cells

_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_DIGIT_FIRST = re.compile(r"""[\s"',;|]*[-+−(]?[.,]?\d""")
_LONGEST_CLOSING = 60
_VALUES = ("number", "stamp", "date", "clock")


def last_rows(lines: list[str], delimiter: str) -> list[list[str]]:
    """Return those of the last lines that agree in their number of cells and hold the most values."""
    rows: list[tuple[list[str], int]] = []
    for line in islice((line for line in reversed(lines) if re.search(r"\d", line)), 60):
        if len(rows) < 9 and not is_comment(cells := split_cells(line, delimiter)):
            check_width(len(cells))
            rows.insert(0, (cells, sum(cell_kind(cell) in _VALUES for cell in cells)))
    weights = Counter[int]()
    for cells, values in rows:
        weights[len(cells)] += values
    width = max(weights, key=weights.__getitem__, default=0)
    most = max((values for cells, values in rows if len(cells) == width), default=0)
    return [cells for cells, values in rows if len(cells) == width and values and 2 * values >= most]


def without_closing_remarks(lines: list[str]) -> list[str]:
    """Drop the last lines if they start with words, and follow rows that start with digits."""
    end = len(lines)
    while end and not _DIGIT_FIRST.match(lines[end - 1]):
        end -= 1
    rows = lines[max(end - 3, 0) : end]
    if end == len(lines) or len(lines) - end > _LONGEST_CLOSING or len(rows) < 3:
        return lines
    widths = [{len(re.findall(r"[-+\w.:]+", line)) for line in some} for some in (rows, lines[end:])]
    like_rows = len(widths[1]) == 1 and widths[1] <= widths[0]
    return lines[:end] if all(map(_DIGIT_FIRST.match, rows)) and not like_rows else lines


def find_delimiter(lines: list[str], settings: ReadSettings) -> str:
    """Choose the delimiter that turns the most cells into values and gives the header as many cells."""
    if stated := re.fullmatch(r'"?sep=([,;|\t])"?[,;\t]*', lines[0]):
        return stated[1]
    text = "\n".join(lines)
    scores: dict[str, tuple[float, int]] = {}
    for delimiter in _DELIMITERS:
        rows = last_rows(lines, delimiter) if delimiter in text or delimiter == SPACES else []
        if delimiter == SPACES and "\t" in scores and rows == last_rows(lines, "\t"):
            continue
        if rows and (len(rows[0]) > 1 or delimiter == SPACES):
            kinds = [cell_kind(cell) for row in rows for cell in row if cell]
            start = first_row(lines, delimiter, column_kinds(rows))
            above = [line for line in lines[:start] if line.strip()][-4:]
            counts = {len(split_cells(line.lstrip("#% "), delimiter)) for line in above}
            alone = len(rows[0]) == 1 and bool(above) and not re.search(r"[,;|\t]", above[-1])
            named = alone or (len(rows[0]) > 1 and bool({len(rows[0]), filled(rows[0])} & counts))
            scores[delimiter] = (1 - kinds.count("text") / len(kinds) + 0.5 * named, len(rows[0]))
    if not scores:
        return max(_DELIMITERS[:-1], key=text.count) if re.search(r"[,;|\t]", text) else SPACES
    best = max(scores, key=lambda delimiter: scores[delimiter][0])
    if best == "," and scores[best] == (1, 2) and scores.get(SPACES) == (1, 1):
        if settings.decimal is None and not _counts_up(last_rows(lines, ",")):
            raise undecided_mark(",".join(last_rows(lines, ",")[0]))
        return SPACES if settings.decimal == "," else ","
    return best


def _counts_up(rows: list[list[str]]) -> bool:
    """Tell whether "7,12" is two cells: it is if the first cells count up, or some are not all digits."""
    if not all(cell.lstrip("-").isdecimal() for row in rows for cell in row):
        return True
    steps = {int(below[0]) - int(above[0]) for above, below in pairwise(rows)}
    return len(rows) > 3 and len(steps) == 1 and min(steps) > 0


def column_kinds(rows: Sequence[list[str]]) -> list[CellKind]:
    """Tell what each column mostly holds."""
    kinds: list[CellKind] = []
    for index in range(Counter(map(len, rows)).most_common(1)[0][0]):
        cells = [row[index] for row in rows if index < len(row)]
        votes = Counter(map(cell_kind, cells))
        del votes["empty"]
        # Words such as "OVER" may stand in for numbers for a long while.
        votes["text"] = min(votes["text"], 1) if votes["number"] else votes["text"]
        order: list[CellKind] = ["stamp", "date", "clock", "number", "text"]
        kind = max(order, key=votes.__getitem__) if votes.total() else "empty"
        kinds.append("stamp" if kind == "date" and votes["stamp"] else kind)
    return kinds


def key_column(kinds: Sequence[CellKind]) -> int:
    """Return the column whose cell shows that a line is a row: the first of dates, or else of numbers."""
    dated = [index for index, kind in enumerate(kinds) if kind in _VALUES[1:]]
    return next(iter(dated or [index for index, kind in enumerate(kinds) if kind in ("number", "nanos")]), 0)


def row_test(kinds: Sequence[CellKind]) -> Callable[[list[str]], bool]:
    key = key_column(kinds)

    def is_row(cells: list[str]) -> bool:
        if len(cells) <= key or not filled(cells) or is_comment(cells):
            return False
        kind = cell_kind(cells[key])
        if kinds[key] != "number":
            return kind in _VALUES[1:] and len(cells) > 1
        absent = kind == "empty" and cells[key] not in ("-", "--", "---")
        return kind == "number" or (absent and not _is_wordy(cells, kinds))

    return is_row


def _is_spoilt_row(cells: list[str]) -> bool:
    """Tell whether a line is a row with a word before its first number: "about 1.5"."""
    spoilt = re.fullmatch(r"[a-z~<>≈.]+ ?-?\d+[.,]\d+", cells[0])
    return bool(spoilt) and all(cell_kind(cell) != "text" for cell in cells[1:])


def first_row(lines: list[str], delimiter: str, kinds: Sequence[CellKind]) -> int:
    """Find where the rows start. Lines that look like rows, but have the header below them, are not rows."""
    is_row, start, run, named = row_test(kinds), None, 0, False
    heading: tuple[str, ...] = ()
    blocks: dict[tuple[str, ...], int] = {}
    needed = max((index + 1 for index, kind in enumerate(kinds) if kind in _VALUES), default=1)
    for index, line in enumerate(lines):
        cells = split_cells(line, delimiter)
        whole = [line.strip()] if len(kinds) == 1 else cells
        spoilt = len(whole) == len(kinds) and (index or len(kinds) > 1) and _is_spoilt_row(whole)
        if (is_row(cells) or spoilt) and (len(cells) >= needed or start is not None or named):
            if start is None and cells[:3] == ["", "0", "1"]:
                continue  # the header that pandas gives to columns with no names
            start = index if start is None else start
            run += not _is_wordy(cells, kinds)
            if run > 1:
                blocks.setdefault(heading, start)
            if run >= (3 if named else 30):
                break
        elif filled(cells) and (start is None or (len(kinds) > 1 and not is_comment(cells))):
            labels = header_cells(line, delimiter, kinds)
            said = [label for label in labels if label]
            timed = len(labels) == len(kinds) and any(is_time_name(split_unit(label)[0]) for label in said)
            words = len(said) >= max(needed - 1, min(needed, 2)) and set(map(cell_kind, said)) == {"text"}
            if words and tuple(labels) in blocks:
                return blocks[tuple(labels)]  # the header comes again, above a second block
            if words and (not named or (timed and not run)):
                start, run, named = None, 0, timed
                heading = tuple(labels)
    return len(lines) if start is None else start


def _is_wordy(cells: list[str], kinds: Sequence[CellKind]) -> bool:
    """Tell whether a line has words where the rows have values."""
    return any(cell_kind(cell) == "text" for cell, kind in zip(cells, kinds, strict=False) if kind in _VALUES)

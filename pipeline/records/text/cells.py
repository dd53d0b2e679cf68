"""Lines into cells, and cells into numbers, however they are spelt."""

import csv
import math
import re
import unicodedata
from collections import Counter
from typing import NamedTuple, Self

from pipeline.records.clock.stamps import stamp_kind
from pipeline.records.faults import Fault, Undecided, quoted
from pipeline.records.names import CellKind

SPACES = " "
"""The delimiter of tables whose cells are parted by any run of blanks."""
COMMENTS = ("#", "%", "//", "!", "```")

_MISSING = re.compile(
    r"|[-+]?(?:nan|inf|infinity|∞)|n[./]?a\.?|null|none|nat|<na>|[-–—.?*]+|#[A-Z/0]+[!?]?|#+"
    r"|-?1[.,]#(?:inf|ind|qnan)0*",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"([-+]?) ?((?:\d|[.,]\d)[\d.,' ]*?)(?:[eEdD]([-+]?\d{1,4}))?(-?)")
_FIELD = r"\d*\.\d+(?:[eEdD][-+]\d+)?"
_TOUCHING = re.compile(rf"(?<!\S)[-+]?{_FIELD}(?:-{_FIELD})+(?!\S)")
_INNER_SIGN = re.compile(r"(?<=\d)-")
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{re.escape(mark)}]\d{{3}})+") for mark in ".,' "}
_SIGNS = str.maketrans("−–’", "--'")
_OTHER = {".": ",", ",": "."}


class Decimal(NamedTuple):
    mark: str
    sure: bool
    """Whether the file or a setting has shown it, so that the other mark can only part thousands."""

    @classmethod
    def shown_by(cls, cells: list[str], delimiter: str) -> Self:
        """Find the mark from some cells that hold numbers."""
        marked = {cell: possible_marks(cell) for cell in cells if "." in cell or "," in cell}
        votes = Counter(marks for marks in marked.values() if len(marks) == 1)
        if votes:
            if len(votes) > 1:
                one, other = (next(cell for cell, marks in marked.items() if marks == mark) for mark in ".,")
                fault = f"it mixes decimal marks, as in '{one}' and '{other}'"
                raise Undecided(f"{fault}. Save it with one of them.")
            return cls(next(iter(votes)), True)
        # What is left has three digits after its mark, like 1,234.
        doubtful = [cell for cell, marks in marked.items() if marks]
        commas = any("," in cell for cell in doubtful)
        plain = any(cell.lstrip("-").isdecimal() and cell.strip("-0") for cell in cells)
        if doubtful and ((delimiter == ";" and plain) or (commas and delimiter != ";")):
            raise undecided_mark(doubtful[0])
        return cls("," if commas or (delimiter == ";" and not doubtful) else ".", False)


def clean_line(line: bytes, encoding: str) -> str:
    """Decode a line. What stands before a run of zero bytes was cut short by a power cut, and is dropped."""
    return line.rstrip(b"\r\n\0\x1a").rpartition(b"\0")[2].decode(encoding, "replace").lstrip("\ufeff")


def split_cells(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES and '"' not in line:
        if _INNER_SIGN.search(line):  # in fields of fixed width, a minus sign may take the only blank
            line = _TOUCHING.sub(lambda run: _INNER_SIGN.sub(" -", run[0]), line)
        return line.split() if line.isascii() else re.split(r"[ \t]+", line.strip())
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    if delimiter == SPACES:
        line = line.replace("\t", " ").strip()
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [line]


def filled(cells: list[str]) -> int:
    """Count how many cells there are up to the last that is not empty."""
    count = len(cells)
    while count and not cells[count - 1]:
        count -= 1
    return count


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_comment(cells: list[str]) -> bool:
    return bool(cells) and cells[0].startswith(COMMENTS) and (len(cells[0]) == 1 or not is_missing(cells[0]))


def _dissect(cell: str) -> tuple[str, str, str] | None:
    """Return the sign, digits and exponent of what looks like a number."""
    if len(cell) > 100:
        return None
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    if cell[:1] == "(" and cell[-1:] == ")":
        cell = "-" + cell[1:-1]
    match = _NUMBER.fullmatch(cell)
    if match is None or (match[1] and match[4]):
        return None
    return match[1] or match[4], match[2], match[3] or "0"


def _plain(digits: str, mark: str, groups: str) -> str | None:
    """Return the digits with a decimal point and no grouping, if they can be read with this decimal mark."""
    whole, _, fraction = digits.partition(mark)
    if whole and not whole.isdecimal():
        if not any(_GROUPED[group].fullmatch(whole) for group in groups):
            return None
        whole = "".join(filter(str.isdecimal, whole))
    return f"{whole}.{fraction}" if fraction.isdecimal() or not fraction else None


def possible_marks(cell: str) -> str:
    """Return the decimal marks with which a cell is a number: none, one or both."""
    parts = _dissect(cell)
    return "".join(mark for mark in ".," if parts and _plain(parts[1], mark, _OTHER[mark] + "' "))


def cell_kind(cell: str) -> CellKind:
    if possible_marks(cell):
        return "number"
    return "empty" if is_missing(cell) else stamp_kind(cell) or "text"


def undecided_mark(cell: str) -> Undecided:
    return Undecided(
        f'{quoted(cell)} can be read in two ways. Set decimal = "," or "." under [input] (--decimal).'
    )


def read_number(cell: str, decimal: Decimal) -> float | None:
    """Return the value of a cell: NaN if it says that there is none, and None if it holds words."""
    if is_missing(cell):
        return math.nan
    parts = _dissect(cell)
    if parts is None:
        if any(map(str.isalpha, cell)) or not any(map(str.isdigit, cell)):
            return None
        raise Fault(f"{quoted(cell)} is not a number. Mend or empty the cell.")
    sign, digits, exponent = parts
    other = _OTHER[decimal.mark]
    plain = _plain(digits, decimal.mark, other * decimal.sure + "' ")
    if plain is None and not decimal.sure and (marks := possible_marks(cell)):
        if len(marks) > 1:
            raise undecided_mark(cell)
        plain = _plain(digits, marks, _OTHER[marks] + "' ")
    if plain is None:
        raise Fault(
            f"{quoted(cell)} is not a number with the decimal mark '{decimal.mark}'. Mend it, or set decimal."
        )
    return float(f"{sign}{plain}e{exponent}")

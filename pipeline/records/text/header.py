"""Which of the lines above the rows name the columns, and which give their units."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from pipeline.records.clock.time_names import is_time_name
from pipeline.records.faults import Fault
from pipeline.records.names import CellKind, is_unit, split_unit
from pipeline.records.text.cells import SPACES, cell_kind, filled, is_comment, split_cells
from pipeline.records.text.stacked_header import labelled_header, told_apart

_UNIT_LIKE = re.compile(r"(?i)units?|[ymdhs:/.\-T ]{8,}\S*")
_TALLEST = 40
_DATED = ("stamp", "date", "clock")


class Header(NamedTuple):
    labels: list[str]
    units: Sequence[str] = ()


def header_cells(line: str, delimiter: str, kinds: Sequence[CellKind]) -> list[str]:
    """Split a line into cells, as many as there are columns if it can be split in that way."""
    bare = re.sub(r"^\s*(?:#+|%|//|!)\s*(?=[^\s,;])", "", line)
    cells = split_cells(bare, delimiter)
    if delimiter == SPACES and " | " in bare:
        return split_cells(bare.strip("| "), "|")
    if delimiter == SPACES and '"' not in bare and not bare.lstrip().startswith(("(", "[")):
        cells = re.split(r"\s+(?![\s(\[])", bare.strip())  # a unit in brackets belongs to the name before it
    if len(cells) == len(kinds) or (delimiter != SPACES and len(cells) > 1):
        return cells
    if len(kinds) == 1:
        return [bare.strip().strip('"')]
    ways = [re.split(pattern, bare.strip()) for pattern in (r"\s+", r"\s{2,}|\t", r"\s*[,;]\s*")]
    for way in (cells, *ways):
        if len(way) == len(kinds):
            return way
        if tuple(kinds[:2]) == ("date", "clock") and len(way) == len(kinds) - 1 and is_time_name(way[0]):
            return [way[0], "time of day", *way[1:]]
    return cells


def _is_units(cells: list[str]) -> bool:
    said = [cell for cell in cells if cell]
    return 2 * sum(is_unit(cell) or bool(_UNIT_LIKE.fullmatch(cell)) for cell in said) >= len(said)


def _fitness(cells: list[str], kinds: Sequence[CellKind]) -> tuple[bool, ...]:
    """Rate a line as the names of the columns. The tests that matter most come first."""
    said = [cell for cell in cells if cell]
    held = set(map(cell_kind, said))
    dated = [cell for cell, kind in zip(cells, kinds, strict=False) if kind in _DATED]
    return (
        not held.intersection(_DATED),
        any(is_time_name(split_unit(cell)[0]) for cell in dated or cells[:1]),
        "number" not in held,
        len(set(said)) >= filled(cells) - (not cells[0]),
        3 * sum(map(is_unit, said)) <= 2 * len(said),
    )


def _candidates(
    lines: Sequence[tuple[int, str]], delimiter: str, kinds: Sequence[CellKind]
) -> list[list[str]]:
    """Return the lines just above the rows that have a cell for each column."""
    block: list[list[str]] = []
    needed = filled([kind.replace("empty", "") for kind in kinds])
    several = sum(kind != "empty" for kind in kinds) > 1
    for number, line in reversed(lines):
        cells = header_cells(line, delimiter, kinds)
        if not filled(cells) or not line.strip("-=_+| \t`") or line.startswith(("```", "sep=")):
            continue
        named, remark = not all(map(_is_units, block)), is_comment([line.lstrip()])
        if remark and (named or not _could_name(cells, kinds)):
            continue
        fits = len(cells) >= needed and (filled(cells) > 1 or not several)
        if fits and (filled(cells) <= len(kinds) or not (remark or block or delimiter == SPACES)):
            block.insert(0, cells)
        elif named:
            break
        elif not (block or remark) and delimiter != SPACES and len(cells) > 1:
            if _is_units(cells):
                block.insert(0, cells)
            elif filled(cells) > 1 and "number" not in map(cell_kind, cells):
                raise Fault(
                    f"line {number} names {len(cells)} columns, but the rows have {len(kinds)} cells. "
                    "If commas are both decimal marks and separators, save the file with semicolons."
                )
    return block


def find_header(lines: Sequence[tuple[int, str]], delimiter: str, kinds: Sequence[CellKind]) -> Header:
    """Find the header among the numbered lines above the first row. With none, columns get no labels."""
    block = _candidates(lines, delimiter, kinds)
    names, units = _best_of(block, kinds)
    if len(lines) > 1:
        above = [split_cells(line, delimiter) for _, line in lines[-_TALLEST:]]
        names, units = labelled_header(above, names, units, kinds)
    return Header(told_apart(names, block), units)


def _best_of(block: list[list[str]], kinds: Sequence[CellKind]) -> Header:
    if not block:
        return Header([])
    # Of equals the lowest is the names, unless they look like units, as "strain" above "µm/m" does.
    ranks = [_fitness(cells, kinds) for cells in block]
    best = max(range(len(block)), key=lambda index: (ranks[index], index if ranks[index][-1] else -index))
    if not ranks[best][0]:
        return Header([])
    if all(is_unit(cell) and cell[0] in "([" for cell in block[best] if cell):
        return Header([], block[best])
    return Header(block[best], next((row for row in block[best + 1 :] if _is_units(row)), []))


def _could_name(cells: list[str], kinds: Sequence[CellKind]) -> bool:
    """Tell whether a comment is a header and not a remark of as many words."""
    words = " ".join(cells)
    if re.search(r": |=|:$|(?:^| )[|;,](?: |$)", words) or "number" in map(cell_kind, cells):
        return False
    return len(kinds) > 1 or len(re.sub(r"\s*[(\[].*", "", words).split()) == 1

"""Headers of several rows, each of which says one thing about every column."""

import re
from collections.abc import Sequence

from pipeline.records.names import CellKind, is_unit, split_unit

_NAME_ROW = re.compile(
    r"(?i)(?:ch(?:an(?:nel)?)?|kanal|signal|trace|sensor|tag)[ _.]?(?:name|no\.?)?s?:?|(?:names?|labels?):?"
)
_UNIT_ROW = re.compile(r"(?i)(?:v|y|eng\.?|physical)?[ _]?(?:units?|einheit(?:en)?|unités?):?")
_OTHER_ROW = re.compile(r"(?i)(?:kind|type|mode|source|id|range|comments?|description|[xh] ?\w+):?")


def labelled_header(
    rows: Sequence[list[str]], names: list[str], units: Sequence[str], kinds: Sequence[CellKind]
) -> tuple[list[str], Sequence[str]]:
    """Correct `names` and `units` by the `rows` that start with what they hold, as "Ch" and "Unit" do."""
    found = (
        (row, at)
        for row in rows
        for at, cell in enumerate(row[:3])
        if not any(row[:at]) and _UNIT_ROW.fullmatch(cell)
    )
    stated, at = next(found, ([], 0))
    values = [index for index, kind in enumerate(kinds) if index > at and kind == "number"]
    if not values or len(stated) <= values[-1]:
        return names, units
    if not units or _UNIT_ROW.fullmatch(units[0]) or _OTHER_ROW.fullmatch(units[0]):
        units = [""] * (at + 1) + stated[at + 1 :]
    full = (row for row in rows if len(row) > values[-1] and all(row[index] for index in values))
    named = next((row for row in full if _NAME_ROW.fullmatch(row[at])), None)
    own = names + [""] * (len(kinds) - len(names))
    disowned = _OTHER_ROW.fullmatch(own[at]) or _UNIT_ROW.fullmatch(own[at])
    if named and (disowned or len({own[index] for index in values} - {""}) < len(values)):
        own[at + 1 :] = named[at + 1 :]
    elif not _NAME_ROW.fullmatch(own[at]):
        return names, units
    if disowned or _NAME_ROW.fullmatch(own[at]) or not own[at]:
        own[at] = "time" if kinds[at] in ("stamp", "date", "clock") else ""
    return own, units


def told_apart(names: list[str], rows: Sequence[list[str]]) -> list[str]:
    """Complete names that repeat from the lowest other row that tells them apart: "SG1 Low", "SG1 High"."""
    repeated = [index for index, name in enumerate(names) if name and names.count(name) > 1]
    if not repeated or len(names) > 1000:
        return names
    own = next((place for place, row in enumerate(rows) if row[1:] == names[1:]), -1)
    for place, row in reversed(list(enumerate(rows))):
        # A spreadsheet writes a merged cell only in its first column.
        words = [next(filter(None, reversed(row[: index + 1])), "") for index in repeated]
        if place == own or all(map(is_unit, words)) or not all(re.search(r"[^\W\d]", w) for w in words):
            continue
        joined = list(names)
        for index, word in zip(repeated, words, strict=True):
            name, unit = split_unit(names[index])
            joined[index] = (f"{word} {name}" if place < own else f"{name} {word}") + f" [{unit}]" * bool(
                unit
            )
        if len({joined[index] for index in repeated}) == len(repeated):
            return joined
    return names

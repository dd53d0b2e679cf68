"""Patterns that stand for many columns, as a shell's stand for files."""

import re
from collections.abc import Collection
from fnmatch import fnmatchcase

from pipeline.records.names import split_unit


def has_wildcard(name: str) -> bool:
    return bool(re.search(r"[*?]|\[.+\]", name))


def narrowness(pattern: str) -> tuple[int, int]:
    """Sorts a pattern that spells out more of a name after one that spells out less."""
    return len(re.sub(r"[*?]|\[[^\]]*\]", "", pattern)), len(re.findall(r"\?|\[[^\]]*\]", pattern))


def matching(pattern: str, columns: Collection[str]) -> list[str]:
    """The columns that match. Only if none does, it may differ in case, lack their group or have a unit.

    Brackets hold a set of characters, or else are part of the name, as in "strain[*]".
    """
    spellings = [
        own for text in (pattern, split_unit(pattern)[0]) for own in (text, text.replace("[", "[[]"))
    ]
    for spelling in spellings:
        folded = spelling.casefold()
        found = [own for own in columns if fnmatchcase(own, spelling)] or [
            own for own in columns if any(fnmatchcase(own.casefold(), top + folded) for top in ("", "*/"))
        ]
        if found:
            return found
    return []

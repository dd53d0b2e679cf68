"""Column names: the units written in them, and the ways people refer to them."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from pipeline.records.faults import Fault
from pipeline.units import from_capitals

MAX_COLUMNS = 10_000

CellKind = Literal["number", "empty", "text", "stamp", "date", "clock", "nanos"]
"""What a column holds. A stamp is a date and a clock time; nanos count from 1970, beyond a float's digits."""

_ONE_UNIT = (
    r"(?:[kMGmcnuµμh]?(?:Pa|Nm|N|m|s|V|A|W|Hz|g|bar|ε|eps|strain)|[uµμ][eES]|(?:micro|milli)[- ]?strains?"
    r"|mpa|Mpa|MPA|KPA|KN|MM|MICROSTRAIN|[kM]N[mM]"
    r"|k?psi|ksi|kips?|lbf?|ft|in|t|sec|seconds?|msec|min|mn|h|hr|d|dy|mo|yr|days?|deg ?[CF]?|[°º] ?[CF]?"
    r"|C|K|rad|rpm|ppm|%|‰|counts?|cycles|met(?:re|er)s?|[Vv]olts?|1|1[eE]-0?6)(?:\^?-?\d|[²³])?"
)
_UNIT = re.compile(rf"{_ONE_UNIT}(?: ?[/*·.\- ] ?{_ONE_UNIT}){{0,3}}|-|UTC")
_BRACKETS = re.compile(r"(.*?)[\s_]*(?:\[([^\[\]]*)\]|\(([^()]*)\)|\s(?:/|in)\s(\S+))")
_FULL_WIDTH = str.maketrans("（）［］", "()[]")
_SUFFIX = re.compile(r".*[_ ]([kMG]?Pa|mpa|microstrain|[uµμ][eε]|[kM]Nm?|mm|degC)")
_MISCASED = {"mpa": "MPa", "Mpa": "MPa", "MPA": "MPa", "KPA": "kPa", "M": "m", "MM": "mm", "KN": "kN"}

SEA_STATE_NAMES = {
    "hs": ("hs", "hm0", "swh", "vhm0", "wvht", "significant wave height"),
    "tp": ("pp1d", "tp", "vtpk", "dpd", "peak period", "peak wave period"),
    "tz": ("tz", "tm02", "mp2", "vtm02", "apd", "zero-up-crossing period", "zero-crossing period"),
}
"""What buoys and hindcasts call each column. ERA5's pp1d comes first, since its tp is precipitation."""


class Column(NamedTuple):
    name: str
    unit: str | None = None
    kind: CellKind = "number"
    example: str = ""
    """A cell of a column of dates, or the unit that ends each cell of a column of numbers."""


def is_unit(text: str) -> bool:
    """Tell whether a cell of a header looks like a unit and not like a name."""
    if text[:1] + text[-1:] in ("()", "[]"):
        return True
    return (
        len(text) < 40
        and not text.isdigit()
        and bool(_UNIT.fullmatch(text) or _UNIT.fullmatch(from_capitals(text)))
    )


def clean_unit(text: object) -> str | None:
    unit = str(text or "").strip()
    if unit[:1] + unit[-1:] in ("()", "[]"):
        unit = unit[1:-1].strip()
    return None if unit in ("", "-") else _MISCASED.get(unit, unit)


def split_unit(label: str) -> tuple[str, str | None]:
    """Split a label into name and unit, as in "SG1 [µm/m]" and "stress_MPa", but not "temp(1)"."""
    if len(label) > 200:
        return label, None
    if (match := _BRACKETS.fullmatch(label.translate(_FULL_WIDTH))) and match[1]:
        unit = (match[2] or match[3] or match[4] or "").strip()
        if is_unit(unit) or (match[2] and not re.search(r"^[\d,: ]*$|=", unit)):
            return match[1], clean_unit(unit)
    suffix = _SUFFIX.fullmatch(label)
    return label, clean_unit(suffix[1]) if suffix else None


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise Fault(f"has {columns:,} columns; the limit is {MAX_COLUMNS:,}. Is time along the rows?")


def name_columns(labels: Sequence[str], units: Sequence[str] = ()) -> list[Column]:
    """Make columns of a header's cells. One with no name gets its number; repeated names get #1, #2."""
    check_width(len(labels))
    labels = [" ".join(label.split()) or str(index + 1) for index, label in enumerate(labels)]
    split = [split_unit(label) for label in labels]
    short, whole, seen = Counter(name for name, _ in split), Counter(labels), Counter[str]()
    columns = []
    for index, (label, (name, unit)) in enumerate(zip(labels, split, strict=True)):
        seen[label] += 1
        if short[name] > 1:
            name = label if whole[label] == 1 else f"{label}#{seen[label]}"
        stated = clean_unit(units[index]) if index < len(units) else None
        columns.append(Column(name, unit or stated))
    return columns


def some_of(names: Iterable[str], most: int) -> str:
    """List at most `most` names for a message, and say how many more there are."""
    listed = list(names)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")


def _folded(name: str) -> str:
    return " ".join(name.casefold().split()).replace(":,", "").replace(",:", "").lstrip("/")


def find_name(wanted: str, names: Iterable[str]) -> str | None:
    """Find the one name that `wanted` means, perhaps in another case, with its unit or without its group."""
    known = list(names)
    if wanted in known:
        return wanted
    for spelling in (_folded(wanted), _folded(split_unit(wanted)[0])):
        same = [name for name in known if _folded(name) == spelling]
        matches = same or [name for name in known if _folded(name).endswith(f"/{spelling}")]
        if not matches and spelling.isdecimal():  # HAWC2's channels go by their number too: "17/Mx"
            matches = [name for name in known if name.startswith(f"{spelling}/")]
        if matches:
            return matches[0] if len(matches) == 1 else None
    return None

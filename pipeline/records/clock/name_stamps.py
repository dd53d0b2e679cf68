"""The date and time in a file's name, as in sg_20250114_100000.csv."""

import re
from datetime import UTC, datetime, timedelta

FIELDS = {
    "Y": r"(?:19|20|21)\d\d",
    "y": r"\d\d",
    "m": r"0[1-9]|1[0-2]",
    "d": r"0[1-9]|[12]\d|3[01]",
    "j": r"[0-3]\d\d",
    "H": r"[01]\d|2[0-3]",
    "M": r"[0-5]\d",
    "S": r"[0-5]\d",
    "f": r"\d{1,6}",
}
"""What each code of a pattern matches. The codes are those of strftime."""


def _expanded(pattern: str) -> str:
    return re.sub(r"%(.)", lambda code: f"(?P<{code[1]}>{FIELDS[code[1]]})", pattern)


_CLOCK = r"(?:[-_ Tt.]{0,3}%H(?:(?P<mark>[-_.:]?)h?%M(?:(?P=mark)m?%S(?:\.%f)?)?)?(?P<utc>Z|_?UTC)?)?(?!\d)"
_USUAL = [
    re.compile(r"(?<!\d)" + _expanded(day + _CLOCK))
    for day in (r"%Y(?P<dash>[-_.]?)%m(?P=dash)%d", r"%d\.%m\.%Y")
]
_EPOCH = re.compile(r"(?<!\d)(1\d{9})(\d{3})?(?!\d)")


def is_pattern(text: str) -> bool:
    """Tell whether `text` spells out a whole date with codes such as %Y, each of them once."""
    codes = re.findall(r"%(.?)", text)
    used = set(codes)
    whole = bool(used & {"Y", "y"}) and ("j" in used or {"m", "d"} <= used)
    return whole and len(used) == len(codes) and used <= FIELDS.keys()


def stamp_in_name(path: str, pattern: str | None = None) -> str | None:
    """Return as ISO text the first date in a file's name, or the last match of `pattern` in its path."""
    path = path.partition("::")[0].replace("\\", "/")
    name = path.rpartition("/")[2]
    if pattern:
        matches = list(re.finditer(rf"(?<!\d){_expanded(re.escape(pattern))}", path))[::-1]
    else:
        matches = [match for usual in _USUAL if (match := usual.search(name))]
        if not matches and (count := _EPOCH.search(name)):
            return (
                datetime.fromtimestamp(int(count[1]), UTC) + timedelta(milliseconds=int(count[2] or 0))
            ).isoformat()
    if not matches:
        return None
    match = matches[0]
    said = {code: text for code, text in match.groupdict().items() if text and code in FIELDS}
    if not pattern and "M" not in said:
        said.pop("H", None)  # two digits after a date may as well number the file
    try:
        stamp = datetime.strptime(" ".join(said.values()), " ".join(f"%{code}" for code in said))
    except ValueError:
        return None
    return stamp.isoformat() + "Z" * bool(match.groupdict().get("utc"))

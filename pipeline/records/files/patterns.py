"""Which names one part of a pattern stands for."""

import fnmatch
import re
from collections.abc import Callable
from functools import cache

MAGIC = re.compile(r"[*?\[]")
_HOUSEKEEPING = re.compile(
    r"\..*|~\$.*|desktop\.ini|(?:eh)?thumbs\.db|icon\r|\$recycle\.bin|system volume information"
    r"|__macosx|@eadir|lost\+found|_success|_(?:common_)?metadata|_(?:started|committed)_\d+|_temporary",
    re.IGNORECASE | re.DOTALL,
)
_HOUSEKEEPING_ENDS = (".tdms_index", ".lnk", ".md5", ".sha256", ".crc", ":zone.identifier", "_$folder$")


def is_housekeeping(name: str) -> bool:
    """Tell whether a file or folder is hidden, or one that systems and tools leave beside records."""
    return name.lower().endswith(_HOUSEKEEPING_ENDS) or bool(_HOUSEKEEPING.fullmatch(name))


@cache
def matcher(part: str, any_case: bool = False) -> Callable[[str], bool]:
    """Matches a name, and its extension in either case. Housekeeping must be asked for outright."""
    wildcard = part
    stem, dot, extension = part.rpartition(".")
    if dot and extension.isalnum() and MAGIC.search(stem):
        wildcard = stem + dot + "".join(f"[{letter.lower()}{letter.upper()}]" for letter in extension)
    matches = re.compile(fnmatch.translate(wildcard), re.IGNORECASE if any_case else 0).match
    outright = is_housekeeping(part)
    return lambda name: name == part or bool(matches(name) and (outright or not is_housekeeping(name)))

"""Telling from a column's name that it holds time."""

import re
from functools import lru_cache

from pipeline.records.clock.axes import unit_size

_TIME_WORD = re.compile(
    "times?|timestamps?|datetime|date|datenum|epoch|unix|unixtime|posix|elapsed|tout"
    "|zeit|zeitstempel|datum|tid|tijd|temps|tiempo|tempo|aika|czas"
)
_QUALIFIER = re.compile(
    "utc|gmt|local|rel|relative|abs|absolute|stamp|string|since|from|start|in|of"
    "|serial|excel|sim|simulation|run|test|sample|measurement|total"
)
_RUN_TIMES = ("laufzeit", "messzeit", "prüfzeit", "versuchszeit", "runtime", "runningtime")
_DATE_PATTERN = re.compile(r"(?i)\(yyyy[-mdhst: ]*\)$")


def name_words(name: str) -> list[str]:
    """Split a column's name, without its group, into lower-case words and numbers."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.rpartition("/")[2])
    return re.findall(r"[^\W\d_]+|\d+", spaced.lower())


@lru_cache(maxsize=4096)
def is_run_time(name: str) -> bool:
    """Tell whether a name says how long something has run: a test, but perhaps also an engine."""
    return "".join(name_words(name)) in _RUN_TIMES


@lru_cache(maxsize=4096)
def is_time_name(name: str) -> bool:
    """Tell whether a name says time and nothing else, as "Time_s" does and "rise time" does not."""
    words = name_words(_DATE_PATTERN.sub("", name))
    if words[:1] == ["t"] and len(words) == 2 and unit_size(words[1]) and words[1] not in ("min", "h", "d"):
        return True
    if words[:1] in (["time"], ["zeit"]) and {"rate", "standardmessrate"} & set(words):
        return True
    others = [word for word in words if not _TIME_WORD.fullmatch(word)]
    return others != words and all(_QUALIFIER.fullmatch(w) or unit_size(w) or w.isdigit() for w in others)

"""Alarm limits on a summary, for unattended runs."""

import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, NamedTuple

from pipeline.arrays import DAY, YEAR
from pipeline.errors import FatigueError, suggest
from pipeline.units import quantity

_SIDES = {"damage": ">", "life": "<", "coverage": "<", "stale": ">"}
_EXAMPLES = "damage>0.5, life<10, coverage<0.9 or stale>2d"


class Limit(NamedTuple):
    """Total damage, remaining life in years, coverage as a share, or the age of the last sample in s."""

    name: str
    value: float


def parse_limit(text: str) -> Limit:
    """`life<10`, or `life=10` to spare the quotes. Life is in years unless it has a unit; stale needs one."""
    try:
        if not (found := re.fullmatch(r"\s*([\w-]+)\s*([<>=])\s*(.+?)\s*", text)):
            raise FatigueError(f"write it like {_EXAMPLES}")
        name, side, given = found.groups()
        if name not in _SIDES:
            raise FatigueError(f"unknown limit '{name}'. {suggest(name, _SIDES)}")
        if side not in ("=", _SIDES[name]):
            raise FatigueError(
                f"the alarm is for {name} {_SIDES[name]} a limit; write {name}{_SIDES[name]}{given}"
            )
        if name == "stale" and not given[-1].isalpha():
            raise FatigueError(f"give the age with its unit, as in stale>{given}d or stale>{given}h")
        value = quantity(given, {"life": "year", "stale": "s"}.get(name, "1"))
        if value < 0 or (name == "coverage" and value > 1):
            raise FatigueError("the limit cannot be negative, and coverage is a share such as 0.9 or 90%")
    except FatigueError as error:
        raise FatigueError(f"--fail-on '{text}': {error}") from None
    return Limit(name, value)


def _result_breaches(limit: Limit, summary: dict[str, Any]) -> Iterator[str]:
    for result in summary["results"]:
        place, life = f"{result['channel']}, check {result['check']}", result["remaining_life_years"]
        if not result["of_record"]:
            continue
        if life is None:
            yield f"{place}: its {limit.name} is not known ({result['life_status']})"
        elif limit.name == "damage" and result["total_damage"] > limit.value:
            yield f"{place}: the total damage, {result['total_damage']:.4g}, is above {limit.value:g}"
        elif limit.name == "life" and life < limit.value:
            yield f"{place}: the remaining life, {life:.4g} years, is below {limit.value:g}"


def _channel_breaches(limit: Limit, summary: dict[str, Any], now: datetime) -> Iterator[str]:
    for name, facts in summary["channels"].items():
        if limit.name == "coverage" and facts["coverage"] < limit.value:
            yield f"{name}: the coverage, {facts['coverage']:.2%}, is below {limit.value:.2%}"
        elif limit.name == "stale":
            last = facts["last_sample"] if summary["calendar"] else None
            age = (now - datetime.fromisoformat(last)).total_seconds() if last else math.inf
            if not last:
                yield f"{name}: it has no dated sample, so its data cannot be shown to be fresh"
            elif age > limit.value:
                old = f"{age / YEAR:.3g} years" if age > YEAR else f"{age / DAY:.3g} days"
                yield f"{name}: the last valid sample, at {last}, is {old} old"


def breaches(limits: list[Limit], summary: dict[str, Any], now: datetime | None = None) -> list[str]:
    """One line for each limit that a channel has passed, by the method of record. No data passes them all."""
    found: list[str] = []
    for limit in limits:
        if limit.name in ("damage", "life"):
            found += _result_breaches(limit, summary)
        else:
            found += _channel_breaches(limit, summary, now or datetime.now(UTC))
    return found

"""The limits of `--fail-on`, for unattended runs."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple

from pipeline.arrays import DAY, NS, YEAR
from pipeline.errors import FatigueError, faults_in, suggest
from pipeline.findings import SEVERITIES, Code
from pipeline.results.health_findings import doubt_of
from pipeline.results.ranking import ranked
from pipeline.results.summary import NoData, Summary
from pipeline.units import quantity

_SIDES = {"damage": ">", "life": "<", "coverage": "<", "stale": ">", "finding": "="}
_EXAMPLES = "damage>0.5, life<10, coverage<0.9, stale>2d or finding=alarm"


class Limit(NamedTuple):
    """Total damage, remaining life in years, coverage as a share, or the age of the last sample in s."""

    name: str
    value: float


def parse_limit(text: str) -> Limit | str:
    """`life<10`, or `life=10` to spare the quotes. A limit on findings is their code or severity."""
    with faults_in(f"--fail-on '{text}'"):
        if not (found := re.fullmatch(r"\s*([\w-]+)\s*([<>=])\s*(.+?)\s*", text)):
            raise FatigueError(f"write it like {_EXAMPLES}")
        name, side, given = found.groups()
        if name not in _SIDES:
            raise FatigueError(f"unknown limit '{name}'. {suggest(name, _SIDES)}")
        if side not in ("=", _SIDES[name]):
            raise FatigueError(
                f"the alarm is for {name} {_SIDES[name]} a limit; write {name}{_SIDES[name]}{given}"
            )
        if name == "finding":
            if given not in (known := [*SEVERITIES, *Code]):
                raise FatigueError(f"unknown code or severity '{given}'. {suggest(given, known, len(known))}")
            return given
        if name == "stale" and not given[-1].isalpha():
            raise FatigueError(f"give the age with its unit, as in stale>{given}d or stale>{given}h")
        value = quantity(given, {"life": "year", "stale": "s"}.get(name, "1"))
        if value < 0 or (name == "coverage" and value > 1):
            raise FatigueError("the limit cannot be negative, and coverage is a share such as 0.9 or 90%")
    return Limit(name, value)


def breaches(limits: list[Limit | str], summary: Summary, now: datetime | None = None) -> list[str]:
    """One line for each breach, by the method of record. A value that is not known breaches its limit."""
    found: list[str] = []
    for limit in limits:
        if isinstance(limit, str):  # A severity stands for the graver ones too.
            graver = SEVERITIES[SEVERITIES.index(limit) :] if limit in SEVERITIES else ()
            found += [
                f"{f.text} [{f.code}]" for f in summary.findings if f.code == limit or f.severity in graver
            ]
        elif limit.name in ("damage", "life"):
            found += _result_breaches(limit, summary)
        else:
            found += _channel_breaches(limit, summary, now or datetime.now(UTC))
    return list(dict.fromkeys(found))


def _result_breaches(limit: Limit, summary: Summary) -> Iterator[str]:
    if not summary.results:
        yield f"the {limit.name} is not known: there are only loads, which have no curve"
    for result in ranked(summary):
        place, doubt = (
            f"{result.channel}, check {result.check}",
            doubt_of([result], summary.channels[result.channel]),
        )
        if isinstance(result, NoData) or (life := result.remaining_life_years) is None:
            yield f"{place}: its {limit.name} is not known ({result.life_status})"
        elif limit.name == "damage" and result.total_damage > limit.value:
            yield f"{place}: the total damage, {result.total_damage:.4g}, is above {limit.value:g}{doubt}"
        elif limit.name == "life" and life < limit.value:
            yield f"{place}: the remaining life, {life:.4g} years, is below {limit.value:g}{doubt}"


def _channel_breaches(limit: Limit, summary: Summary, now: datetime) -> Iterator[str]:
    for name, channel in summary.records.items():
        if limit.name == "coverage":
            if channel.coverage < limit.value:
                yield f"{name}: the coverage, {channel.coverage:.2%}, is below {limit.value:.2%}"
        elif not (channel.last_sample and summary.calendar):
            yield f"{name}: it has no dated sample, so its data cannot be shown to be fresh"
        elif channel.retired and (channel.retired.ns - channel.last_sample.ns) / NS <= limit.value:
            continue
        elif (age := now.timestamp() - channel.last_sample.ns / NS) > limit.value:
            old = f"{age / YEAR:.3g} years" if age > YEAR else f"{age / DAY:.3g} days"
            yield f"{name}: the last valid sample, at {channel.last_sample}, is {old} old"
        elif age < -DAY:  # Less may be a wrong time zone.
            yield (
                f"{name}: the last valid sample, at {channel.last_sample}, is in the future; check the clock"
            )

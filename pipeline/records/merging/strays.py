"""Files whose clock was wrong by weeks or years, told from campaigns that really lie so far apart.

Distance alone proves nothing. A stray also contradicts its name or its number, lies in the future, or shows
the mark of a known fault: a clock's first day, a rollover of GPS weeks, or a hole that it fills exactly.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from pipeline.arrays import DAY, NS, YEAR
from pipeline.records.clock.name_stamps import stamp_in_name
from pipeline.records.files.listing import natural_key

_DAY, _YEAR = DAY * NS, round(YEAR) * NS
APART = 7 * _DAY
"""A shorter break does not divide a record into campaigns."""
_ZONES = 15 * 3600 * NS
"""Local time that is read as UTC is less than this ahead."""
_ROLLOVER = 1024 * 7 * _DAY
_FIRST_DAYS = np.array(["1900", "1904", "1970", "1980", "1990", "2000", "2001", "2010"], "datetime64[ns]")
_FEW = 3


class Dated(NamedTuple):
    """A file's rows from `start` to `end` (ns). A file with a long break has several."""

    start: int
    end: int
    name: str
    version: int = 0
    """Tells apart files that have had the same name."""


class Stray(NamedTuple):
    files: list[Dated]
    evidence: str
    shift: int | None = None
    """The ns that would put them in their likely place."""


def find_strays(files: Sequence[Dated], now: int, counted: Collection[str]) -> Iterator[Stray]:
    """`counted` names the files of earlier runs. Each stray is taken out before the next is looked for."""
    files = sorted(files)
    while len(campaigns := _campaigns(files, now)) > 1:
        series = list(_series(campaigns))
        found = (
            [own for runs in series for own in _against_dates_in_names(runs)]
            or [own for runs in series for own in _between_neighbours(runs)]
            or _in_the_future(campaigns, now, counted)
            or [own for runs in series for own in _against_numbers(runs)][:1]
            or list(_known_faults(campaigns))[:1]
        )
        if not found:
            return
        yield from found
        out = {file for stray in found for file in stray.files}
        files = [file for file in files if file not in out]


def _rise(name: str, other: str) -> int:
    """How far a number rises between two names that differ in nothing else and hold no date; otherwise 0."""
    parts, others = natural_key(name), natural_key(other)
    changes = [(a, b) for a, b in zip(parts, others, strict=False) if a != b]
    if len(parts) != len(others) or len(changes) != 1 or not isinstance(changes[0][0], int):
        return 0
    return 0 if stamp_in_name(name) else int(changes[0][1] - changes[0][0])


def counts_on(name: str, following: str) -> bool:
    return _rise(name, following) == 1


def numbered_after(name: str, later: str) -> bool:
    return _rise(name, later) > 0


def _campaigns(files: list[Dated], now: int) -> list[list[Dated]]:
    """Divide files, which are in time order, at breaks that are long and are not the record's habit."""
    if len(files) < 2:
        return [files]
    start, end = (np.array([file[side] for file in files], np.float64) for side in (0, 1))
    breaks = (start[1:] - np.maximum.accumulate(end)[:-1]).clip(min=0)
    usual = np.sort(breaks)[(len(breaks) - 2) // 2] if len(breaks) > 1 else 0
    long = breaks > np.where(start[1:] > now + _ZONES, _ZONES, APART)
    edges = np.flatnonzero(long & (breaks > 3 * usual)) + 1
    return [files[first:stop] for first, stop in pairwise([0, *edges.tolist(), len(files)])]


def _length(files: Sequence[Dated]) -> int:
    return sum(file.end - file.start for file in files)


class _NamedRun(NamedTuple):
    """Files that follow each other by name, and are of one campaign."""

    files: list[Dated]
    campaign: list[Dated]


def _series(campaigns: list[list[Dated]]) -> Iterator[list[_NamedRun]]:
    """For each set of names that differ only in their numbers, its runs. Names that are reused say
    nothing."""
    uses = Counter(name for name, _ in {(file.name, file.version) for own in campaigns for file in own})
    series = defaultdict(list)
    for number, campaign in enumerate(campaigns):
        for file in (file for file in campaign if uses[file.name] == 1):
            series[re.sub(r"\d+", "0", file.name)].append((natural_key(file.name), file, number))
    for members in series.values():
        runs = groupby(sorted(members), key=lambda member: member[2])
        yield [_NamedRun([file for _, file, _ in run], campaigns[number]) for number, run in runs]


def _named_time(file: Dated) -> int | None:
    stamp = stamp_in_name(file.name)
    return int(np.datetime64(stamp.removesuffix("Z"), "us").astype(np.int64)) * 1000 if stamp else None


def _follows(one: Dated, other: Dated) -> bool:
    return one.name == other.name or counts_on(one.name, other.name)


def _against_dates_in_names(runs: list[_NamedRun]) -> Iterator[Stray]:
    """The name puts a file beside a neighbour whose own name and stamps agree, and the stamps do not."""
    for place, run in enumerate(runs):
        sides = [(run.files[0], own.files[-1]) for own in runs[max(place - 1, 0) : place]]
        sides += [(run.files[-1], own.files[0]) for own in runs[place + 1 : place + 2]]
        for file, neighbour in sides:
            named, other = _named_time(file), _named_time(neighbour)
            if named is None or other is None or named == other:
                continue
            agrees = neighbour.start - 2 * _DAY <= other <= neighbour.end + 2 * _DAY
            if agrees and abs(named - other) < APART < max(file.start - named, named - file.end):
                yield Stray(run.files, f"the date in the name fits beside {neighbour.name}")
                break


def _between_neighbours(runs: list[_NamedRun]) -> Iterator[Stray]:
    for before, run, after in zip(runs, runs[1:], runs[2:], strict=False):
        last, following = before.files[-1], after.files[0]
        if (
            before.campaign is after.campaign
            and _follows(last, run.files[0])
            and _follows(run.files[-1], following)
            and _length(run.files) <= 2 * (following.start - last.end)
            and (_length(run.campaign) <= _length(before.campaign) or len(runs) == 3)
        ):
            spare = following.start - last.end - (run.files[-1].end - run.files[0].start)
            shift = last.end + spare // 2 - run.files[0].start
            evidence = f"the numbering fits the hole between {last.name} and {following.name}"
            yield Stray(run.files, evidence, shift if 0 < spare < _length(run.files) else None)


def _in_the_future(campaigns: list[list[Dated]], now: int, counted: Collection[str]) -> list[Stray]:
    """A record that is mostly in the future from its first run on is simulated."""
    ahead = [own for own in campaigns if own[0].start > now + _ZONES]
    past, future = ([file for own in some for file in own] for some in (campaigns[: -len(ahead)], ahead))
    if not past or not future or max(file.end for file in past) > now + APART:
        return []
    was_past, was_future = (any(file.name in counted for file in some) for some in (past, future))
    if _length(future) <= _length(past) or (was_past and not was_future):
        return [Stray(own, "that is in the future by this computer's clock") for own in ahead]
    return []


def _against_numbers(runs: list[_NamedRun]) -> Iterator[Stray]:
    """The numbers count on while time goes back by most of a year or more."""
    for before, run in pairwise(runs):
        last, first = before.files[-1], run.files[0]
        if counts_on(last.name, first.name) and last.start - first.start > 300 * _DAY:
            reset = _is_first_day(first.start) or abs(last.end - first.start - _ROLLOVER) < APART
            if not reset and len(before.campaign) <= _FEW and len(before.campaign) < len(run.campaign):
                yield Stray(before.files, f"the numbering puts that just before {first.name}")
            else:
                yield Stray(run.files, f"the numbering puts that just after {last.name}")


def _is_first_day(time: int) -> bool:
    return any(-_DAY <= time - first < APART for first in _FIRST_DAYS.astype(np.int64).tolist())


def _known_faults(campaigns: list[list[Dated]]) -> Iterator[Stray]:
    main = max(campaigns, key=_length)
    for place, own in enumerate(campaigns):
        start, later = own[0].start, campaigns[place + 1 :]
        distance = later[0][0].start - own[-1].end if later else 0
        if any(other[0].start - APART < start + _ROLLOVER < other[-1].end + _DAY for other in later):
            yield Stray(own, "that is 1,024 weeks early, as after a rollover of GPS weeks", _ROLLOVER)
        elif distance > 5 * _YEAR and _is_first_day(start):
            yield Stray(own, "that is where a clock starts after a reset")
        elif own is not main and (shift := _years_to_hole(own, main)):
            yield Stray(own, "in another year that would fill a hole exactly", shift)
        elif distance > 10 * _YEAR and 4 * _length(own) <= _length(main):
            yield Stray(own, "that is a small part of the record, and over ten years before the rest")


def _years_to_hole(files: list[Dated], host: list[Dated]) -> int | None:
    """The shift to the same date in another year, if that makes the files fill a hole in `host`."""
    start, end = files[0].start, files[-1].end
    slack, month = (end - start) // 20, np.datetime64(start, "ns").astype("datetime64[M]")
    for last, following in pairwise(host):
        if abs(following.start - last.end - (end - start)) <= 2 * slack:
            other = month + np.timedelta64(12 * round((last.end - start) / _YEAR), "M")
            days = other.astype("datetime64[D]") - month.astype("datetime64[D]")
            if 0 < start + (shift := int(days.astype(np.int64)) * _DAY) - last.end <= slack:
                return shift
    return None

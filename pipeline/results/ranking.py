"""Many channels at a glance: the most urgent first, and findings of one kind together."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

from pipeline.findings import Finding
from pipeline.records.names import some_of
from pipeline.results.summary import NoData, Result, ResultKey, Summary, urgency

R = TypeVar("R", bound=ResultKey)

FEW_CHANNELS = 8
"""Up to so many channels are shown in full."""


def ranked(summary: Summary) -> list[Result | NoData]:
    """The results by the method of record, the shortest life first."""
    return sorted((result for result in summary.results if result.of_record), key=urgency)


def worst_of_each(summary: Summary, results: Iterable[R]) -> list[R]:
    """Of ranked results, a ring or a rosette keeps only its first angle for each check."""
    found: dict[object, R] = {}
    for own in results:
        place = summary.channels[own.channel].section
        found.setdefault(((place.kind, place.name) if place else own.channel, own.check), own)
    return list(found.values())


def ranked_channels(summary: Summary) -> list[str]:
    """The loads come last."""
    return list(dict.fromkeys([*(result.channel for result in ranked(summary)), *summary.records]))


class FindingGroup(NamedTuple):
    """A finding, and those of its kind that it stands for."""

    first: Finding
    others: list[Finding]

    @property
    def likewise(self) -> str:
        """A sentence that names the channels of the others."""
        names = dict.fromkeys(name for own in self.others for name in own.channels)
        return f"Likewise, each with its own figures: {some_of(names, 4)}." if self.others else ""


def grouped(findings: Iterable[Finding], channels: Sequence[str]) -> list[FindingGroup]:
    """The channels' findings of each code and severity as one group, led by the first of `channels` in it.

    Those of few channels, and those that concern no channel, stay apart.
    """
    rank = {name: place for place, name in enumerate(channels)}
    kinds: dict[object, list[Finding]] = {}
    for own in findings:
        apart = len(channels) <= FEW_CHANNELS or not own.channels
        kinds.setdefault(own if apart else (own.code, own.severity), []).append(own)
    for kind in kinds.values():
        kind.sort(key=lambda own: min((rank.get(name, len(rank)) for name in own.channels), default=0))
    return [FindingGroup(first, others) for first, *others in kinds.values()]

"""Dropping stored damage, and saying how much."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pipeline.findings import Code, Finding
from pipeline.inventory.file_index import FileIndex, IndexedFile
from pipeline.results.summary import NoData, Result, Summary
from pipeline.spans import Spans, seconds_in, union, without
from pipeline.store.stored_channel import StoredChannel
from pipeline.timestamps import show_duration, show_time

_REMEDY = "If that was not meant, put the files back or restore the store from a backup."


def forgotten_time(channel: StoredChannel, index: FileIndex, forgotten: Sequence[IndexedFile]) -> Spans:
    """The time of these files for which no file that is left has the same column."""
    struck = replace(index, files=list(forgotten))
    return union(
        without(struck.spans(struck.holding([own]), True), index.spans(index.holding([own]), True))
        for own in (channel.columns if forgotten else ())
    )


def dropped_findings(
    spans: Spans, before: Summary | None, after: Sequence[Result | NoData], calendar: bool
) -> Iterator[Finding]:
    """The time that a run has dropped of one channel, and its damage `before` and `after` that run."""
    if not len(spans):
        return
    first, last = int(spans[0, 0]), int(spans[-1, 1])
    fact = f"{show_duration(seconds_in(spans))} of record between {show_time(first, calendar)} and "
    fact += f"{show_time(last, calendar)} was dropped with its damage"
    was = {(own.channel, own.check, own.method): own.damage for own in before.results} if before else {}
    for own in (own for own in after if own.of_record):
        if (damage := was.get((own.channel, own.check, own.method))) is not None:
            now = "not known" if own.damage is None else f"{own.damage:.4g}"
            fact += f". That of check {own.check} was {damage:.4g} and is now {now}"
    yield Finding.of(Code.DAMAGE_DROPPED, fact, _REMEDY).during(first, last, calendar)


def channel_dropped(name: str, channel: StoredChannel, blocks: int) -> Finding:
    fact = f"channel {name}, which the config no longer has, was dropped with up to "
    fact += f"{show_duration(blocks * channel.block / 1e9)} of record"
    return Finding.of(Code.DAMAGE_DROPPED, fact, "If that was not meant, restore the store from a backup.")

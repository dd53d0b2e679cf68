"""What a channel's results owe to the store instead of raw files, and what the store has lost."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pipeline.analysis.channel_job import ChannelJob
from pipeline.analysis.period_table import PeriodTable
from pipeline.arrays import Mask
from pipeline.columns import Table, take
from pipeline.findings import Code, Finding
from pipeline.inventory.file_index import FileIndex
from pipeline.records.names import some_of
from pipeline.results.summary import ChannelRecord, Reassessed
from pipeline.spans import common, seconds_in, spans_of, union, without
from pipeline.store.block_rows import LOST, MATRIX, SAMPLES
from pipeline.store.stored_channel import StoredChannel
from pipeline.timestamps import show_duration, show_time

_GATE_MATTERS = 0.01


def reassessed_time(blocks: Table, periods: PeriodTable, job: ChannelJob) -> Reassessed | None:
    """None if all damage comes from raw samples."""
    if "basis" not in blocks or not (blocks["basis"] != SAMPLES).any():
        return None
    row = blocks["block"].searchsorted(periods.block)
    basis, gate = blocks["basis"][row], blocks["gate"][row] / 1e6
    # Each dropped cycle is taken as large as the gate, as slow as any, and at its period's worse extreme.
    dropped = (
        blocks["dropped_cycles"][row] * periods.peaks / np.maximum(np.bincount(row, periods.peaks), 1)[row]
    )
    slow, share = np.full(len(row), job.counting.min_frequency), 0.0
    for name, check in job.checks.items():
        ends = (periods.min, periods.min + gate), (periods.max - gate, periods.max)
        most = np.maximum(
            *(check.assess(*own, dropped, slow, job.permanent, job.static).damage for own in ends)
        ).sum()
        share = max(share, float(most / max(periods.damage("rainflow", name).damage.sum(), most, 1e-300)))
    return Reassessed(
        seconds=float(periods.observed[basis != SAMPLES].sum()),
        estimated_seconds=float(periods.observed[basis == MATRIX].sum()),
        dropped_cycles=int(blocks["dropped_cycles"].sum()),
        largest_gate=float(gate.max()),
        dropped_damage_share=share,
    )


def _during(code: Code, fact: str, remedy: str, blocks: Table, rows: Mask, calendar: bool) -> Finding:
    """`fact` has a place for the span of those rows."""
    first, last = int(blocks["first"][rows].min()), int(blocks["last"][rows].max())
    span = f"between {show_time(first, calendar)} and {show_time(last, calendar)}"
    return Finding.of(code, fact.replace("{span}", span, 1), remedy).during(first, last, calendar)


def reassessment_findings(blocks: Table, record: ChannelRecord, calendar: bool) -> Iterator[Finding]:
    if "pack" in blocks and (lost := (blocks["pack"] == LOST) & (blocks["rows"] > 0)).any():
        fact = "stored turning points {span} are damaged. The damage of that time is kept, but a change of "
        fact += "settings can only be estimated for it"
        yield _during(
            Code.TURNING_POINTS_LOST,
            fact,
            "Put its files back, or restore the store from a backup.",
            blocks,
            lost,
            calendar,
        )
    if not (own := record.reassessed):
        return
    filled = blocks["rows"] > 0
    rows = filled & (blocks["basis"] != SAMPLES)
    fact = (
        f"{show_duration(own.seconds)} of record {{span}} was reassessed from the store, without its "
        "raw files"
    )
    if own.seconds > own.estimated_seconds:
        # Rounded up, so that channels with the same history have the same finding.
        bound = 10 ** math.ceil(math.log10(max(own.dropped_damage_share * 100, 0.1)))
        fact += (
            f". The cycles under the gate of its turning points would add at most {bound:g} % to the damage"
        )
    yield _during(Code.REASSESSED, fact, "Files that are put back are read again.", blocks, rows, calendar)
    if own.dropped_damage_share > _GATE_MATTERS:
        fact = (
            f"the turning points {{span}} lack {own.dropped_cycles:,} cycles of up to "
            f"{own.largest_gate:.2g} MPa, "
        )
        fact += f"which may have done {own.dropped_damage_share:.0%} of the damage"
        remedy = "Put the files back if they exist, and lower [turning_points] gate for the future."
        yield _during(Code.COARSE_GATE, fact, remedy, blocks, rows & (blocks["dropped_cycles"] > 0), calendar)
    if (rows := filled & (blocks["basis"] == MATRIX)).any():
        fact = (
            f"the damage of {show_duration(own.estimated_seconds)} {{span}} is estimated from its condensed "
        )
        fact += "spectrum, without files or turning points. It keeps its counting rules, and time "
        fact += "that was excluded then stays out"
        remedy = "Undo the change for the exact damage, or put the files back."
        yield _during(Code.ESTIMATED, fact, remedy, blocks, rows, calendar)


def earlier_settings_findings(
    keys: Sequence[str], blocks: Table, older: Mask, calendar: bool
) -> Iterator[Finding]:
    """The blocks that are `older` were measured before these keys changed."""
    later = blocks["first"][(blocks["block"] > blocks["block"][older][-1]) & (blocks["rows"] > 0)]
    holds = f"holds from {show_time(later[0], calendar)}" if len(later) else "will hold for new input"
    fact = (
        f"the record {{span}} keeps its earlier settings, as its samples are not at hand. The "
        f"change of {', '.join(keys)} {holds}"
    )
    yield _during(
        Code.EARLIER_SETTINGS,
        fact,
        "Files that are put back are read with the new settings.",
        blocks,
        older,
        calendar,
    )


def with_files_in_place(finding: Finding) -> Finding:
    """A finding of `assess`, which reads no files, if none has gone: then there are none to put back."""
    if finding.code not in (Code.REASSESSED, Code.COARSE_GATE, Code.ESTIMATED, Code.EARLIER_SETTINGS):
        return finding
    remedy = "`fatigue run` reads the files, and gives the exact result."
    return replace(finding, text=finding.text.removesuffix(finding.remedy) + remedy, remedy=remedy)


def mended_findings(parts: Sequence[str]) -> Iterator[Finding]:
    if parts:
        fact = (
            f"damage to {some_of(dict.fromkeys(parts), 2)} in the store was mended as far as "
            "what is left allows"
        )
        yield Finding.of(Code.STORE_MENDED, fact, "Check the disk, and run `fatigue verify STORE`.")


def damaged_findings(index: FileIndex, channel: StoredChannel, blocks: Table) -> list[Finding]:
    """The time of gone files whose blocks were lost with a damaged part."""
    findings = []
    for damaged in channel.damaged:
        part, pieces = damaged.part, index.pieces(channel.columns)
        pieces = take(pieces, (pieces["gone"] > 0) & (pieces["gone"] <= damaged.stamp))
        gone = common(
            spans_of(pieces["start"], pieces["end"] + 1),
            union([(part.first * channel.block, part.stop * channel.block)]),
        )
        held = blocks["block"][blocks["stamp"] < damaged.stamp]
        if len(lost := without(gone, spans_of(held * channel.block, (held + 1) * channel.block))):
            first, last = int(lost[0, 0]), int(lost[-1, 1]) - 1
            fact = (
                f"the damage of {show_duration(seconds_in(lost))} between "
                f"{show_time(first, index.calendar)} and "
            )
            fact += (
                f"{show_time(last + 1, index.calendar)} is lost, as {part.name} in the store is "
                "damaged and the files have gone"
            )
            remedy = "Restore the store from a backup or put the files back; --forget FILE accepts the loss."
            findings.append(Finding.of(Code.STORE_DAMAGED, fact, remedy).during(first, last, index.calendar))
    return findings

"""What a run has to say of its input files."""

from collections.abc import Collection, Iterator, Mapping
from statistics import median

import numpy as np

from pipeline.analysis.channel_job import ChannelJob
from pipeline.arrays import NS, Ints
from pipeline.findings import Code, Finding
from pipeline.inventory.file_index import FileHeader, FileIndex
from pipeline.inventory.input_scan import InputScan
from pipeline.inventory.reader_notes import ReaderNotes
from pipeline.records.names import find_name, some_of
from pipeline.results.summary import FileNote, Inputs, SkippedFile
from pipeline.spans import FAR
from pipeline.timestamps import show_time

_NAMED_FILES = 20
_SKIPPED_REMEDY = "The damage may be too low until the file is mended or left out."


def describe_inputs(index: FileIndex, notes: ReaderNotes, skipped: Mapping[str, str]) -> Inputs:
    names, gone, half = [item.name for item in index.files], index.file_table["gone"] > 0, _NAMED_FILES // 2
    return Inputs(
        files=int((~gone).sum()),
        gone=int(gone.sum()),
        examples=names if len(names) <= _NAMED_FILES else names[:half] + names[-half:],
        skipped=[SkippedFile(*item) for item in skipped.items()],
        notes=[FileNote(note.file, note.text) for note in notes.trimmed()[0]],
    )


def skipped_findings(skipped: Collection[SkippedFile]) -> Iterator[Finding]:
    texts = [f"{item.file} was skipped: {item.reason}" for item in skipped]
    if texts[_NAMED_FILES:]:
        texts[_NAMED_FILES:] = [
            f"{len(texts) - _NAMED_FILES:,} more files were skipped; --json lists them all"
        ]
    return (Finding.of(Code.FILE_SKIPPED, text, _SKIPPED_REMEDY) for text in texts)


def file_findings(index: FileIndex, columns: Collection[str]) -> Iterator[Finding]:
    """Files that hold none of these columns, or that were written again without some of their content."""
    files = index.files
    if unused := [files[row].name for row in np.flatnonzero(~index.holding(columns)) if files[row].pieces]:
        text = f"{len(unused):,} file(s) hold none of the channels' columns, such as {unused[-1]}"
        yield Finding.of(Code.UNUSED_INPUT, text, "Check their column names, or leave them out.")
    present = {item.name: item.header for item in files if not item.gone}
    rewritten: dict[tuple[int, int], list[str]] = {}
    for item in (item for item in files if item.gone and item.name in present):
        rewritten.setdefault((item.header, present[item.name]), []).append(item.name)
    for (before, now), names in rewritten.items():
        yield _rewritten(names, index.headers[before], index.headers[now], columns)


def _new_names(before: FileHeader, now: FileHeader, columns: Collection[str]) -> dict[str, str]:
    """Those of these columns that have left a header, each with the new one that stands in its place."""
    old, new = ([name for name, _ in own.columns] for own in (before, now))
    places = dict(zip(old, new, strict=False))
    lost = {own: find_name(own, old) for own in before.units(columns) if not find_name(own, new)}
    return {
        own: places[name] for own, name in lost.items() if name in places and not find_name(places[name], old)
    }


def _rewritten(names: list[str], before: FileHeader, now: FileHeader, columns: Collection[str]) -> Finding:
    which = names[0] + f", like {len(names) - 1:,} more file(s)," * (len(names) > 1)
    if renamed := _new_names(before, now, sorted(columns)):
        changes = some_of((f"'{new}' in place of '{old}'" for old, new in renamed.items()), 3)
        return Finding.of(
            Code.COLUMN_RENAMED,
            f"{which} was written again with the column {changes}. The damage that was counted is kept",
            "If it is the same gauge, give its channel the new column. If this warning then stays, drop "
            "the earlier content with --forget FILE.",
        )
    lost = [f"'{own}'" for own in sorted(before.units(columns).keys() - now.units(columns).keys())]
    what = f"the column {some_of(lost, 3)}" if lost else "all that it once did"
    text = f"{which} no longer holds {what}. The damage of what it has lost is kept"
    return Finding.of(Code.FILE_SHRUNK, text, "If the file was corrected, drop it with --forget FILE.")


def _successor(index: FileIndex, column: str) -> tuple[str, int] | None:
    """The new column that takes the place of this one after its last file, and the time of its start."""
    own, every, headers = index.pieces([column]), index.piece_table, index.file_table["header"]
    if not len(own["end"]):
        return None
    # Two files may share the second of a coarse stamp.
    end, last = own["end"].max() - NS, index.headers[headers[own["file"][own["end"].argmax()]]]
    for number in np.unique(headers[every["file"][every["start"] >= end]]):
        new = _new_names(last, index.headers[number], [column]).get(column)
        if new and (start := int(index.pieces([new])["start"].min())) >= end:
            return new, start
    return None


def renamed_findings(index: FileIndex, job: ChannelJob) -> Iterator[Finding]:
    """Gauges in service whose column ends where the files go on with another name in its place."""
    for gauge in job.recipe.gauges if len(index.in_use) > 1 else ():
        retired = any(end == FAR for _, end in (*gauge.limits.excluded, *job.recipe.exclusions))
        if not retired and (found := _successor(index, gauge.columns[-1])):
            new, start = found
            yield Finding.of(
                Code.COLUMN_RENAMED,
                f"from {show_time(start, index.calendar)} the files have a column '{new}' in place of "
                f"'{gauge.columns[-1]}', and this channel does not read it",
                f'If it measures the same point, add a recalibration with column = "{new}" and, for a new '
                "gauge, its zero. Otherwise set `retired`.",
            ).during(start, index.pieces([new])["end"].max(), index.calendar)


def gone_findings(
    index: FileIndex, job: ChannelJob, blocks: Ints, declined: Ints, explained: bool
) -> Iterator[Finding]:
    """What one channel could not count because files have gone. `declined` is a choice of its `blocks`.

    The lack of blocks is `explained` if the store has lost some.
    """
    pieces = index.pieces(job.recipe.columns)
    gone, margin = pieces["gone"] > 0, job.recipe.margin
    if len(declined):
        start = int(declined[-1]) * job.block_ns
        near = gone & (pieces["start"] < start + job.block_ns + margin) & (pieces["end"] >= start - margin)
        yield Finding.of(
            Code.INPUT_NOT_COUNTED,
            f"{len(declined):,} block(s), the latest from {show_time(start, index.calendar)}, have new or "
            "changed input that is not counted, as their earlier input has gone "
            f"({index.files[pieces['file'][near][0]].name}). What was stored is kept",
            "Put the file back, or drop its damage with --forget FILE.",
        ).during(declined[0] * job.block_ns, start + job.block_ns, index.calendar)
    pieces = index.pieces(job.recipe.gauge_columns)
    if (
        unseen := (pieces["gone"] > 0) & ~np.isin(pieces["start"] // job.block_ns, blocks)
    ).any() and not explained:
        yield Finding.of(
            Code.GONE_BEFORE_COUNTING,
            f"{len(np.unique(pieces['file'][unseen])):,} file(s) had gone before they could be counted for "
            "this channel",
            "Put them back if they still exist.",
        ).during(pieces["start"][unseen].min(), pieces["end"][unseen].max(), index.calendar)


def unread_seconds(scan: InputScan, index: FileIndex) -> float:
    """The likely length of skipped files that sort before or after all others, and so leave no gap."""
    if not scan.skipped:
        return 0.0
    known = {item.name for item in index.files}
    places = [place for place, name in enumerate(scan.entries) if name in known]
    inside = range(places[0], places[-1]) if places and not index.timeless else range(0)
    outside = sum(name not in known and place not in inside for place, name in enumerate(scan.entries))
    return outside * median((i.end - i.start + i.step / 1000) / NS for i in index.files if i.pieces)

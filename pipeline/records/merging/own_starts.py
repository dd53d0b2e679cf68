"""Files that each count time from their own start, and say in their name or header when that was."""

from collections.abc import Sequence
from itertools import pairwise

from pipeline.errors import FatigueError
from pipeline.records.clock.name_stamps import stamp_in_name
from pipeline.records.faults import UnreadableFile
from pipeline.records.merging.span import SpanMoved, read_span
from pipeline.records.probing.source import Source
from pipeline.records.settings import ReadSettings


def own_starts(sources: Sequence[Source], settings: ReadSettings) -> ReadSettings | None:
    """Return the settings that date each file by itself, if the files can and contradict each other
    without.
    """
    filled = sorted((s for s in sources if s.pieces), key=lambda s: (tuple(s.columns), min(s.pieces).start))
    if settings.start or len(filled) < 2 or any(source.clock != "relative" for source in filled):
        return None
    stamps = {stamp_in_name(source.path) for source in filled}
    if all(source.format == "mts" for source in filled):
        start = "header"
    elif None not in stamps and len(stamps) > 1:
        start = "name"
    else:
        return None
    clash = any(_contradict(one, other, settings) for one, other in pairwise(filled))
    return settings.model_copy(update={"start": start}) if clash else None


def _contradict(one: Source, other: Source, settings: ReadSettings) -> bool:
    first, later = min(one.pieces), min(other.pieces)
    if one.columns.keys() != other.columns.keys() or 2 * later.start > first.start + first.end:
        return False
    try:
        read_span([one, other], list(one.columns)[:16], later.start, min(first.end, later.end) + 1, settings)
    except (UnreadableFile, SpanMoved):
        return False
    except FatigueError:
        return True
    return False

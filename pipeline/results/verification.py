"""Reading every checksum of a store, and telling which channels and times any damage affects."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from pipeline.inventory.file_index import FileIndex
from pipeline.spans import between, spans_of
from pipeline.store import root_arrays
from pipeline.store.block_files import BlockFiles
from pipeline.store.ledger import Ledger
from pipeline.store.manifest import Manifest, read_manifest, read_root
from pipeline.store.mending import examine_part
from pipeline.store.stored_channel import StoredChannel
from pipeline.store.transaction import TURNING_POINTS
from pipeline.store.zarr_groups import METADATA, DamagedStore, read_array, read_metadata
from pipeline.timestamps import Timestamp

_REMEDY = (
    "`fatigue run` makes it again from the raw files or from what else the store holds, and says if anything "
    "is lost. In a large store it needs --rebuild to find old damage."
)


@dataclass(frozen=True)
class DamagedItem:
    path: str
    """Within the store."""
    what: str
    channel: str | None = None
    start: Timestamp | None = None
    end: Timestamp | None = None


@dataclass(frozen=True)
class StoreVerdict:
    format_version: int
    bytes_checked: int
    """Of the channels' tables and turning points."""
    damaged: list[DamagedItem]
    remedy: str | None


def verify_store(store: Path, progress: Callable[[str, int, int], None]) -> StoreVerdict:
    """It begins again if a run commits meanwhile, since that clears files away."""
    while True:
        found = _verify(store, manifest := read_manifest(store), progress)
        if not found.damaged or read_manifest(store) == manifest:
            return found


def _verify(store: Path, manifest: Manifest, progress: Callable[[str, int, int], None]) -> StoreVerdict:
    damaged, ledger, size = list[DamagedItem](), None, 0
    if not read_root(store):
        damaged.append(DamagedItem(METADATA, "the root"))
    if stale := root_arrays.damaged_arrays(store):
        damaged += [
            DamagedItem(name, "a copy of the results for xarray") for name in stale if "/" not in name
        ]
    for name in filter(None, (manifest.ledger, manifest.ledger_copy)):
        try:
            ledger = Ledger.read(store / name)
        except DamagedStore:
            damaged.append(DamagedItem(name, "the file index"))
    if manifest.results:
        damaged += [
            DamagedItem(own.relative_to(store).as_posix(), "results")
            for own in _damaged_nodes(store / manifest.results)
        ]
        if stale and not damaged:
            damaged.append(DamagedItem(METADATA, "the root's list of the results"))
    files = BlockFiles(store)
    for done, (name, channel) in enumerate(ledger.channels.items() if ledger else ()):
        assert ledger
        progress("Checking channels", done, len(ledger.channels))
        for part in channel.parts:
            health = examine_part(files, part.name)
            size += health.size
            if not health.tables_sound:
                span = _time_of(ledger.index, channel, part.first, part.stop)
                damaged.append(DamagedItem(part.name, "periods and damage", name, *span))
            for first, stop in spans_of(health.lost_points, [own + 1 for own in health.lost_points]).tolist():
                span = _time_of(ledger.index, channel, first, stop)
                damaged.append(DamagedItem(TURNING_POINTS, "turning points", name, *span))
        for original in filter(None, channel.originals):
            if not examine_part(files, original).tables_sound:
                damaged.append(DamagedItem(original, "the tables that estimates start from", name))
    return StoreVerdict(manifest.format_version, size, damaged, _REMEDY if damaged else None)


def _time_of(index: FileIndex, channel: StoredChannel, first: int, stop: int) -> list[Timestamp]:
    """From the first to the last row that the channel's files have in these blocks."""
    start, end = first * channel.block, stop * channel.block
    rows = between(index.spans(index.holding(channel.columns)), start, end)
    return [
        Timestamp(int(time), index.calendar)
        for time in ((rows[0, 0], rows[-1, 1] - 1) if len(rows) else (start, end))
    ]


def _damaged_nodes(path: Path) -> Iterator[Path]:
    """Below a group, with all that its attributes say it holds."""
    try:
        if (document := read_metadata(path)).get("node_type") == "array":
            read_array(path)
            return
    except DamagedStore:
        yield path
        return
    attrs = document["attributes"]
    listed = {name for arrays in attrs.get("tables", {}).values() for name in arrays} | {
        *attrs.get("variables", ())
    }
    for name in sorted(listed | {own.name for own in path.iterdir() if own.is_dir()}):
        yield from _damaged_nodes(path / name)

"""Finding damage to a channel's stored blocks, and keeping what is left of them.

A block whose tables are lost stays in the table `blocks` with no settings, so that the plan makes it again:
from the raw files if they are there, and otherwise from its turning points.
"""

import random
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeline.analysis.block import BLOCK_TABLES
from pipeline.analysis.range_mean_matrix import BLOCK_CELLS, CYCLE_COLUMNS, condense
from pipeline.columns import Table, Tables, concatenate, length, table_of, take
from pipeline.counting.methods import METHODS
from pipeline.store.block_files import PART_TABLES, BlockFiles, Place, pack_name
from pipeline.store.block_rows import EMPTY_ROW, LOST, NO_SETTINGS, Row, each_row, with_all_marks
from pipeline.store.blocks import ChannelBlocks
from pipeline.store.stored_channel import DamagedPart, StoredPart
from pipeline.store.zarr_groups import DamagedStore

PATROL_BYTES = 1 << 26
"""How much a run checks of the latest parts, whose raw files may still be there, and again of the others."""


class PartHealth(NamedTuple):
    tables_sound: bool
    lost_points: list[int]
    """The blocks whose turning points are damaged."""
    size: int
    """The bytes that were checked."""


def place_of(row: Row) -> Place:
    return Place(*(row[name] for name in Place._fields))


def examine_part(files: BlockFiles, name: str) -> PartHealth:
    try:
        files.check_part(name, PART_TABLES)
        blocks, sound = files.read_part(name, ["blocks"])["blocks"], True
    except DamagedStore:
        blocks, sound = with_all_marks(files.sound_tables(name).get("blocks", {})), False
    lost = files.lost_points(take(blocks, blocks["pack"] >= 0))
    return PartHealth(sound, lost, files.size_of(name) + int(blocks["size"].sum()))


def patrol(
    channels: Iterable[ChannelBlocks], stamp: int, everything: bool
) -> list[tuple[ChannelBlocks, str]]:
    """Check the latest parts and a sample of the others, mend those that are damaged, and name the files."""
    parts = sorted(
        ((own, part) for own in channels for part in own.stored.parts), key=lambda own: own[1].stop
    )
    mended = []
    for _ in ("the latest", "a sample"):
        checked = 0
        while parts and (everything or checked < PATROL_BYTES):
            blocks, part = parts.pop()
            health = examine_part(blocks.files, part.name)
            checked += health.size
            if not health.tables_sound:
                mend_part(blocks, part, stamp)
                mended.append((blocks, part.name))
            elif health.lost_points:
                rows = blocks.files.read_part(part.name, ["blocks"])["blocks"]
                packs = np.unique(rows["pack"][np.isin(rows["block"], health.lost_points)]).tolist()
                mended += [(blocks, pack_name(pack)) for pack in packs]
                for block in health.lost_points:
                    blocks.mark(block, pack=LOST, size=0)
        random.Random(stamp).shuffle(parts)
    return mended


def mend_part(blocks: ChannelBlocks, part: StoredPart, stamp: int) -> None:
    files, tables = blocks.files, salvaged(blocks.files, part.name)
    if listed := "blocks" in tables:
        rows = list(each_row(with_all_marks(tables["blocks"])))
    else:
        own = (row for row in files.rows_in(part.packs) if str(row["measured"]) in blocks.stored.settings)
        found = {row["block"]: EMPTY_ROW | row for row in own if part.first <= row["block"] < part.stop}
        rows = [found[block] for block in sorted(found)]
    whole, left, staying = listed and {"periods", "residue", "spectrum"} <= tables.keys(), [], []
    for row in rows:
        if row["pack"] >= 0 and not files.turning_points(place_of(row)):
            row |= {"pack": LOST, "size": 0}
        if row["pack"] >= 0 or row["original"] >= 0:
            left.append(row | {"assessed": NO_SETTINGS})
        elif whole:  # Its damage stays. For want of intervals, it is read again if it can be.
            left.append(row | {"interval": 0})
            staying.append(row["block"])
    kept = {name: tables.get(name, {}) for name in BLOCK_TABLES}
    kept = {name: own and take(own, np.isin(own["block"], staying)) for name, own in kept.items()}
    kept |= {"intervals": {}, "shape": {}}
    blocks.replace_part(part, kept | {"blocks": table_of(left)})
    if not listed or len(left) < len(rows):
        blocks.stored = replace(blocks.stored, damaged=[*blocks.stored.damaged, DamagedPart(part, stamp)])


def salvaged(files: BlockFiles, name: str) -> Tables:
    """The sound tables of a part. The matrix of the whole part stands in for those of its blocks."""
    tables = files.sound_tables(name)
    if "spectrum" not in tables and tables.get("periods") and length(tables.get("condensed", {})):
        tables["spectrum"] = _shared_out(tables["condensed"], tables["periods"])
    return tables


def _shared_out(condensed: Table, periods: Table) -> Table:
    blocks, first = np.unique(periods["block"], return_index=True)
    matrices = []
    for code, method in enumerate(METHODS):
        cells = condense(take(condensed, condensed["method"] == code), BLOCK_CELLS)
        cycles, size = np.add.reduceat(periods[f"{method}.cycles"], first), length(cells)
        for block, share in zip(blocks, cycles / (cycles.sum() or 1), strict=True):
            own = {
                name: (cells[name] * (share if name == "count" else 1)).astype(np.float32)
                for name in CYCLE_COLUMNS
            }
            matrices.append({"block": np.full(size, block), "method": np.full(size, code)} | own)
    table = concatenate(matrices)
    return take(table, np.argsort(table["block"], kind="stable"))

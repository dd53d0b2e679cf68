"""Carrying blocks that have neither raw files nor turning points to today's settings.

Every estimate starts from the block's original tables, which stay in the store. So errors do not add up, and
undoing a change restores the exact damage.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from operator import itemgetter

import numpy as np

from pipeline.analysis.block import BLOCK_TABLES
from pipeline.analysis.estimate import estimate_block
from pipeline.columns import Table, Tables, length, take
from pipeline.damage.check import Check, CheckDescription
from pipeline.execution.open_channels import OpenChannel
from pipeline.spans import FAR, outside, union, without
from pipeline.store.block_rows import MATRIX, NONE, Row, counts_in, each_row, with_all_marks
from pipeline.store.block_settings import fingerprint
from pipeline.store.check_numbers import with_check_names
from pipeline.store.mending import salvaged
from pipeline.store.stored_channel import DamagedPart, StoredPart

_OF_THE_INPUT = ("signature", "stamp", "declined", "pack")


def estimate_blocks(
    channel: OpenChannel,
    part: StoredPart,
    rows: Sequence[Row],
    described: Sequence[CheckDescription],
    stamp: int,
) -> None:
    """Redo the blocks with these rows, which lie in one part."""
    blocks, stored = channel.blocks, channel.blocks.stored
    if not rows:
        return
    if any(row["original"] == NONE for row in rows):
        rows = [row | {"original": len(stored.originals)} if row["original"] == NONE else row for row in rows]
        blocks.stored = replace(stored, originals=[*stored.originals, part.name])
    checks = _stored_checks(channel, described)
    # Checks that the config no longer has go by their place.
    names = [name or f"\t{place}" for place, name in enumerate(blocks.checks)]
    for original, same in groupby(sorted(rows, key=itemgetter("original")), itemgetter("original")):
        name = blocks.stored.originals[original]
        tables = with_check_names(salvaged(blocks.files, name), names)
        if not {"blocks", "periods", "residue", "spectrum", "worst"} <= tables.keys():
            blocks.stored = replace(
                blocks.stored, damaged=[*blocks.stored.damaged, DamagedPart(replace(part, name=name), stamp)]
            )
            for row in same:
                blocks.put(row["block"], None)
            continue
        firsts = {row["block"]: row for row in each_row(with_all_marks(tables["blocks"]))}
        for row in same:
            own = {key: _of_block(tables.get(key, {}), row["block"]) for key in BLOCK_TABLES}
            first = firsts[row["block"]] | {key: row[key] for key in _OF_THE_INPUT}
            known = {names[n]: checks[n] for n in channel.earlier(first["assessed"]).checks if n in checks}
            if channel.outdated(np.array([row["block"]]), np.array([first["assessed"]]))[0]:
                first, own = _estimated(channel, first | {"original": original}, own, known)
            elif "intervals" not in tables:
                first["interval"] = 0
            blocks.put(row["block"], first)
            blocks.add({key: table for key, table in own.items() if length(table)}, names)


def _of_block(table: Table, block: int) -> Table:
    return table and take(table, table["block"] == block)


def _stored_checks(channel: OpenChannel, described: Sequence[CheckDescription]) -> dict[int, Check]:
    """Those of the channel's checks, past and present, that can be built. The store keeps how."""
    stored, found = channel.blocks.stored, dict[int, Check]()
    for check in (*_rebuilt([*stored.descriptions.values(), *described]), *channel.job.checks.values()):
        own = fingerprint(check)
        found |= {place: check for place, other in enumerate(stored.checks) if other == own}
    descriptions = {str(place): check.description for place, check in found.items()}
    channel.blocks.stored = replace(stored, descriptions=descriptions)
    return found


def _rebuilt(descriptions: Sequence[CheckDescription]) -> Iterator[Check]:
    for check in filter(None, (own.rebuilt() for own in descriptions)):
        yield from (check, check.with_earlier_keys())


def _estimated(
    channel: OpenChannel, row: Row, tables: Tables, checks: dict[str, Check]
) -> tuple[Row, Tables]:
    job, key, samples = channel.job, row["assessed"], 0
    forgotten, counts = channel.forgotten_since(key), counts_in(row)
    if length(tables["periods"]):
        permanent, static = channel.earlier(key).resting
        old = replace(job, checks=checks, permanent=permanent, static=static)
        models: dict[str, str] = {}
        for name, check in job.checks.items():
            alike = [own for own in checks if own == name] or [
                own for own in checks if checks[own].sn.name == check.sn.name
            ]
            models |= {name: alike[0]} if alike else {}
        allowed = outside(union([job.recipe.excluded, forgotten]))
        before = int(tables["periods"]["samples"].sum())
        tables = estimate_block(row["block"], tables, old, job, models, channel.rescaling(key), allowed)
        samples = int(tables["periods"]["samples"].sum()) if tables else 0
        counts = counts.with_samples(samples, before + counts.excluded)
    left = without(union([(row["first"], row["last"] + 1)]), forgotten)
    ends = (
        {"first": int(left[0, 0]), "last": int(left[-1, 1]) - 1}
        if len(left)
        else {"first": FAR, "last": -FAR}
    )
    return row | counts._asdict() | ends | {
        "assessed": channel.settings.key,
        "basis": MATRIX,
        "interval": 0,
    }, tables

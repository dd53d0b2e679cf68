"""What the ledger holds of one channel: where its blocks are, and what they were computed with."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

from pipeline.damage.check import CheckDescription
from pipeline.json_form import Json
from pipeline.store.block_files import pack_name
from pipeline.store.block_rows import FORMAT_1_SETTINGS
from pipeline.store.block_settings import BlockSettings

PART_BLOCKS = 512
"""The longest span of a part."""


@dataclass(frozen=True)
class StoredPart:
    """A file with the tables of the blocks from `first` up to `stop`."""

    name: str
    first: int
    stop: int
    pack_runs: list[list[int]] = field(default_factory=list)
    """The packs with their turning points, as runs of numbers: the first, and the one after the last."""

    @property
    def packs(self) -> list[int]:
        return [number for first, stop in self.pack_runs for number in range(first, stop)]


@dataclass(frozen=True)
class DamagedPart:
    """A part that could not be mended whole. It is kept as it was found."""

    part: StoredPart
    stamp: int
    """That of the file index then."""


@dataclass(frozen=True)
class StoredChannel:
    block: int
    """The length of a block, in ns."""
    columns: list[str] = field(default_factory=list)
    margin: int = 0
    """All the columns that it has read, and the most ns that it has read on either side of a block."""
    settings: dict[str, BlockSettings] = field(default_factory=dict)
    """All that its blocks have had, by their key, the latest last."""
    checks: list[Json] = field(default_factory=list)
    """The fingerprint of each check that it has had."""
    descriptions: dict[str, CheckDescription] = field(default_factory=dict)
    """Of the checks of its `originals`, by their place."""
    parts: list[StoredPart] = field(default_factory=list)
    originals: list[str] = field(default_factory=list)
    """Superseded parts that estimated blocks start from, so that undoing a change restores their damage."""
    damaged: list[DamagedPart] = field(default_factory=list)
    forgotten: list[list[int]] = field(default_factory=list)
    """The spans of time of the files that were forgotten, in the order of forgetting."""
    rebuilt: int = 0
    """Blocks with an earlier stamp than this are to be read again."""

    @classmethod
    def of_format_1(cls, stored: Json) -> Self:
        settings, checks = BlockSettings.of_format_1(stored["settings"])
        firsts = {name: int(number) * PART_BLOCKS for number, name in stored["parts"].items()}
        parts = [StoredPart(name, first, first + PART_BLOCKS) for name, first in firsts.items()]
        known = {str(FORMAT_1_SETTINGS): settings}
        parts.sort(key=lambda part: part.first)
        return cls(stored["block"], stored["columns"], stored["margin"], known, checks, parts=parts)

    @property
    def latest(self) -> BlockSettings:
        return next(reversed(self.settings.values()))

    def files(self) -> Iterator[str]:
        """All that must stay in the store for it."""
        yield from filter(None, self.originals)
        yield from (own.part.name for own in self.damaged)
        for part in self.parts:
            yield part.name
            yield from map(pack_name, part.packs)

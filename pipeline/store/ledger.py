"""The ledger, which a run takes over from the one before, and its spelling in a store of format 1."""

from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Self

import numpy as np

from pipeline.inventory.condition_log import ConditionLog
from pipeline.inventory.file_index import (
    FILE_COLUMNS,
    PIECE_COLUMNS,
    FileHeader,
    FileIndex,
    IndexedFile,
    encoded,
)
from pipeline.inventory.reader_notes import ReaderNote, ReaderNotes
from pipeline.json_form import Json, from_json, json_form
from pipeline.store.zarr_groups import read_group, write_group

_FILE_FIELDS = [name.replace("header", "layout") for name in FILE_COLUMNS]


@dataclass(frozen=True)
class StoredChannel:
    """Where one channel's blocks are, and what they were computed with."""

    settings: Json
    """See `block_settings`."""
    columns: list[str]
    block: int
    margin: int
    """The length of a block, and of the samples on either side that its filters read, in ns."""
    parts: dict[str, str] = field(default_factory=dict)
    """The group that holds each part, by the part's number."""


@dataclass(frozen=True)
class Ledger:
    """All that a run takes over from the one before it."""

    index: FileIndex = field(default_factory=FileIndex)
    notes: ReaderNotes = field(default_factory=ReaderNotes)
    published: dict[str, StoredChannel] = field(default_factory=dict)
    """The blocks behind the results that readers see, and those of channels that have left the config."""
    staged: dict[str, StoredChannel] = field(default_factory=dict)
    """The blocks of an unfinished run that will replace those results."""
    conditions: ConditionLog = field(default_factory=ConditionLog)

    def write(self, path: Path) -> None:
        index, (latest, earlier) = self.index, self.notes.trimmed()
        names = np.frombuffer(encoded("\0".join(item.name for item in index.files)), np.uint8)
        files = dict(zip(_FILE_FIELDS, index.file_table.values(), strict=True))
        attrs = {"layouts": [*map(tuple, index.headers)], "stamp": index.stamp, "patterns": index.patterns}
        attrs |= {"reading": index.reading, "channels": self.published, "staged": self.staged}
        attrs |= {"notes": {"latest": [*map(tuple, latest)], "earlier": earlier}}
        tables = {"files": files, "pieces": index.piece_table, "names": {"utf8": names}}
        tables |= {
            f"condition_{number}": rows for number, rows in enumerate(self.conditions.columns.values())
        }
        attrs["conditions"] = replace(self.conditions, columns={name: {} for name in self.conditions.columns})
        write_group(path, tables, json_form(attrs))

    @classmethod
    def read(cls, path: Path) -> Self:
        tables, attrs = read_group(path)
        names = tables["names"]["utf8"].tobytes().decode(errors="surrogateescape").split("\0")
        spans = list(zip(*(tables["pieces"][name].tolist() for name in PIECE_COLUMNS), strict=True))
        edges = accumulate(np.bincount(tables["pieces"]["file"], minlength=len(names)).tolist(), initial=0)
        pieces = [spans[first:stop] for first, stop in pairwise(edges)]
        files = list(
            map(IndexedFile, names, pieces, *(tables["files"][key].tolist() for key in _FILE_FIELDS))
        )
        headers = [FileHeader(tuple(map(tuple, columns)), *rest) for columns, *rest in attrs["layouts"]]
        log = from_json(ConditionLog, attrs.get("conditions", {}))
        log.columns.update({name: tables[f"condition_{number}"] for number, name in enumerate(log.columns)})
        return cls(
            FileIndex(files, headers, attrs["stamp"], attrs["patterns"], attrs["reading"]),
            ReaderNotes((ReaderNote(*row) for row in attrs["notes"]["latest"]), attrs["notes"]["earlier"]),
            from_json(dict[str, StoredChannel], attrs["channels"]),
            from_json(dict[str, StoredChannel], attrs["staged"]),
            log,
        )

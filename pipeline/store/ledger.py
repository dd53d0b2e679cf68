"""The ledger, which a run takes over from the one before, and its spelling in a store."""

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
    SetAside,
    encoded,
)
from pipeline.inventory.reader_notes import ReaderNote, ReaderNotes
from pipeline.json_form import from_json, json_form
from pipeline.store.manifest import FORMAT_VERSION, Manifest
from pipeline.store.stored_channel import StoredChannel
from pipeline.store.transaction import Transaction
from pipeline.store.zarr_groups import DamagedStore, read_group, write_group

_FILE_FIELDS = [name.replace("header", "layout") for name in FILE_COLUMNS]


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

    @property
    def channels(self) -> dict[str, StoredChannel]:
        """The latest blocks of each channel."""
        return dict(self.staged or self.published)

    @property
    def last_pack(self) -> int:
        parts = (part for own in (*self.published.values(), *self.staged.values()) for part in own.parts)
        return max((part.pack_runs[-1][1] - 1 for part in parts if part.pack_runs), default=0)

    def commit(self, transaction: Transaction, results: str | None) -> None:
        """Write the ledger twice, since nothing can stand in for it, and publish it."""
        # Gone files come first, in the order of their going, so that a night changes only the last rows.
        ordered = sorted(self.index.files, key=lambda item: (not item.gone, item.gone))
        index, (latest, earlier) = replace(self.index, files=ordered), self.notes.trimmed()
        names = np.frombuffer(encoded("\0".join(item.name for item in index.files)), np.uint8)
        files = dict(zip(_FILE_FIELDS, index.file_table.values(), strict=True))
        attrs = {"layouts": [*map(tuple, index.headers)], "stamp": index.stamp, "patterns": index.patterns}
        attrs |= {"reading": index.reading, "channels": self.published, "staged": self.staged}
        attrs["set_aside"] = index.set_aside
        attrs |= {
            "notes": {"latest": [*map(tuple, latest)], "earlier": earlier},
            "format_version": FORMAT_VERSION,
        }
        tables = {"files": files, "pieces": index.piece_table, "names": {"utf8": names}}
        tables |= {
            f"condition_{number}": rows for number, rows in enumerate(self.conditions.columns.values())
        }
        attrs["conditions"] = replace(self.conditions, columns={name: {} for name in self.conditions.columns})
        store, spelt, groups = transaction.path, json_form(attrs), []
        for like in (transaction.manifest.ledger, transaction.manifest.ledger_copy):
            groups.append(transaction.new_name("ledger"))
            write_group(store / groups[-1], tables, spelt, store / like if like else None)
        channels = (*self.published.values(), *self.staged.values())
        transaction.commit(groups, {name for own in channels for name in own.files()}, results)

    @classmethod
    def of(cls, store: Path, manifest: Manifest) -> Self:
        """The ledger of a commit; if that is damaged its copy, or in format 1 that of the commit before."""
        faults = []
        for name in manifest.ledgers:
            try:
                return cls.read(store / name)
            except DamagedStore as fault:
                faults.append(fault)
        if faults:
            raise faults[0]
        return cls()

    @classmethod
    def read(cls, path: Path) -> Self:
        tables, attrs = read_group(path)
        names = tables["names"]["utf8"].tobytes().decode(errors="surrogateescape").split("\0")
        spans = list(zip(*(tables["pieces"][name].tolist() for name in PIECE_COLUMNS), strict=True))
        edges = accumulate(np.bincount(tables["pieces"]["file"], minlength=len(names)).tolist(), initial=0)
        pieces = [spans[first:stop] for first, stop in pairwise(edges)]
        columns = (tables["files"][key].tolist() for key in _FILE_FIELDS if key in tables["files"])
        files = list(map(IndexedFile, names, pieces, *columns))  # Format 1 lacks the last columns.
        set_aside = from_json(dict[str, SetAside], attrs.get("set_aside", {}))
        files.sort(key=lambda item: item.gone > 0)
        headers = [FileHeader(tuple(map(tuple, columns)), *rest) for columns, *rest in attrs["layouts"]]
        log = from_json(ConditionLog, attrs.get("conditions", {}))
        log.columns.update({name: tables[f"condition_{number}"] for number, name in enumerate(log.columns)})
        if "format_version" in attrs:
            published, staged = (
                from_json(dict[str, StoredChannel], attrs[key]) for key in ("channels", "staged")
            )
        else:  # What format 1 had staged is only a beginning, and its files were all there.
            published, staged = (
                {key: StoredChannel.of_format_1(own) for key, own in attrs["channels"].items()},
                {},
            )
        return cls(
            FileIndex(files, headers, attrs["stamp"], attrs["patterns"], attrs["reading"], set_aside),
            ReaderNotes((ReaderNote(*row) for row in attrs["notes"]["latest"]), attrs["notes"]["earlier"]),
            published,
            staged,
            log,
        )

"""The files that hold blocks: a part has some weeks of one channel's tables, and a pack one commit's turning
points of all channels. Either can stand in for the other when it is damaged.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple, TypeVar

from pipeline.analysis.block import BLOCK_TABLES
from pipeline.columns import Table, Tables
from pipeline.store import frames
from pipeline.store.block_rows import with_all_marks
from pipeline.store.transaction import TABLES, TURNING_POINTS, Transaction
from pipeline.store.zarr_groups import DamagedStore, read_group

T = TypeVar("T")

PART_TABLES = ("blocks", "condensed", *BLOCK_TABLES)
"""In the order of their frames. `condensed` is the range-mean matrix of a whole part of 512 blocks."""
_SCRATCH = f"{TABLES}/scratch-"
_PACK_BYTES = 1 << 26


class Place(NamedTuple):
    """Where a block's turning points are."""

    pack: int
    offset: int
    size: int


def pack_name(number: int) -> str:
    return f"{TURNING_POINTS}/{number:08d}"


class BlockFiles:
    """Reads a store's parts and packs."""

    def __init__(self, store: Path) -> None:
        self.store = store

    def _path(self, name: str) -> Path:
        return self.store / name

    def read_part(self, name: str, wanted: Sequence[str]) -> Tables:
        """Some tables of a part, as they are stored. A part of format 1 is a group."""
        if name.startswith(TABLES):
            tables = self._each_frame(
                self._path(name), wanted, lambda own, data: frames.decode(data).tables[own]
            )
        else:
            try:
                tables = read_group(self.store / name, wanted)[0]
            except DamagedStore as error:
                raise DamagedStore(self.store / name, error.cause) from error
        return tables | ({"blocks": with_all_marks(tables["blocks"])} if "blocks" in tables else {})

    def check_part(self, name: str, wanted: Sequence[str]) -> None:
        """Fail as reading these tables would, without unpacking them."""
        if name.startswith(TABLES):
            self._each_frame(self._path(name), wanted, lambda _, data: frames.verify(data))
        else:
            self.read_part(name, wanted)

    def _each_frame(self, path: Path, wanted: Sequence[str], read: Callable[[str, bytes], T]) -> dict[str, T]:
        found = {}
        try:
            with path.open("rb") as file:
                left = os.fstat(file.fileno()).st_size
                for name in PART_TABLES[: max(map(PART_TABLES.index, wanted), default=-1) + 1]:
                    size = frames.size_of(head := file.read(frames.HEAD.size))
                    if (left := left - size) < 0:
                        raise frames.BadFrame
                    if name in wanted:
                        found[name] = read(name, head + file.read(size - len(head)))
                    else:
                        file.seek(size - len(head), 1)
        except (frames.BadFrame, KeyError) as error:
            raise DamagedStore(path) from error
        except FileNotFoundError as error:
            raise DamagedStore(path, "it is missing") from error
        return found

    def sound_tables(self, name: str) -> Tables:
        """Those that are left of a damaged part."""
        tables = Tables()
        if name.startswith(TABLES):
            for _, _, frame in frames.sound_frames(self._bytes(name)):
                tables |= frame.tables
        else:
            for own in PART_TABLES:
                with suppress(DamagedStore):
                    tables |= self.read_part(name, [own])
        return tables

    def _bytes(self, name: str, offset: int = 0, size: int = -1) -> bytes:
        with suppress(FileNotFoundError), self._path(name).open("rb") as file:
            file.seek(offset)
            return file.read(size)
        return b""

    def turning_points(self, place: Place) -> bytes | None:
        """A block's frame, or None if it is damaged."""
        data = self._bytes(pack_name(place.pack), place.offset, place.size)
        with suppress(frames.BadFrame):
            frames.verify(data)
            return data
        return None

    def lost_points(self, blocks: Table) -> list[int]:
        """Those of these blocks whose turning points are damaged. Each pack is opened once."""
        lost = set(blocks["block"].tolist())
        rows = sorted(zip(*(blocks[name].tolist() for name in (*Place._fields, "block")), strict=True))
        for pack, same in groupby(rows, itemgetter(0)):
            with suppress(FileNotFoundError), self._path(pack_name(pack)).open("rb") as file:
                for _, offset, size, block in same:
                    file.seek(offset)
                    with suppress(frames.BadFrame):
                        frames.verify(file.read(size))
                        lost.remove(block)
        return sorted(lost)

    def rows_in(self, packs: Iterable[int]) -> Iterator[dict[str, int]]:
        """The rows that the frames of these packs were stored with, the earliest first."""
        for pack in sorted(packs):
            for offset, size, frame in frames.sound_frames(self._bytes(pack_name(pack))):
                yield frame.attrs["row"] | Place(pack, offset, size)._asdict()

    def size_of(self, name: str) -> int:
        path = self.store / name
        files = path.glob("*/*") if path.is_dir() else [path]
        return sum(own.stat().st_size for own in files if own.is_file())

    def write_part(self, tables: Tables) -> str:
        raise NotImplementedError

    def add_turning_points(self, frame: bytes) -> Place:
        raise NotImplementedError

    def discard(self, name: str) -> None:
        """A part is no longer needed."""


class WrittenFiles(BlockFiles):
    """Adds parts and packs to a store."""

    def __init__(self, transaction: Transaction, last_pack: int) -> None:
        """`last_pack` is the highest number that the ledger knows, which stays taken even if it is lost."""
        super().__init__(transaction.path)
        self._transaction, self._size = transaction, 0
        self._pack = max(
            [last_pack, *(int(own.name) for own in (self.store / TURNING_POINTS).glob("[0-9]" * 8))]
        )

    def write_part(self, tables: Tables) -> str:
        name = self._transaction.new_name(TABLES)
        (self.store / name).write_bytes(_part_bytes(tables))
        return name

    def add_turning_points(self, frame: bytes) -> Place:
        if self._size > _PACK_BYTES or not self._transaction.is_unpublished(pack_name(self._pack)):
            self._pack, self._size = self._pack + 1, 0
            self._transaction.new_name(TURNING_POINTS, Path(pack_name(self._pack)).name)
        with (self.store / pack_name(self._pack)).open("ab") as file:
            file.write(frame)
        self._size += len(frame)
        return Place(self._pack, self._size - len(frame), len(frame))

    def discard(self, name: str) -> None:
        self._transaction.discard(name)


class ScratchFiles(BlockFiles):
    """Keeps new parts in a temporary `folder`. The store stays as it is."""

    def __init__(self, store: Path, folder: Path) -> None:
        super().__init__(store)
        self._folder, self._count = folder, 0

    def _path(self, name: str) -> Path:
        return self._folder / Path(name).name if name.startswith(_SCRATCH) else self.store / name

    def write_part(self, tables: Tables) -> str:
        self._count += 1
        self._path(name := f"{_SCRATCH}{self._count}").write_bytes(_part_bytes(tables, compress=False))
        return name


def _part_bytes(tables: Tables, compress: bool = True) -> bytes:
    return b"".join(frames.encode({name: tables[name]}, {}, compress) for name in PART_TABLES)

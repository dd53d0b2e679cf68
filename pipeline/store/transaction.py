"""The result store's commit mechanism: one writer, files written once, one atomic replacement.

The root `zarr.json` names the current groups. Whatever it does not name is not part of the store, so a
writer may die at any point. The layout is described in docs/store.md.
"""

import os
import secrets
import shutil
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from filelock import FileLock, Timeout

from pipeline.errors import FatigueError
from pipeline.json_form import Json
from pipeline.output_file import replace_patiently
from pipeline.store import root_arrays
from pipeline.store.manifest import GROUP_NAMES, Manifest, read_manifest, read_root
from pipeline.store.zarr_groups import METADATA, metadata, write_metadata

TABLES, TURNING_POINTS = "parts/tables", "parts/turning_points"
"""The folders of files of frames."""

_DRAFT = "zarr.json.draft"
_FLUSHES = 16
"""Files that are flushed at once, so that they share the disk's waits."""
_SWEPT = {"results": GROUP_NAMES, "ledger": GROUP_NAMES, "parts": GROUP_NAMES}
_SWEPT |= {TABLES: GROUP_NAMES, TURNING_POINTS: "[0-9]*"}


def _flush(path: Path) -> None:
    """Force a file, or a folder's entries, on to the disk. Windows can do so for files only."""
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _replace_metadata(folder: Path, document: Json) -> None:
    draft = folder / _DRAFT
    write_metadata(draft, document)
    _flush(draft)
    replace_patiently(draft, folder / METADATA)
    _flush(folder)


def _remove(path: Path) -> None:
    with suppress(OSError):
        shutil.rmtree(path, ignore_errors=True) if path.is_dir() else path.unlink()


def _folder_metadata(folder: str) -> Json:
    """A folder of frames is declared an empty array, so that Zarr's readers pass over its files."""
    if folder not in (TABLES, TURNING_POINTS):
        return metadata("group", {})
    grid = {"name": "regular", "configuration": {"chunk_shape": [1]}}
    form = {"data_type": "uint8", "fill_value": 0, "codecs": [{"name": "bytes"}], "dimension_names": ["none"]}
    return metadata("array", {}, shape=[0], chunk_grid=grid, chunk_key_encoding={"name": "default"}, **form)


class Transaction:
    """The store, as its one writer sees it. Nothing is created before the first group is."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_new = not path.exists() or (path.is_dir() and {p.name for p in path.iterdir()} <= {_DRAFT})
        self.manifest = Manifest() if self.is_new else read_manifest(path)
        self._unpublished: set[str] = set()
        self._folders: set[str] = set()

    def new_name(self, folder: str, name: str | None = None) -> str:
        """Reserve a name for a group or a file, relative to the store, that no commit has used."""
        if self.is_new and not (self.path / METADATA).exists():
            self.path.mkdir(exist_ok=True)
            _replace_metadata(self.path, self.manifest.document())
        for own in dict.fromkeys([folder.partition("/")[0], folder]):
            if own not in self._folders:
                (self.path / own).mkdir(exist_ok=True)
                _replace_metadata(self.path / own, _folder_metadata(own))
                self._folders.add(own)
        name = f"{folder}/{name or f'{self.manifest.generation + 1:06d}-{secrets.token_hex(6)}'}"
        self._unpublished.add(name)
        return name

    def is_unpublished(self, name: str) -> bool:
        return name in self._unpublished

    def discard(self, name: str) -> None:
        """Remove what was superseded before any commit named it."""
        if name in self._unpublished:
            self._unpublished.remove(name)
            _remove(self.path / name)

    def commit(self, ledgers: Sequence[str], files: Collection[str], results: str | None) -> None:
        """Publish the ledger and its copy, and the files that it names. With no `results`, readers go on
        seeing the ones they saw."""
        old, before = self.manifest, root_arrays.listed_nodes(self.path)
        nodes, written = root_arrays.prepare(self.path, results, before) if results else (before, [])
        for name in self._unpublished:
            written += [*(self.path / name).rglob("*"), self.path / name]
        with ThreadPoolExecutor(_FLUSHES) as threads:
            list(threads.map(_flush, (*written, *(self.path / folder for folder in self._folders))))
        previous = [old.results] if results and old.results else []
        manifest = Manifest(old.format, generation=old.generation + 1, results=results or old.results)
        manifest = replace(manifest, ledger=ledgers[0], ledger_copy=ledgers[1], previous=previous)
        listing = {"kind": "inline", "must_understand": False, "metadata": nodes}
        try:
            _replace_metadata(
                self.path, manifest.document() | ({"consolidated_metadata": listing} if nodes else {})
            )
        finally:
            if read_root(self.path) == manifest:
                self.manifest, self._unpublished = manifest, set()
        if results:
            with suppress(OSError):  # The commit stands, and the next one settles them.
                root_arrays.settle(self.path, nodes, before)
        wanted = {manifest.results, *ledgers, *previous, *files}
        found = (
            (folder, path)
            for folder, pattern in _SWEPT.items()
            for path in (self.path / folder).glob(pattern)
        )
        for path in [path for folder, path in found if f"{folder}/{path.name}" not in wanted]:
            _remove(path)

    def abandon(self) -> None:
        """Remove what was written since the last commit."""
        for name in list(self._unpublished):
            self.discard(name)
        _remove(self.path / _DRAFT)
        if self.is_new and self.manifest.generation == 0:
            _remove(self.path)


@contextmanager
def writing(path: Path) -> Iterator[Transaction]:
    """Hold the store's lock. It is the operating system's, so it ends with the process that held it."""
    path = path.resolve()
    Transaction(path)  # Refuse a path that holds something else before leaving a lock file beside it.
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path.with_name(f".{path.name}.lock"))
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise FatigueError(
            f"{path}: the store is locked, as another run is writing to it. Wait for that run to end."
        ) from None
    try:
        store = Transaction(path)
        try:
            yield store
        except OSError as error:
            error.filename = error.filename or str(path)  # A failed write does not say where.
            raise
        finally:
            store.abandon()
    finally:
        lock.release()

"""The result store's commit mechanism: one writer, groups written once, one atomic replacement.

The root `zarr.json` names the current groups. Whatever it does not name is not part of the store, so a
writer may die at any point. The layout is described in docs/store.md.
"""

import json
import os
import secrets
import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from filelock import FileLock, Timeout

from pipeline.errors import FatigueError
from pipeline.json_form import Json, from_json
from pipeline.output_file import replace_patiently
from pipeline.store.zarr_groups import DamagedStore, write_metadata

FORMAT = "concrete-fatigue"
FORMAT_VERSION = 1

_FOLDERS = ("results", "ledger", "parts")
_ROOT = "zarr.json"
_DRAFT = "zarr.json.draft"

T = TypeVar("T")


@dataclass(frozen=True)
class Manifest:
    """The attributes of the root group: the names of the groups that the last commit published."""

    format: str = FORMAT
    format_version: int = FORMAT_VERSION
    generation: int = 0
    results: str | None = None
    ledger: str | None = None
    previous: list[str] = field(default_factory=list)
    """Those of the commit before, kept for readers that are half way through them."""


def read_manifest(path: Path) -> Manifest:
    """The attributes of the root group, once it is known to be a store that this version can read."""
    if not path.exists():
        raise FatigueError(f"{path}: there is no result store here. `fatigue run CONFIG` makes one.")
    try:
        manifest = json.loads((path / _ROOT).read_bytes())["attributes"]
        version = int(manifest["format_version"]) if manifest["format"] == FORMAT else None
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        version = None
    if version is None:
        raise FatigueError(f"{path}: this is not a result store, and it is left as it is. Give another path.")
    if version > FORMAT_VERSION:
        raise FatigueError(
            f"{path}: the store has format {version}, and this version of concrete-fatigue reads formats up "
            f"to {FORMAT_VERSION}. Upgrade concrete-fatigue."
        )
    return from_json(Manifest, manifest)


def read_committed(path: Path, read: Callable[[Manifest], T]) -> T:
    """Call `read` on one committed state; again on the next, if a writer cleared that one away meanwhile."""
    manifest = read_manifest(path)
    while True:
        if not manifest.results:
            raise FatigueError(f"{path}: the store holds no results yet. Let `fatigue run` finish.")
        try:
            return read(manifest)
        except DamagedStore:
            tried, manifest = manifest, read_manifest(path)
            if manifest == tried:
                raise


def _flush(path: Path) -> None:
    """Force a file, or a folder's entries, on to the disk. Windows can do so for files only."""
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _replace_metadata(folder: Path, attributes: Json) -> None:
    draft = folder / _DRAFT
    write_metadata(draft, "group", attributes)
    _flush(draft)
    replace_patiently(draft, folder / _ROOT)
    _flush(folder)


class Transaction:
    """The store, as its one writer sees it. Nothing is created before the first group is."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_new = not path.exists() or (path.is_dir() and {p.name for p in path.iterdir()} <= {_DRAFT})
        self.manifest = Manifest() if self.is_new else read_manifest(path)
        self._unpublished: set[str] = set()

    def new_group(self, folder: str) -> str:
        """Reserve a name, relative to the store, that no commit has used."""
        if not (self.path / _ROOT).exists():
            self.path.mkdir(exist_ok=True)
            _replace_metadata(self.path, vars(self.manifest))
        if not (self.path / folder / _ROOT).exists():
            (self.path / folder).mkdir(exist_ok=True)
            _replace_metadata(self.path / folder, {})
        name = f"{folder}/{self.manifest.generation + 1:06d}-{secrets.token_hex(6)}"
        self._unpublished.add(name)
        return name

    def discard(self, name: str) -> None:
        """Remove a group that was superseded before any commit named it."""
        if name in self._unpublished:
            self._unpublished.remove(name)
            shutil.rmtree(self.path / name, ignore_errors=True)

    def commit(self, ledger: str, parts: Collection[str], results: str | None) -> None:
        """Publish these groups. With no `results`, readers go on seeing the ones they saw."""
        for name in self._unpublished:
            group = self.path / name
            for path in (*group.rglob("*"), group, group.parent):
                _flush(path)
        old = self.manifest
        previous = [name for name in (old.results, old.ledger) if name]
        manifest = replace(old, generation=old.generation + 1, results=results or old.results)
        manifest = replace(manifest, ledger=ledger, previous=previous)
        try:
            _replace_metadata(self.path, vars(manifest))
        finally:
            if read_manifest(self.path) == manifest:
                self.manifest, self._unpublished = manifest, set()
        self._sweep({manifest.results, ledger, *manifest.previous, *parts})

    def _sweep(self, wanted: Collection[str | None]) -> None:
        for folder in _FOLDERS:
            for group in (self.path / folder).glob("[0-9]*-*"):
                if f"{folder}/{group.name}" not in wanted:
                    shutil.rmtree(group, ignore_errors=True)

    def abandon(self) -> None:
        """Remove what was written since the last commit."""
        for name in list(self._unpublished):
            self.discard(name)
        with suppress(OSError):
            (self.path / _DRAFT).unlink(missing_ok=True)
            if self.is_new and self.manifest.generation == 0:
                for folder in _FOLDERS:
                    shutil.rmtree(self.path / folder, ignore_errors=True)
                (self.path / _ROOT).unlink(missing_ok=True)
                self.path.rmdir()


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

"""The root of a store, which names the groups of its last commit."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from pipeline.errors import FatigueError
from pipeline.json_form import Json, from_json
from pipeline.store.zarr_groups import METADATA, DamagedStore, metadata, read_metadata

FORMAT = "concrete-fatigue"
FORMAT_VERSION = 2
GROUP_NAMES = "[0-9]*-*"

T = TypeVar("T")


@dataclass(frozen=True)
class Manifest:
    """The attributes of the root group."""

    format: str = FORMAT
    format_version: int = FORMAT_VERSION
    generation: int = 0
    results: str | None = None
    ledger: str | None = None
    ledger_copy: str | None = None
    previous: list[str] = field(default_factory=list)
    """Groups of the commit before, kept for readers that are half way through them."""

    @property
    def ledgers(self) -> list[str]:
        """The ledger, and then those to fall back on."""
        names = (self.ledger, self.ledger_copy, *self.previous)
        return [name for name in names if name and name.startswith("ledger/")]

    def document(self) -> Json:
        return metadata("group", vars(self))


def read_root(path: Path) -> Manifest | None:
    """None if the root is not that of a store, as it was written."""
    try:
        attrs = json.loads((path / METADATA).read_bytes())["attributes"]
        version = int(attrs["format_version"]) if attrs["format"] == FORMAT else 0
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        return None
    if version > FORMAT_VERSION:
        raise FatigueError(
            f"{path}: the store has format {version}, and this version of concrete-fatigue reads formats up "
            f"to {FORMAT_VERSION}. Upgrade concrete-fatigue."
        )
    manifest = from_json(Manifest, attrs) if version else None
    unsealed = version == 1 and "metadata_crc32" not in attrs
    return manifest if manifest and (unsealed or attrs == manifest.document()["attributes"]) else None


def read_manifest(path: Path) -> Manifest:
    """The last commit. If the root is damaged, the groups themselves tell which it was."""
    if not path.exists():
        raise FatigueError(f"{path}: there is no result store here. `fatigue run CONFIG` makes one.")
    if manifest := read_root(path) or _last_commit(path):
        return manifest
    raise FatigueError(f"{path}: this is not a result store, and it is left as it is. Give another path.")


def _last_commit(path: Path) -> Manifest | None:
    """A group's metadata are written last, and a ledger after all the groups that it goes with."""

    def whole(folder: str, key: str) -> dict[str, Json]:
        found = {}
        for group in sorted((path / folder).glob(GROUP_NAMES), reverse=True):
            with suppress(DamagedStore):
                if key in (attrs := read_metadata(group)["attributes"]):
                    found[f"{folder}/{group.name}"] = attrs
        return found

    def generation(name: str) -> int:
        return int(name.partition("/")[2].partition("-")[0])

    if not (ledgers := whole("ledger", "layouts")):
        return None
    last, *others = ledgers
    results = (name for name in whole("results", "summary") if generation(name) <= generation(last))
    version = ledgers[last].get("format_version", 1)
    return Manifest(FORMAT, version, generation(last), next(results, None), last, next(iter(others), None))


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

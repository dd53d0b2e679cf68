"""The arrays of the current results once more at the root, where `xarray.open_zarr` looks for them.

They change with the commit all at once. The root holds their metadata, and each commit names its chunks in
the other of Zarr's two ways, so that the new ones can lie ready beside the old.
"""

import json
import shutil
from contextlib import suppress
from copy import deepcopy
from pathlib import Path

from pipeline.json_form import Json
from pipeline.output_file import replace_patiently
from pipeline.store.zarr_groups import (
    METADATA,
    DamagedStore,
    metadata,
    read_array,
    read_metadata,
    write_metadata,
    write_once,
)

_DRAFT = "draft"


def listed_nodes(store: Path) -> Json:
    """The consolidated metadata that the root holds now."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        return dict(json.loads((store / METADATA).read_bytes())["consolidated_metadata"]["metadata"])
    return {}


def _at_root(nodes: Json) -> Json:
    return {name: own for name, own in nodes.items() if "/" not in name and own.get("node_type") == "array"}


def _key(document: Json) -> str:
    prefix = "c." if document["chunk_key_encoding"]["name"] == "default" else ""
    return prefix + ".".join("0" * len(document["shape"]))


def prepare(store: Path, results: str, before: Json) -> tuple[Json, list[Path]]:
    """Lay out the root's arrays for these results. Gives the consolidated metadata, and the new files."""
    nodes, written = {"results": metadata("group", {})}, []
    for file in sorted((store / results).rglob(METADATA)):
        nodes[file.parent.relative_to(store).as_posix()] = json.loads(file.read_bytes())
    attrs = nodes[results]["attributes"]
    shown = {*attrs["variables"], "channel", "check", "counting"}
    del nodes[results]["attributes"]["summary"]  # It is long, and every reader would have to parse it.
    for name, document in _at_root(
        {key.removeprefix(f"{results}/"): own for key, own in nodes.items()}
    ).items():
        if name not in shown:
            continue
        source, keys = store / results / name / _key(document), read_metadata(store / results / name)
        if before.get(name, {}).get("chunk_key_encoding") == keys["chunk_key_encoding"]:
            keys["chunk_key_encoding"]["name"] = "v2"
        del keys["zarr_format"]
        nodes[name] = metadata(keys.pop("node_type"), keys.pop("attributes"), **keys)
        (store / name).mkdir(exist_ok=True)
        chunk, draft = store / name / _key(nodes[name]), store / name / _DRAFT
        chunk.unlink(missing_ok=True)
        if 0 not in keys["shape"]:  # Results of loads alone have no channel.
            write_once(chunk, source.read_bytes(), source)
            written.append(chunk)
        write_metadata(draft, nodes[name])
        written += [draft, store / name]
    return nodes, written


def settle(store: Path, nodes: Json, before: Json) -> None:
    """After the commit, give each array its own metadata, for readers that do not use the root's.

    The old ones all go first, so that such a reader never finds arrays of two commits.
    """
    arrays = _at_root(nodes)
    for name in arrays:
        (store / name / METADATA).unlink(missing_ok=True)
    for name in _at_root(before).keys() - arrays.keys():
        if name.isidentifier():
            shutil.rmtree(store / name, ignore_errors=True)
    for name, document in arrays.items():
        replace_patiently(store / name / _DRAFT, store / name / METADATA)
        for file in (store / name).iterdir():
            if file.name not in (METADATA, _key(document)):
                file.unlink()


def damaged_arrays(store: Path) -> list[str]:
    """Those whose values or metadata are not what the root lists, and listed nodes that have changed."""
    damaged = []
    for name, document in listed_nodes(store).items():
        try:
            if _at_root({name: document}):
                read_array(store / name, deepcopy(document))
            if not (store / name / _DRAFT).exists():  # Otherwise a commit is under way, or was interrupted.
                stored = json.loads((store / name / METADATA).read_bytes())
                stored["attributes"].pop("summary", None)
                damaged += [name] * (stored != document)
        except (DamagedStore, OSError, ValueError, KeyError, AttributeError):
            damaged.append(name)
    return damaged

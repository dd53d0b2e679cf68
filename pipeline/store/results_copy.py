"""The last group of results under a new name, for a run that would make the same again."""

from pathlib import Path

from pipeline.store.root_arrays import listed_nodes
from pipeline.store.zarr_groups import DamagedStore, copy_node


def copy_results(store: Path, last: str, new: str) -> None:
    """Copy all but the history of runs. Every checksum is read, so that no damage is carried on."""
    nodes = [name for name in listed_nodes(store) if f"{name}/".startswith(f"{last}/")]
    if last not in nodes:
        raise DamagedStore(store, "its root does not list the results")
    # A group's metadata come after all that it holds, as when it is written.
    for name in sorted((own for own in nodes if not f"{own}/".startswith(f"{last}/runs/")), reverse=True):
        copy_node(store / name, store / name.replace(last, new, 1))

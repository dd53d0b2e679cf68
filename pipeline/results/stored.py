"""Reading a store's results. Nothing here needs the config, the input or the lock."""

import json
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pipeline.columns import Tables
from pipeline.inventory.file_index import Ledger
from pipeline.store.transaction import Manifest, read_committed
from pipeline.store.zarr_groups import read_array, read_group

if TYPE_CHECKING:
    import xarray as xr

T = TypeVar("T")


class Results:
    """One committed state of a store."""

    def __init__(self, store: Path, manifest: Manifest) -> None:
        self.store, self.manifest = store, manifest
        self.path = store / manifest["results"]
        self._attrs = read_group(self.path)[1]
        self.summary: dict[str, Any] = json.loads(self._attrs["summary"])
        """What `fatigue status --json` prints, but with infinity for an unlimited life."""

    def channel(self, name: str, *tables: str) -> Tables:
        """These tables of one channel, or all; they are empty if it has no valid sample."""
        return read_group(self.path / f"channel_{self._attrs['channel'].index(name)}", tables or None)[0]

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger.load(*read_group(self.store / self.manifest["ledger"]))

    def checks_of(self, channel: str) -> list[str]:
        """A check's place in this list is its number in the channel's tables."""
        return list(self.summary["settings"]["channels"][channel]["checks"])

    def dataset(self) -> "xr.Dataset":
        arrays = {}
        for name in self._attrs["variables"]:
            values, dimensions, attrs = read_array(self.path / name)
            arrays[name] = (dimensions, values, attrs)
        return labelled(arrays, self._attrs, self.summary, self._attrs["summary"])


def labelled(
    arrays: Mapping[str, tuple[Any, ...]], labels: Mapping[str, Any], summary: dict[str, Any], text: str
) -> "xr.Dataset":
    """Result arrays as a dataset, with names for codes and dates or durations for times."""
    import xarray as xr

    time = arrays["time"][1].view("datetime64[ns]" if summary["calendar"] else "timedelta64[ns]")
    channels = summary["channels"].values()
    return xr.Dataset(
        {name: tuple(array) for name, array in arrays.items() if name != "time"}
        | {
            key: ("channel", [facts[key] for facts in channels]) for key in ("samples", "periods", "coverage")
        },
        coords={"time": time, **{axis: labels[axis] for axis in ("channel", "check", "counting")}},
        attrs={"version": summary["version"], "warnings": "\n".join(summary["warnings"]), "summary": text},
    )


def read_results(store: str | Path, read: Callable[[Results], T]) -> T:
    """Call `read` on the store's results. It sees one commit throughout, even while a run is writing."""
    path = Path(store).expanduser()
    return read_committed(path, lambda manifest: read(Results(path, manifest)))

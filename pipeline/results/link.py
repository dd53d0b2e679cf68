"""From a Dataset of results back to the tables behind it, which a store or the Dataset itself holds.

The link is in the Dataset's `encoding`, which copies and pickles keep and files do not. A subclass is no
place for it: `xarray.testing` would tell such a result from its own netCDF file.
"""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, TypeVar

from xxhash import xxh3_64_intdigest

from pipeline.errors import FatigueError, require_type
from pipeline.json_form import json_text
from pipeline.results.held import Held, HeldResults
from pipeline.results.results_reader import ResultsReader
from pipeline.results.stored import StoredResults, read_results

if TYPE_CHECKING:
    import xarray as xr

T = TypeVar("T")

_KEY = "fatigue"


class _Link(TypedDict):
    source: Held | str
    """The tables, or the absolute path of their store."""
    summary: str
    digests: dict[str, int]
    """Of each variable, as it was made."""


def linked(dataset: "xr.Dataset", source: Held | Path) -> "xr.Dataset":
    """Let a finished Dataset stand for the results in `source`."""
    dataset.encoding[_KEY] = _Link(
        source=str(source.expanduser().absolute()) if isinstance(source, Path) else source,
        summary=dataset.attrs["summary"],
        digests={str(name): _digest(own.values) for name, own in dataset.variables.items()},
    )
    return dataset


def _digest(values: Any) -> int:
    return xxh3_64_intdigest(
        ascii(values.tolist()).encode() if values.dtype.kind in "OUT" else values.tobytes()
    )


def whole_summary(dataset: "xr.Dataset") -> str | None:
    """The JSON of a result's summary. None for another Dataset, or one that it no longer describes."""
    link: _Link | None = dataset.encoding.get(_KEY)
    variables = dataset.variables
    same = link and all(
        name in variables and _digest(variables[name].values) == own for name, own in link["digests"].items()
    )
    return link["summary"] if link and same else None


def read_any(given: Any, read: Callable[[ResultsReader], T]) -> T:
    """Call `read` on the results of a store's path, or on those of a Dataset."""
    if not hasattr(given, "data_vars"):
        wanted = "the path of a result store, or the whole Dataset of analyse, run, assess or open_results"
        require_type("store", given, str | os.PathLike, wanted)
        return read_results(given, read)
    if _KEY not in given.encoding:
        raise FatigueError(
            "this Dataset has no link to the tables behind a result; a pickle keeps it, but a netCDF file "
            "does not. Give the Dataset as analyse, run, assess or open_results returned it, or the path of "
            "its store."
        )
    if (summary := whole_summary(given)) is None:
        raise FatigueError(
            "this Dataset is a selection from a result, or its values were changed, so the tables behind it "
            "no longer fit. Give the whole result, and choose with figures(result, channel=...), "
            "write_report(result, path, channels=...) or from the rows of the table."
        )
    source = given.encoding[_KEY]["source"]
    if not isinstance(source, str):
        return read(HeldResults(source, summary))

    def if_the_same(results: StoredResults) -> T:
        if json_text(results.summary) != summary:
            raise FatigueError(
                f"{source}: a later run has changed the results in this store, so they are not those of this "
                "Dataset. Give the store's path for its present results, or run the earlier config again."
            )
        return read(results)

    return read_results(source, if_the_same)

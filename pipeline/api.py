"""The whole job from Python. `pipeline/__init__.py` lists what is public."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from pipeline.config import load_project
from pipeline.execution.progress import Listener
from pipeline.execution.run import RunOptions, run_project, store_path
from pipeline.execution.schedulers import open_scheduler
from pipeline.execution.sensitivity import study_sensitivity
from pipeline.findings import warn_of
from pipeline.results.stored import StoredResults, read_results

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from pipeline.results.comparison import Comparison

ConfigLike = str | Path | Mapping[str, Any]


def run(
    config: ConfigLike,
    *,
    store: str | Path | None = None,
    scheduler: str = "threads",
    workers: int | None = None,
    rebuild: bool = False,
    strict: bool = False,
    forget: Sequence[str] = (),
    commit_interval: float = 60.0,
) -> "xr.Dataset":
    """Bring a store up to date, as `fatigue run` does, and open its results.

    Args:
        config: The path of a TOML file, or a mapping with the same keys. In a mapping, paths start from the
            working folder, and a check's `curve` may be any object with `log_n`.
        store: The result store, instead of the config's.
        scheduler: "threads", "processes", "sync", or the address of a dask scheduler.
        workers: How many threads or processes to use; by default one for each core.
        rebuild: Read and compute everything again, instead of only what is new or has changed.
        strict: Raise an error at an unreadable file, instead of skipping it.
        forget: Names or patterns of files that have gone and whose damage is to be dropped; "*" is all.
        commit_interval: Seconds between the commits of a long run, from which an interrupted one resumes.

    Returns:
        The Dataset of `open_results`. Its attributes `blocks_computed`, `blocks_reused` and `files_skipped`
        say what this run did. Findings are raised as `FatigueWarning`.
    """
    project = load_project(config)
    patterns = [str(own) for own in ([forget] if isinstance(forget, str | Path) else forget)]
    options = RunOptions(store, scheduler, workers, rebuild, strict, patterns, commit_interval)
    result = run_project(project, options)
    warn_of(result.summary.findings)
    return read_results(store_path(project, store), StoredResults.dataset).assign_attrs(vars(result.counts))


def open_results(store: str | Path) -> "xr.Dataset":
    """Damage and life by channel, check and counting, and damage and reliability over time, in memory.

    The attribute `summary` holds the JSON of everything else that is known. The store's findings are raised
    as `FatigueWarning`, and the attribute `warnings` holds their texts.
    """
    dataset, findings = read_results(store, lambda results: (results.dataset(), results.summary.findings))
    warn_of(findings)
    return dataset


def open_table(store: str | Path, table: str = "results") -> "pd.DataFrame":
    """A store's table: results, channels, findings, screening, periods, intervals, worst, spectrum, inputs
    or runs. docs/results.md explains their columns."""
    from pipeline.results.flat_tables import flat_table

    return read_results(store, lambda results: flat_table(results, table))


def compare(store: str | Path) -> "Comparison":
    """TNO beside rainflow, as the tables `totals`, `bandwidths` and `periods`."""
    from pipeline.results.comparison import compare_methods

    return read_results(store, compare_methods)


class Sensitivity(NamedTuple):
    variants: "pd.DataFrame"
    """The damage under each choice, and its ratio to that of the config."""
    verdicts: "pd.DataFrame"
    """For each channel and check, whether the config's division into periods is conservative."""
    skipped: "pd.DataFrame"
    """Files that could not be read, and why."""


def sensitivity(
    config: ConfigLike,
    *,
    lengths: Sequence[float | str] = (),
    scheduler: str = "threads",
    workers: int | None = None,
) -> Sensitivity:
    """Try other periods and counting rules in one read of the samples. No store is touched.

    `lengths` are those of the fixed periods to try, in seconds or with a unit; by default 10 min to 3 h.
    The other arguments are those of `run`. Findings are raised as `FatigueWarning`.
    """
    import pandas as pd

    project = load_project(config)
    with open_scheduler(scheduler, workers) as pool:
        study = study_sensitivity(project, pool, Listener(), lengths)
    warn_of(study.findings)
    return Sensitivity(*(pd.DataFrame(rows) for rows in (study.variants, study.verdicts, study.skipped)))

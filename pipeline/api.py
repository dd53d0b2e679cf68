"""The whole job from Python. `pipeline/__init__.py` lists what is public."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from pipeline.config import load_project
from pipeline.counting.cycles import Cycles
from pipeline.damage.check import Check
from pipeline.execution.progress import Listener
from pipeline.execution.run import Options, run_project, shortfalls, store_path
from pipeline.execution.schedulers import open_scheduler
from pipeline.execution.sensitivity import study_sensitivity
from pipeline.life.limit_state import LimitState
from pipeline.life.settings import ReliabilitySettings
from pipeline.records.merging import archive
from pipeline.records.settings import ReadSettings
from pipeline.results.stored import Results, read_results
from pipeline.units import quantity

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

    `config` is a TOML file, or a mapping with the same keys, in which a check's `curve` may be any object
    with `log_n`. `forget` holds names or patterns of gone files whose damage is to be dropped; "*" is all.
    The attributes `blocks_computed`, `blocks_reused` and `files_skipped` say what this run did. Skipped files
    also raise a UserWarning.
    """
    project = load_project(config)
    patterns = [str(own) for own in ([forget] if isinstance(forget, str | Path) else forget)]
    summary = run_project(
        project, Options(store, scheduler, workers, rebuild, strict, patterns, commit_interval)
    )
    for text in shortfalls(summary):
        warnings.warn(text, stacklevel=2)
    did = {key: summary[key] for key in ("blocks_computed", "blocks_reused", "files_skipped")}
    return open_results(store_path(project, store)).assign_attrs(did)


def open_results(store: str | Path) -> "xr.Dataset":
    """Damage and life by channel, check and counting, and damage and reliability over time, in memory.

    The attribute `warnings` holds the warnings, and `summary` the JSON of everything else that is known.
    """
    return read_results(store, Results.dataset)


def open_table(store: str | Path, table: str = "results") -> "pd.DataFrame":
    """One of results, channels, screening, periods, worst, spectrum, inputs and runs."""
    from pipeline.results.tables import view

    return read_results(store, lambda results: view(results, table))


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
    """Try other periods and counting rules in one read of the samples. No store is touched."""
    import pandas as pd

    project = load_project(config)
    with open_scheduler(scheduler, workers) as pool:
        study = study_sensitivity(project, pool, Listener(), lengths)
    return Sensitivity(**{name: pd.DataFrame(rows) for name, rows in study.items()})


def open_record(files: str | Path | Sequence[str | Path], **reading: Any) -> "xr.Dataset":
    """Files as one dask-backed dataset, in their own units. `reading` takes the keys of [input].

    Its time axis is held in memory, 8 bytes a row. A run has no such limit.
    """
    return archive.open_record(files, ReadSettings.parse(reading))


def reliability(
    cycles: Cycles,
    curve: Any,
    *,
    repeats: float = 1.0,
    permanent: float | str = 0.0,
    static: float | str = 0.0,
    **settings: Any,
) -> dict[str, Any]:
    """What `fatigue reliability --json` gives, for `cycles` applied `repeats` times.

    `settings` takes the keys of [life.reliability], and probability, partial_factor, draws and seed.
    """
    from pipeline.life.spectrum import MethodSettings, assess_spectrum

    methods = {key: settings.pop(key) for key in MethodSettings.model_fields if key in settings}
    loads = quantity(permanent, "MPa"), quantity(static, "MPa")
    state = LimitState(
        Check.parse({"curve": curve}), cycles, ReliabilitySettings.parse(settings), *loads, repeats
    )
    return assess_spectrum(state, MethodSettings.parse(methods))

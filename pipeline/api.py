"""The whole job from Python. `pipeline/__init__.py` lists what is public."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from pipeline.config import Project, load_project
from pipeline.curves.base import Curve
from pipeline.errors import faults_in, listed_names, require_type
from pipeline.execution.progress import Listener
from pipeline.execution.run import RunOptions, run_project, store_path
from pipeline.execution.schedulers import open_scheduler
from pipeline.execution.sensitivity import study_sensitivity
from pipeline.execution.what_if import assess_store
from pipeline.findings import Finding, warn_of
from pipeline.json_form import Json, json_form
from pipeline.results.dataset import labelled, result_arrays
from pipeline.results.display import show_results_in_notebook
from pipeline.results.link import linked, read_any
from pipeline.results.stored import read_results
from pipeline.units import quantity

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure

    from pipeline.life.fitting.summary import FitSummary
    from pipeline.results.comparison import Comparison
    from pipeline.spectra.specimens_fit import FittedTable

_STORE = "the path of a result store"


def _project(config: Any, store: object, scheduler: object, workers: object) -> Project:
    """Check the types of the arguments that all work on a config shares, and read the config."""
    types = str | PathLike if hasattr(config, "data_vars") else str | PathLike | Mapping
    require_type("config", config, types, "the path of a TOML file, or a dict of its keys")
    require_type("store", store, str | PathLike | None, _STORE)
    require_type("scheduler", scheduler, str, '"threads", "processes", "auto", "sync" or an address, as text')
    require_type("workers", workers, Integral | None, "a whole number")
    return load_project(config)


def _stored_dataset(store: Path) -> tuple["xr.Dataset", list[Finding]]:
    dataset, findings = read_results(store, lambda results: (results.dataset(), results.summary.findings))
    show_results_in_notebook()
    return linked(dataset, store), findings


def run(
    config: "str | Path | Mapping[str, Any]",
    *,
    store: str | Path | None = None,
    scheduler: str = "threads",
    workers: int | None = None,
    rebuild: bool = False,
    strict: bool = False,
    forget: Sequence[str] = (),
    commit_interval: float = 60.0,
    forget_channels: Sequence[str] = (),
) -> "xr.Dataset":
    """Bring a store up to date, as `fatigue run` does, and open its results.

    Args:
        config: The path of a TOML file, or a mapping with the same keys. In a mapping, paths start from the
            working folder, and a check's `curve` may be any object with `log_n`.
        store: The result store, instead of the config's.
        scheduler: "threads", "processes", "auto", "sync", or the address of a dask scheduler.
        workers: How many threads or processes to use; by default one for each core.
        rebuild: Read and compute everything again, instead of only what is new or has changed.
        strict: Raise an error at an unreadable file, instead of skipping it.
        forget: Names or patterns of files that have gone and whose damage is to be dropped; "*" is all.
        commit_interval: Seconds between the commits of a long run, from which an interrupted one resumes.
        forget_channels: Channels that have left the config, of which all that is stored is to be dropped.

    Returns:
        The Dataset of `open_results`. Its attributes `blocks_computed`, `blocks_reassessed`, `blocks_reused`
        and `files_skipped` say what this run did. Findings are raised as `FatigueWarning`.
    """
    project = _project(config, store, scheduler, workers)
    require_type("commit_interval", commit_interval, Real, "a number of seconds")
    for name, flag in (("rebuild", rebuild), ("strict", strict)):
        require_type(name, flag, Integral | np.bool_ | None, "True or False")
    patterns, channels = listed_names("forget", forget), listed_names("forget_channels", forget_channels)
    options = RunOptions(store, scheduler, workers, rebuild, strict, patterns, commit_interval, channels)
    result = run_project(project, options)
    warn_of(result.summary.findings)
    return _stored_dataset(store_path(project, store))[0].assign_attrs(vars(result.counts))


def assess(
    config: "str | Path | Mapping[str, Any]",
    *,
    store: str | Path | None = None,
    scheduler: str = "threads",
    workers: int | None = None,
) -> "xr.Dataset":
    """What if: a config's results from a store alone, as `fatigue assess` gives them.

    No record is read and nothing is written. Blocks that the config changes are counted anew from their
    stored turning points, so curves, strengths, factors, counting rules, calibrations and exclusions can be
    tried on the whole history.

    Args:
        config: The path of a TOML file, or a mapping with the same keys.
        store: The result store, instead of the config's.
        scheduler: "threads", "processes", "auto", "sync", or the address of a dask scheduler.
        workers: How many threads or processes to use; by default one for each core.

    Returns:
        A Dataset like that of `open_results`. It holds the tables that `figures`, `write_report`, `compare`
        and `open_table` need. Findings are raised as `FatigueWarning`.
    """
    project = _project(config, store, scheduler, workers)
    with open_scheduler(scheduler, workers) as pool:
        found = assess_store(project, store_path(project, store), pool, Listener(), tables=True)
    warn_of(found.summary.findings)
    show_results_in_notebook()
    return linked(labelled(result_arrays(found.summary, found.assessments), found.summary), found.held)


def open_results(store: str | Path) -> "xr.Dataset":
    """The results of a store's last run, in memory.

    Args:
        store: The path of a result store.

    Returns:
        A Dataset of cycles, damage and life in years by `channel`, `check` and `counting`, and of damage and
        reliability over `time`. Its attribute `summary` holds the JSON of everything else that is known.
        The store's findings are raised as `FatigueWarning`, and the attribute `warnings` holds their texts.
    """
    require_type("store", store, str | PathLike, _STORE)
    dataset, findings = _stored_dataset(Path(store))
    warn_of(findings)
    return dataset


def open_table(store: "str | Path | xr.Dataset", table: str = "results") -> "pd.DataFrame":
    """One table of the results, as `fatigue export` writes it.

    Args:
        store: The path of a result store, or the Dataset of `analyse`, `run`, `assess` or `open_results`.
        table: "results", "channels", "findings", "screening", "periods", "intervals", "worst", "spectrum",
            "loads", "load_intervals", "load_files", "inputs" or "runs".
            docs/results.md explains their rows and columns.

    Returns:
        A DataFrame. Stresses are in MPa, before permanent stress and load factors, and frequencies in Hz.
        Times are dates in UTC, or seconds if the record has no dates.
    """
    from pipeline.results.flat_tables import flat_table

    require_type("table", table, str, 'the name of a table, such as "periods"')
    return read_any(store, lambda results: flat_table(results, table))


def compare(store: "str | Path | xr.Dataset") -> "Comparison":
    """TNO counting beside rainflow, and where their difference comes from, as `fatigue compare` gives it.

    Args:
        store: The path of a result store, or the Dataset of `analyse`, `run`, `assess` or `open_results`.

    Returns:
        Three DataFrames of damage: `totals` by channel and check, `bandwidths` by irregularity factor, and
        `periods`. A ratio is rainflow's damage over TNO's.
    """
    from pipeline.results.comparison import compare_methods

    return read_any(store, compare_methods)


class Sensitivity(NamedTuple):
    variants: "pd.DataFrame"
    """The damage under each choice, and its ratio to that of the config."""
    verdicts: "pd.DataFrame"
    """For each channel and check, whether the config's division into periods is conservative."""
    skipped: "pd.DataFrame"
    """Files that could not be read, and why."""


def sensitivity(
    config: "str | Path | Mapping[str, Any]",
    *,
    lengths: Sequence[float | str] | float | str = (),
    scheduler: str = "threads",
    workers: int | None = None,
) -> Sensitivity:
    """Try other periods and counting rules in one read of the samples. No store is touched.

    Args:
        config, scheduler, workers: As in `run`.
        lengths: Those of the fixed periods to try, in seconds or with a unit; by default 10 min to 3 h.

    Returns:
        Three DataFrames: `variants` has the damage under each choice, `verdicts` says whether the config's
        periods are conservative, and `skipped` lists unreadable files. Findings are raised as
        `FatigueWarning`.
    """
    import pandas as pd

    project = _project(config, None, scheduler, workers)
    if isinstance(lengths, str) or not np.iterable(lengths):
        lengths = [lengths] if lengths else []
    for own in (lengths := list(lengths)):
        with faults_in("lengths"):
            quantity(own, "s")
    with open_scheduler(scheduler, workers) as pool:
        study = study_sensitivity(project, pool, Listener(), lengths)
    warn_of(study.findings)
    return Sensitivity(*(pd.DataFrame(rows) for rows in (study.variants, study.verdicts, study.skipped)))


@dataclass(frozen=True)
class FitResult:
    """What `fit` found: its numbers in `summary`, and the curve, its file and the figure on demand."""

    summary: "FitSummary"
    """The JSON of `fatigue fit` as attributes, as in `summary.curve.median["b"]`."""
    _fitted: "FittedTable" = field(repr=False, compare=False)

    def __repr__(self) -> str:
        summary = self.summary
        median = summary.curve.median if summary.curve else "no curve"
        return f"<FitResult of {summary.tests} tests: {summary.settings.model}, {median}>"

    @property
    def findings(self) -> list[Finding]:
        return self.summary.findings

    def curve(self, kind: Literal["median", "characteristic"] = "median", **parameters: Any) -> Curve:
        """The curve for `miner_sum`, `analyse` and `reliability`.

        `parameters` go on top of the fitted ones, as beside a `curve_file`: `gamma_m`, say, or the
        `strength` of another concrete. What the curve leaves open is raised as `FatigueWarning`.
        """
        file = self._fitted.curve_file(kind)
        curve = file.curve(parameters)
        warn_of(file.findings(parameters))
        return curve

    def write_curve(self, path: str | Path, kind: Literal["median", "characteristic"] = "median") -> None:
        """Write the TOML file that a check names as its `curve_file`, as `fatigue fit -o` does."""
        require_type("path", path, str | PathLike, "the name of a TOML file")
        file = self._fitted.curve_file(kind)
        file.write(Path(path))
        warn_of(file.findings())

    def to_dict(self) -> Json:
        """What `fatigue fit --json` prints, ready for `json.dump`."""
        return dict(json_form(self.summary))

    def figure(self) -> "Figure":
        """The S-N-P plot, as a matplotlib figure."""
        from pipeline.report.snp import snp_figure

        return snp_figure(self._fitted.fit, self._fitted.name)


def fit(
    tests: "str | Path | pd.DataFrame | Mapping[str, Any]",
    *,
    model: Literal["single-log", "power", "power-law"] = "single-log",
    strength: float | str | None = None,
    loading: Literal["either", "compression", "tension"] = "either",
    stress_ratio: float | None = None,
    test_frequency: float | str | None = None,
    slope: float | None = None,
    scatter_model: Literal["auto", "constant", "varying"] = "auto",
    chauvenet: bool = False,
    probability: float = 0.05,
    confidence: float = 0.95,
    precision: float = 0.25,
) -> FitResult:
    """Fit an S-N curve and distributions of life to constant-range tests, as `fatigue fit` does.

    Args:
        tests: The path of a table, a DataFrame or a mapping of columns, with a row for each specimen. It has
            `cycles`; the stress as `stress_level` (peak / strength), `max` and `min`, `range` or `amplitude`;
            and optionally `mean`, `stress_ratio`, `runout` and `test_frequency`. Stresses are MPa, unless
            the name gives a unit, as in "range [ksi]".
        model: "single-log" or "power" for concrete, in the peak stress; "power-law" for steel, in the range.
        strength: The static strength of the specimens, in MPa or with a unit.
        loading: The side that a curve for concrete holds for.
        stress_ratio: R of all tests, if the table does not give it. It is -1 for a full reversal.
        test_frequency: That of all tests, in Hz or with a unit, if the table does not give it.
        slope: The exponent m of a "power-law" or "power" curve, to fix it instead of fitting it.
        scatter_model: Whether the scatter grows as the stress falls; with "auto", if the tests show it.
        chauvenet: Reject outliers by Chauvenet's criterion.
        probability: The probability of failure on the characteristic curve.
        confidence: That of the bounds and of the characteristic curve.
        precision: Count the tests that would fix the median life within a factor of 1 + this.

    Returns:
        A result with `curve()`, `write_curve(path)`, `figure()`, `to_dict()`, `summary` and `findings`.
        Findings are also raised as `FatigueWarning`.
    """
    from pipeline.life.fitting.series import SeriesFacts
    from pipeline.life.fitting.settings import FitSettings
    from pipeline.life.fitting.summary import summarise
    from pipeline.spectra.specimens_fit import fit_table

    form = {"model": model, "slope": slope, "scatter_model": scatter_model, "chauvenet": chauvenet}
    shares = {"probability": probability, "confidence": confidence, "precision": precision}
    load = {"loading": loading, "stress_ratio": stress_ratio, "test_frequency": test_frequency}
    facts = SeriesFacts.parse({"strength": strength, **load})
    fitted = fit_table(tests, facts, FitSettings.parse(form | shares))
    warn_of(fitted.fit.findings)
    return FitResult(summarise(fitted.fit), fitted)

"""The whole job from Python. `pipeline/__init__.py` lists what is public."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from pipeline.config import load_project
from pipeline.curves.base import Curve
from pipeline.execution.progress import Listener
from pipeline.execution.run import RunOptions, run_project, store_path
from pipeline.execution.schedulers import open_scheduler
from pipeline.execution.sensitivity import study_sensitivity
from pipeline.execution.what_if import assess_store
from pipeline.findings import Finding, warn_of
from pipeline.json_form import Json, json_form
from pipeline.results.dataset import labelled, result_arrays
from pipeline.results.stored import StoredResults, read_results

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure

    from pipeline.life.fitting.summary import FitSummary
    from pipeline.results.comparison import Comparison
    from pipeline.spectra.specimens_fit import FittedTable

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
    forget_channels: Sequence[str] = (),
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
        forget_channels: Channels that have left the config, of which all that is stored is to be dropped.

    Returns:
        The Dataset of `open_results`. Its attributes `blocks_computed`, `blocks_reassessed`, `blocks_reused`
        and `files_skipped` say what this run did. Findings are raised as `FatigueWarning`.
    """
    project = load_project(config)
    patterns = [str(own) for own in ([forget] if isinstance(forget, str | Path) else forget)]
    channels = [forget_channels] if isinstance(forget_channels, str) else forget_channels
    options = RunOptions(store, scheduler, workers, rebuild, strict, patterns, commit_interval, channels)
    result = run_project(project, options)
    warn_of(result.summary.findings)
    return read_results(store_path(project, store), StoredResults.dataset).assign_attrs(vars(result.counts))


def assess(
    config: ConfigLike,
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
        scheduler: "threads", "processes", "sync", or the address of a dask scheduler.
        workers: How many threads or processes to use; by default one for each core.

    Returns:
        A Dataset like that of `open_results`. Findings are raised as `FatigueWarning`.
    """
    project = load_project(config)
    with open_scheduler(scheduler, workers) as pool:
        summary, assessments = assess_store(project, store_path(project, store), pool, Listener())
    warn_of(summary.findings)
    return labelled(result_arrays(summary, assessments), summary)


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

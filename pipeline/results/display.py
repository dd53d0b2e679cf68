"""How a notebook shows a Dataset of results: the lives and the findings, above xarray's own view."""

import json
import sys
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

from pipeline.json_form import from_json
from pipeline.notebook import html_table
from pipeline.results.link import whole_summary
from pipeline.results.summary import NoData, Result, Summary, urgency

if TYPE_CHECKING:
    import xarray as xr

_HEADER = ("Channel", "Check", "Counting", "Cycles", "Observed damage", "Damage per year", "Remaining life")
_MOST_ROWS = 30


def show_results_in_notebook() -> None:
    """Give Datasets a printer for IPython, if it runs, and a plot. All but whole results stay as they
    were."""
    import xarray as xr

    _let_results_plot()
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if formatter := shell and shell.display_formatter.formatters.get("text/html"):
        before = formatter.for_type(xr.Dataset)
        if getattr(before, "func", None) is not result_html:
            formatter.for_type(xr.Dataset, partial(result_html, plain=before or xr.Dataset._repr_html_))


def _let_results_plot() -> None:
    """Let `plot()` of a whole result draw it. Calling that of any other Dataset stays the error that it is.

    A subclass would do it more plainly, but xarray's comparisons tell a subclass from a Dataset.
    """
    from xarray.plot.accessor import DatasetPlotAccessor

    if not hasattr(plain := DatasetPlotAccessor.__call__, "of_results"):

        def plot(accessor: DatasetPlotAccessor, *arguments: object, **keys: object) -> object:
            dataset = accessor._ds
            whole = not (arguments or keys) and whole_summary(dataset) is not None
            if not whole:
                return plain(accessor, *arguments, **keys)
            return import_module("pipeline").figures(dataset)["damage"]  # As a user would, at the time.

        vars(plot)["of_results"] = True
        DatasetPlotAccessor.__call__ = plot  # type: ignore[method-assign, assignment]


def result_html(dataset: "xr.Dataset", plain: Callable[["xr.Dataset"], str]) -> str:
    if (text := whole_summary(dataset)) is None:
        return plain(dataset)
    summary = from_json(Summary, json.loads(text))
    results = sorted((own for own in summary.results if own.of_record), key=urgency)
    findings = [(own.severity, own.code, own.text) for own in summary.findings]
    html = _table(
        "Results by the counting of record, the shortest life first", _HEADER, [*map(_row, results)]
    )
    loads = [
        (own.name, f"{own.slope:g}", f"{own.equivalent_load:.4g}", own.unit or "") for own in summary.loads
    ]
    html = html * bool(results) + (
        _table("Equivalent loads", ("Load", "Slope", "Range", "Unit"), loads) if loads else ""
    )
    html += _table("Findings", (), findings) if findings else ""
    return f"{html}<details><summary>All variables</summary>{plain(dataset)}</details>"


def _table(caption: str, header: tuple[str, ...], rows: Sequence[Sequence[str]]) -> str:
    more = f" ({_MOST_ROWS} of {len(rows)}; open_table gives all)" * (len(rows) > _MOST_ROWS)
    return html_table(caption + more, header, rows[:_MOST_ROWS])


def _row(result: Result | NoData) -> tuple[str, ...]:
    key = result.channel, result.check, result.method
    if isinstance(result, NoData):
        return *key, "–", "–", "–", result.life_status
    life, annual = result.remaining_life_years, result.annual_damage
    verdict = f"{life:.3g} years" if life and result.life_status == "remaining" else result.life_status
    return (
        *key,
        f"{result.cycles:,.1f}",
        f"{result.damage:.3g}",
        "–" if annual is None else f"{annual:.3g}",
        verdict + ", not determined by the record" * (not result.life_determined),
    )

"""`fatigue export`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.status import Store


def command(
    store: Store,
    output: Annotated[Path, typer.Option("--output", "-o", help="A .csv, .parquet or .nc file.")],
    table: Annotated[
        str | None,
        typer.Option(
            help=(
                "results, channels, findings, screening, periods, intervals, worst, spectrum, loads, "
                "load_intervals, load_files, inputs or runs."
            ),
            show_default="results",
        ),
    ] = None,
) -> None:
    """Write a table of the store as CSV, Parquet or netCDF."""
    from pipeline.results.export import export
    from pipeline.results.stored import read_results

    read_results(store, lambda results: export(results, output, table))

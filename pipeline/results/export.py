"""A store's tables as CSV, Parquet or netCDF."""

import csv
from pathlib import Path
from typing import TextIO

import pandas as pd

from pipeline.errors import FatigueError
from pipeline.output_file import as_text, replacing
from pipeline.results.flat_tables import flat_table
from pipeline.results.stored import StoredResults


def write_csv(frame: pd.DataFrame, path: Path | TextIO) -> None:
    texts = {name: frame[name].map(as_text) for name in frame if frame[name].dtype.kind == "O"}
    # With all text in quotes, a semicolon in a name starts no new cell where that is the separator.
    frame.assign(**texts).rename(columns=as_text).to_csv(path, index=False, quoting=csv.QUOTE_NONNUMERIC)


def _write_netcdf(frame: pd.DataFrame, path: Path) -> None:
    dates = {name: frame[name].dt.tz_localize(None) for name in frame if frame[name].dtype.kind == "M"}
    texts = {
        name: frame[name].fillna("").astype(str).astype(object)
        for name in frame
        if frame[name].dtype.kind == "O"
    }
    frame.assign(**dates, **texts).rename_axis("row").to_xarray().to_netcdf(path, engine="h5netcdf")


def _write_parquet(frame: pd.DataFrame, path: Path) -> None:
    frame.to_parquet(path, index=False)


_WRITERS = {".csv": write_csv, ".parquet": _write_parquet, ".nc": _write_netcdf}


def export(results: StoredResults, path: Path, table: str | None) -> None:
    """The kind of file follows its extension. With no `table`: the results, in netCDF with their course."""
    suffix = path.suffix.lower()
    if suffix not in _WRITERS:
        raise FatigueError(f"{path}: end the name in .csv, .parquet or .nc, which sets the kind of file.")
    with replacing(path) as draft:
        if suffix == ".nc" and table is None:
            results.dataset().to_netcdf(draft, engine="h5netcdf")
        else:
            _WRITERS[suffix](flat_table(results, table or "results"), draft)

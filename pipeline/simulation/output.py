"""Writing a simulated record and its sea states: a Zarr store, single files, or ten-minute files."""

import re
from collections.abc import Iterable
from itertools import permutations
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from pipeline.arrays import NS
from pipeline.errors import FatigueError
from pipeline.records.batch import Batch, Units
from pipeline.records.zarr_writer import refuse_existing, write_zarr
from pipeline.simulation.conditions import UNITS
from pipeline.simulation.record import provenance
from pipeline.simulation.scenario import Scenario
from pipeline.simulation.table_file import is_table, stamp_unit, write_csv, write_table

_OWN_FILE = re.compile(r"simulated_\d{8}T\d{6}Z\.csv")


def check_outputs(scenario: Scenario, record: Path, tables: list[Path], overwrite: bool) -> None:
    """Refuse names for the record and its `tables` of sea states that would fail, or destroy something."""
    for path in tables:
        if not is_table(path) or path.is_dir():
            raise FatigueError(
                f"{path}: sea states go in one file; end the name in .csv, .csv.gz or .parquet"
            )
        if not overwrite:
            refuse_existing(path)
    for one, other in permutations([record, *tables], 2):
        if one.resolve().is_relative_to(other.resolve()):
            raise FatigueError(f"{one} would be written over or into {other}; give each a place of its own")
    series = scenario.sea and scenario.sea.series
    for path in (record, *tables):
        if series and path.resolve() == Path(series).resolve():
            raise FatigueError(f"{path} is the series that the record follows; choose another name")


def keeps_pauses(path: Path) -> bool:
    """Tell whether this output has rows, of NaN, for the times at which nothing is recorded."""
    return path.suffix.lower() == ".zarr"


def write_record(scenario: Scenario, pieces: Iterable[Batch], path: Path, overwrite: bool = False) -> None:
    """Write the pieces in the form that the path's suffix asks for. Nothing appears until all is written."""
    suffix = path.suffix.lower()
    if suffix not in (".zarr", "") and not is_table(path) and not path.is_dir():
        raise FatigueError(
            f"{path}: '{suffix}' cannot be written; end the name in .parquet, .csv.gz, .zarr or .csv, "
            "or give a folder with no suffix for ten-minute CSV files"
        )
    if not overwrite:
        refuse_existing(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    if suffix == ".zarr":
        write_zarr(path, pieces, _units(scenario), provenance(scenario), calendar=True)
    elif is_table(path):
        write_table(path, map(_logged, pieces), _units(scenario), _tick(scenario), provenance(scenario))
    else:
        _write_folder(scenario, pieces, path)


def write_sea_states(scenario: Scenario, states: Batch, path: Path) -> None:
    tick = stamp_unit(*np.unique(states[0] % NS).tolist())
    write_table(path, [states], UNITS, tick, provenance(scenario))


def _units(scenario: Scenario) -> Units:
    return {name: channel.unit for name, channel in scenario.channels.items()}


def _tick(scenario: Scenario) -> str:
    grid = scenario.grid
    return stamp_unit(grid.start, grid.step)


def _write_folder(scenario: Scenario, pieces: Iterable[Batch], path: Path) -> None:
    earlier = _earlier_files(path)
    with TemporaryDirectory(prefix=".simulating-", dir=path if path.is_dir() else path.parent) as scratch:
        for piece in pieces:
            logged = _logged(piece)
            if len(logged[0]):
                stamp = np.datetime64(int(piece[0][0]) // NS, "s").item()
                with Path(scratch, f"{stamp:%Y%m%dT%H%M%S}").open("wb") as file:
                    write_csv(file, [logged], _units(scenario), _tick(scenario))
        path.mkdir(exist_ok=True)
        for old in earlier:
            old.unlink()
        for draft in Path(scratch).iterdir():
            draft.replace(path / f"simulated_{draft.name}Z.csv")


def _earlier_files(folder: Path) -> list[Path]:
    """List the files of an earlier simulation. Anything else in the folder is refused, hidden files aside."""
    if folder.is_file():
        raise FatigueError(f"{folder} is a file, not a folder; choose another name")
    files = [file for file in folder.glob("*") if not file.name.startswith(".")]
    for file in files:
        if not _OWN_FILE.fullmatch(file.name):
            raise FatigueError(
                f"{folder} holds {file.name}, which is no simulated file; choose another folder"
            )
    return files


def _logged(piece: Batch) -> Batch:
    """Return the rows that a logger writes: none during an outage."""
    time, channels = piece
    kept = ~np.isnan(next(iter(channels.values())))
    return time[kept], {name: values[kept] for name, values in channels.items()}

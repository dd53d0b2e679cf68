"""Writing a simulated record: a Zarr store, one CSV file, or a folder of ten-minute CSV files."""

import re
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow
import pyarrow.compute
import pyarrow.csv

from pipeline.arrays import NS
from pipeline.errors import FatigueError
from pipeline.output_file import replacing
from pipeline.records.batch import Batch
from pipeline.records.zarr_writer import refuse_existing, write_zarr
from pipeline.simulation.record import provenance
from pipeline.simulation.scenario import Scenario

_OWN_FILE = re.compile(r"simulated_\d{8}T\d{6}Z\.csv")
_PLAIN = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")


def write_record(scenario: Scenario, pieces: Iterable[Batch], path: Path, overwrite: bool = False) -> None:
    """Write the pieces in the form that the path's suffix asks for. Nothing appears until all is written."""
    suffix = path.suffix.lower()
    if suffix not in (".zarr", ".csv", "") and not path.is_dir():
        raise FatigueError(
            f"{path}: '{suffix}' cannot be written; end the name in .zarr or .csv, "
            "or give a folder with no suffix for ten-minute CSV files"
        )
    if not overwrite:
        refuse_existing(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    if suffix == ".zarr":
        units = {name: channel.unit for name, channel in scenario.channels.items()}
        write_zarr(path, pieces, units, provenance(scenario), calendar=True)
    elif suffix == ".csv":
        with replacing(path) as draft:
            _write_csv(scenario, map(_logged, pieces), draft)
    else:
        _write_folder(scenario, pieces, path)


def _write_folder(scenario: Scenario, pieces: Iterable[Batch], path: Path) -> None:
    earlier = _earlier_files(path)
    with TemporaryDirectory(prefix=".simulating-", dir=path if path.is_dir() else path.parent) as scratch:
        for piece in pieces:
            logged = _logged(piece)
            if len(logged[0]):
                stamp = np.datetime64(int(piece[0][0]) // NS, "s").item()
                _write_csv(scenario, [logged], Path(scratch, f"{stamp:%Y%m%dT%H%M%S}"))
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


def _write_csv(scenario: Scenario, pieces: Iterable[Batch], path: Path) -> None:
    grid = scenario.grid
    ticks = (("s", NS), ("ms", 10**6), ("us", 10**3))
    unit = next((unit for unit, tick in ticks if grid.step % tick == 0 == grid.start % tick), "ns")
    columns = (f"{name} [{sensor.unit}]" for name, sensor in scenario.channels.items())
    with path.open("wb") as file:
        file.write(f"time,{','.join(columns)}\n".encode())
        for time, channels in pieces:
            stamps = pyarrow.array(time.view("M8[ns]").astype(f"M8[{unit}]")).cast(pyarrow.string())
            stamps = pyarrow.compute.binary_replace_slice(stamps, 10, 11, "T")
            stamps = pyarrow.compute.binary_join_element_wise(stamps, "Z", "")
            pyarrow.csv.write_csv(pyarrow.table({"time": stamps, **channels}), file, _PLAIN)

"""Dated rows as one file: CSV, compressed CSV or Parquet."""

import gzip
from collections.abc import Iterable, Mapping
from fractions import Fraction
from io import BufferedIOBase
from pathlib import Path

import pyarrow
import pyarrow.compute
import pyarrow.csv

from pipeline.arrays import NS
from pipeline.output_file import replacing
from pipeline.records.batch import Batch, Units

_PLAIN = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
_GROUP_ROWS = 1 << 16


def is_table(path: Path) -> bool:
    return path.name.lower().endswith((".csv", ".csv.gz", ".parquet"))


def stamp_unit(*times: int | Fraction) -> str:
    """Return the coarsest unit in which all these times and steps (ns) are whole."""
    ticks = (("s", NS), ("ms", 10**6), ("us", 10**3))
    return next((unit for unit, tick in ticks if not any(time % tick for time in times)), "ns")


def write_table(
    path: Path, batches: Iterable[Batch], units: Units, tick: str, about: Mapping[str, str]
) -> None:
    """Write a file that appears whole. Stamps are in the unit `tick`, and only Parquet can keep `about`."""
    with replacing(path) as draft, draft.open("wb") as file:
        if path.suffix.lower() == ".parquet":
            _write_parquet(file, batches, units, about)
        elif path.suffix.lower() == ".gz":
            # With neither a name nor a date in its header, the same rows give the same bytes.
            with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
                write_csv(packed, batches, units, tick)
        else:
            write_csv(file, batches, units, tick)


def _headings(units: Units) -> list[str]:
    return [f"{name} [{unit}]" for name, unit in units.items()]


def write_csv(file: BufferedIOBase, batches: Iterable[Batch], units: Units, tick: str) -> None:
    file.write(f"time,{','.join(_headings(units))}\n".encode())
    for time, columns in batches:
        stamps = pyarrow.array(time.view("M8[ns]").astype(f"M8[{tick}]")).cast(pyarrow.string())
        stamps = pyarrow.compute.binary_replace_slice(stamps, 10, 11, "T")
        stamps = pyarrow.compute.binary_join_element_wise(stamps, "Z", "")
        pyarrow.csv.write_csv(pyarrow.table({"time": stamps, **columns}), file, _PLAIN)


def _write_parquet(
    file: BufferedIOBase, batches: Iterable[Batch], units: Units, about: Mapping[str, str]
) -> None:
    from pyarrow.parquet import ParquetWriter

    headings = _headings(units)
    fields = [("time", pyarrow.timestamp("ns", "UTC")), *((name, pyarrow.float64()) for name in headings)]
    schema = pyarrow.schema(fields, dict(about))
    packing = {"use_dictionary": headings, "column_encoding": {"time": "DELTA_BINARY_PACKED"}}
    with ParquetWriter(file, schema, compression="zstd", **packing) as writer:
        held, rows = [], 0
        for time, columns in batches:
            held.append(pyarrow.record_batch([time, *columns.values()], schema=schema))
            if (rows := rows + len(time)) >= _GROUP_ROWS:
                writer.write_table(pyarrow.Table.from_batches(held))
                held, rows = [], 0
        if rows:
            writer.write_table(pyarrow.Table.from_batches(held))

"""The formats, recognised by their content."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

from pipeline.records.faults import Fault
from pipeline.records.files.listing import is_url
from pipeline.records.files.opening import open_bytes, read_at
from pipeline.records.formats import (
    catman,
    hdf5,
    matlab,
    netcdf3,
    npy,
    openfast,
    parquet,
    tdms,
    toa5,
    workbook,
)
from pipeline.records.formats.delimited import Delimited
from pipeline.records.formats.zarr_store import ZarrStore
from pipeline.records.reader import Reader
from pipeline.records.settings import ReadSettings


class Format(NamedTuple):
    recognises: Callable[[bytes], bool]
    """From the first 1024 bytes."""
    open: Callable[[IO[bytes], ReadSettings, Any], Reader]


FORMATS = {
    "hdf5": Format(hdf5.is_hdf5, hdf5.Hdf5),
    "netcdf3": Format(netcdf3.is_netcdf3, netcdf3.Netcdf3),
    "matlab": Format(matlab.is_matlab, matlab.Matlab),
    "tdms": Format(tdms.is_tdms, tdms.Tdms),
    "parquet": Format(parquet.is_parquet, parquet.Parquet),
    "npy": Format(npy.is_npy, npy.Npy),
    "workbook": Format(workbook.is_workbook, workbook.Workbook),
    "outb": Format(openfast.is_outb, openfast.Outb),
    "toa5": Format(toa5.is_toa5, toa5.Toa5),
    "catman": Format(catman.is_catman, catman.Catman),
}
"""The first that recognises a file reads it. Any other file is "text", and a folder is "zarr"."""

_REFUSED = {
    (
        b'"TOB1"',
        b'"TOB2"',
        b'"TOB3"',
    ): "Campbell's binary tables are not read. Convert it to TOA5 with CardConvert.",
    (
        b"\x80\x02",
        b"\x80\x03",
        b"\x80\x04",
        b"\x80\x05",
    ): "a Python pickle is never loaded. Save it as Parquet.",
    (b"version https://git-lfs",): "this is a Git LFS pointer, and not the file. Run `git lfs pull`.",
    (
        b"<?xml",
        b"<!DOCTYPE",
        b"<html",
        b'{"',
        b"[{",
    ): "XML, HTML and JSON are not read. Save the record as CSV.",
}


def _is_folder(path: str) -> bool:
    if not is_url(path):
        return Path(path).is_dir()
    import fsspec

    system, inner = fsspec.core.url_to_fs(path)
    return bool(system.isdir(inner))


def _recognise(file: IO[bytes]) -> str:
    head = read_at(file, 0, 1024)
    for starts, reason in _REFUSED.items():
        if head.startswith(starts):
            raise Fault(reason)
    return next((name for name, known in FORMATS.items() if known.recognises(head)), "text")


@contextmanager
def open_reader(
    path: str, settings: ReadSettings, name: str | None = None, layout: Any = None
) -> Iterator[tuple[str, Reader]]:
    """The name of a file's format, and its reader. `name` and `layout` are from an earlier opening."""
    if name == "zarr" or (name is None and _is_folder(path)):
        yield "zarr", ZarrStore(path, settings, layout)
        return
    with open_bytes(path, settings.encoding) as file:
        name = name or _recognise(file)
        with closing(
            (FORMATS[name].open if name in FORMATS else Delimited)(file, settings, layout)
        ) as reader:
            yield name, reader

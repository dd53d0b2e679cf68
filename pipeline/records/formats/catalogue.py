"""The formats, recognised by their content."""

import re
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import IO, Any

from pipeline.records.faults import Fault, blame
from pipeline.records.files.listing import is_folder
from pipeline.records.files.opening import open_bytes, read_at
from pipeline.records.formats import (
    catman,
    hdf5,
    lvm,
    matlab,
    mts,
    netcdf3,
    npy,
    openfast,
    parquet,
    tdms,
    toa5,
)
from pipeline.records.formats.delimited import Delimited
from pipeline.records.formats.workbook import Workbook
from pipeline.records.formats.zarr_store import ZarrStore
from pipeline.records.reader import Reader
from pipeline.records.settings import ReadSettings

_Test = Callable[[bytes], object]


def _starts(pattern: bytes) -> _Test:
    return re.compile(pattern, re.DOTALL).match


BINARY_FORMATS: dict[str, tuple[_Test, Callable[[IO[bytes], ReadSettings], Reader]]] = {
    "hdf5": (_starts(rb"(?:.{512})?\x89HDF\r\n\x1a\n"), hdf5.Hdf5),
    "netcdf3": (_starts(rb"CDF[\x01\x02\x05]"), netcdf3.Netcdf3),
    "matlab": (_starts(rb"MATLAB.{120}(?:IM|MI)"), matlab.Matlab),
    "tdms": (_starts(rb"TDSm"), tdms.Tdms),
    "parquet": (_starts(rb"PAR1"), parquet.Parquet),
    "npy": (npy.is_npy, npy.Npy),
    "outb": (openfast.is_outb, openfast.Outb),
}
"""Each format has a test of a file's first 1024 bytes, and a reader. The first test that passes decides."""
TEXT_FORMATS: dict[str, tuple[_Test, type[Delimited]]] = {
    "workbook": (_starts(rb"PK\x03\x04|\xd0\xcf\x11\xe0"), Workbook),
    "toa5": (_starts(rb'(?:\xef\xbb\xbf)?"?TOA5"?[,;\t]'), toa5.Toa5),
    "catman": (_starts(rb".{0,11}HBM_CATMAN_DATAFILE"), catman.Catman),
    "lvm": (_starts(rb'(?:\xef\xbb\xbf)?"?LabVIEW Measurement'), lvm.Lvm),
    "mts": (_starts(rb'(?:\xef\xbb\xbf)?"?MTS793\|'), mts.Mts),
    "text": (_starts(b""), Delimited),
}
_REFUSED = {
    rb'"TOB[123]"': "Campbell's binary tables are not read. Convert it to TOA5 with CardConvert.",
    rb"\x80[\x02-\x05]": "a Python pickle is never loaded. Save it as Parquet.",
    rb"version https://git-lfs": "this is a Git LFS pointer, and not the file. Run `git lfs pull`.",
    rb'<\?xml|<!DOCTYPE|<html|\{"|\[\{': "XML, HTML and JSON are not read. Save the record as CSV.",
}


def _recognise(file: IO[bytes]) -> str:
    head = read_at(file, 0, 1024)
    for pattern, reason in _REFUSED.items():
        if re.match(pattern, head):
            raise Fault(reason)
    return next(name for name, (test, _) in (BINARY_FORMATS | TEXT_FORMATS).items() if test(head))


@contextmanager
def open_reader(
    path: str, settings: ReadSettings, name: str | None = None, layout: Any = None, compiled: bool = False
) -> Iterator[tuple[str, Reader]]:
    """Open a file, and give the name of its format and its reader. Any fault meanwhile names the file.

    `name` and `layout` are from an earlier opening. `compiled` asks for the compiled scanner of text.
    """
    with blame(path):
        if name == "zarr" or (name is None and is_folder(path)):
            yield "zarr", ZarrStore(path, settings, layout)
            return
        with open_bytes(path, settings.encoding) as file:
            if (name := name or _recognise(file)) in BINARY_FORMATS:
                reader = BINARY_FORMATS[name][1](file, settings)
            else:
                reader = TEXT_FORMATS[name][1](file, settings, layout, compiled)
            with closing(reader):
                yield name, reader

"""The formats, recognised by their content."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import IO, Any

from pipeline.records.faults import Fault, blame
from pipeline.records.files.listing import is_folder
from pipeline.records.files.opening import open_bytes, open_stored, read_at
from pipeline.records.formats import (
    catman,
    catman_bin,
    dewesoft,
    famos,
    gtsdf,
    hdf5,
    lvm,
    matlab,
    mts,
    netcdf3,
    npy,
    openfast,
    parquet,
    plugins,
    tdms_plain,
    toa5,
    tob,
    udbf,
    uff,
)
from pipeline.records.formats.delimited import Delimited
from pipeline.records.formats.paired import PAIRED_FORMATS, find_pair, open_pair, refuse_lone_header
from pipeline.records.formats.refused import refusal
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
    "tdms": (_starts(rb"TDSm"), tdms_plain.open_tdms),
    "parquet": (_starts(rb"PAR1"), parquet.Parquet),
    "npy": (npy.is_npy, npy.Npy),
    "gtsdf": (_starts(b"(?!)"), gtsdf.Gtsdf),  # It is told from other HDF5 by its attributes.
    "tob": (_starts(rb'"TOB[123]"'), tob.Tob),
    "famos": (_starts(rb"\|CF,"), famos.Famos),
    "dewesoft": (_starts(rb"MULTI_STREAM_FILE"), dewesoft.Dewesoft),
    "uff": (uff.is_uff, uff.Uff),
    "udbf": (udbf.is_udbf, udbf.Udbf),
    "catman-bin": (catman_bin.is_catman_bin, catman_bin.CatmanBin),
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
_PACKED_DEWESOFT = re.compile(r"(?i)\.d[7x]z(?:$|::)")
"""These are zip archives, which Dewesoft's library unpacks itself."""


def _recognise(file: IO[bytes], path: str) -> str:
    """Other packages' formats come after the binary ones here, and before those that are refused."""
    head = read_at(file, 0, 1024)
    reason = refusal(file, head, path)
    if not reason and (name := _first_match(BINARY_FORMATS, head)):
        return "gtsdf" if name == "hdf5" and gtsdf.is_gtsdf(file) else name
    if name := plugins.claimed_by(head):
        return name
    if reason:
        raise Fault(reason)
    refuse_lone_header(head)
    return _first_match(TEXT_FORMATS, head)


def _first_match(formats: Mapping[str, tuple[_Test, object]], head: bytes) -> str:
    return next((name for name, (test, _) in formats.items() if test(head)), "")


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
        if (name is None or name in PAIRED_FORMATS) and (pair := find_pair(path)):
            with open_pair(pair, settings) as reader:
                yield pair.form, reader
            return
        if name in PAIRED_FORMATS:
            raise Fault("its header file has gone or changed while it was being read. Try again.")
        packed = _PACKED_DEWESOFT.search(path)
        with open_stored(path) if packed else open_bytes(path, settings.encoding) as file:
            if (name := name or ("dewesoft" if packed else _recognise(file, path))) == "tdms":
                reader = tdms_plain.open_tdms(file, settings, layout)
            elif name in BINARY_FORMATS:
                reader = BINARY_FORMATS[name][1](file, settings)
            elif name in TEXT_FORMATS:
                reader = TEXT_FORMATS[name][1](file, settings, layout, compiled)
            else:
                reader = plugins.PluginReader(name, file, settings)
            with closing(reader):
                yield name, reader

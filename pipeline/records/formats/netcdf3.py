"""Classic netCDF. netCDF 4 is HDF5."""

import io
import warnings
from typing import IO, Any

import numpy as np

from pipeline.records.faults import Fault
from pipeline.records.files.opening import read_at
from pipeline.records.formats.series import SeriesReader
from pipeline.records.formats.variables import Attributes, Variable, inherit, timing_attrs
from pipeline.records.settings import ReadSettings

DEFAULT_FILL = 9.969209968386869e36
"""What netCDF leaves in floats that were never written."""


class Netcdf3(SeriesReader):
    def __init__(self, file: IO[bytes], settings: ReadSettings) -> None:
        from scipy.io import netcdf_file

        if read_at(file, 3, 1) == b"\x05":
            raise Fault("the CDF-5 variant of netCDF is not read. Convert it with `nccopy -k nc4`.")
        file.seek(0)
        self._file = netcdf_file(file, mmap=isinstance(file, io.BufferedReader), maskandscale=False)
        shared = timing_attrs(self._file._attributes)
        super().__init__([self._variable(name, shared) for name in self._file.variables], settings)

    def _variable(self, name: str, shared: Attributes) -> Variable:
        stored = self._file.variables[name]
        fill: dict[str, object] = {"_fillvalue": DEFAULT_FILL} if stored.data.dtype.kind == "f" else {}
        attrs = fill | inherit(shared, stored._attributes)
        file = self._file

        def read(index: tuple[Any, ...]) -> Any:
            return np.array(file.variables[name].data[index])  # a copy, which outlives the mapping

        # SciPy reads names as Latin-1, though they are UTF-8.
        proper = name.encode("latin-1").decode(errors="replace")
        return Variable(proper, stored.shape, stored.data.dtype, read, attrs, stored.dimensions)

    def close(self) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # a traceback may still hold a view
            self._file.close()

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

_DEFAULT_FILLS = {"f4": 9.969209968386869e36, "f8": 9.969209968386869e36}
_DEFAULT_FILLS |= {"i2": -32767, "i4": 1 - 2**31, "i8": 2 - 2**63}
_DEFAULT_FILLS |= {"u2": 65535, "u4": 2**32 - 1, "u8": 2**64 - 2}


def default_fill(dtype: np.dtype[Any], attrs: Attributes) -> float | None:
    """Return what netCDF leaves in values that were never written, unless the variable names its own."""
    return None if "_fillvalue" in attrs else _DEFAULT_FILLS.get(dtype.str[1:])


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
        attrs, dtype = inherit(shared, stored._attributes), stored.data.dtype
        file = self._file

        def read(index: tuple[Any, ...]) -> Any:
            return np.array(file.variables[name].data[index])  # a copy, which outlives the mapping

        # SciPy reads names as Latin-1, though they are UTF-8.
        proper = name.encode("latin-1").decode(errors="replace")
        return Variable(
            proper, stored.shape, dtype, read, attrs, stored.dimensions, fill=default_fill(dtype, attrs)
        )

    def close(self) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # a traceback may still hold a view
            self._file.close()

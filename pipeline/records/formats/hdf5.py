"""HDF5, and the formats that are built on it: netCDF 4 and MATLAB 7.3."""

import math
from dataclasses import replace
from typing import IO, Any

from pipeline.records.faults import Fault
from pipeline.records.files.opening import FREE_EXPANSION, read_at, size_of
from pipeline.records.formats.hdf5_chunks import array_reader
from pipeline.records.formats.netcdf3 import default_fill
from pipeline.records.formats.series import SeriesReader
from pipeline.records.formats.variables import (
    Attributes,
    Variable,
    inherit,
    split_fields,
    timing_attrs,
)
from pipeline.records.settings import ReadSettings

_MOST_COMPRESSION = 2000
_REFERENCES = ("DIMENSION_LIST", "REFERENCE_LIST")


class Hdf5(SeriesReader):
    def __init__(self, file: IO[bytes], settings: ReadSettings) -> None:
        import h5py

        self._matlab = read_at(file, 0, 6) == b"MATLAB"
        self._file = h5py.File(file, "r")
        try:
            variables = self._variables(self._file, {}, set())
            claimed = sum(math.prod(variable.shape) * variable.dtype.itemsize for variable in variables)
            if claimed > max(FREE_EXPANSION, _MOST_COMPRESSION * size_of(file)):
                raise Fault(
                    f"it claims {claimed:,} bytes of arrays that were never written. Export it again."
                )
            super().__init__(variables, settings)
        except BaseException:
            self.close()
            raise

    def _variables(self, group: Any, inherited: Attributes, seen: set[Any]) -> list[Variable]:
        import h5py

        seen.add(group.id)
        # Links and external storage lead to other files, which the user has not named.
        own = [name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)]
        members = [group[name] for name in own if not name.startswith("#")]
        datasets = [member for member in members if isinstance(member, h5py.Dataset)]
        arrays = [array for array in datasets if array.shape is not None and not array.external]
        scalars = {array.name.rpartition("/")[2].lower(): array for array in arrays if array.size == 1}
        stated = {key: scalars[key][()] for key in timing_attrs(scalars)}
        shared = inherit(inherited, timing_attrs(_attrs(group)) | stated)
        found = [variable for array in arrays for variable in self._from_array(array, shared)]
        for member in members:
            if isinstance(member, h5py.Group) and member.id not in seen:
                found += self._variables(member, shared, seen)
        return found

    def _from_array(self, array: Any, shared: Attributes) -> list[Variable]:
        attrs, name = inherit(shared, _attrs(array)), array.name.lstrip("/")
        if "not a netCDF variable" in str(attrs.get("name")) or attrs.get("matlab_class") in ("char", "cell"):
            return []
        if self._matlab:  # it stores its dimensions in reverse
            return [Variable(name, array.shape[::-1], array.dtype, lambda at: array[at[::-1]].T, attrs)]
        dims: tuple[str, ...] = ()
        if attrs.get("class") == "DIMENSION_SCALE" and array.ndim == 1:
            dims = (name.rpartition("/")[2],)
        elif "DIMENSION_LIST" in array.attrs and all(len(dim) for dim in array.dims):
            dims = tuple(dim[0].name.rpartition("/")[2] for dim in array.dims)
        variable = Variable(name, array.shape, array.dtype, array_reader(array), attrs, dims, array.chunks)
        fill, refusal = self._fill(array, attrs), _refusal(array)
        return [replace(field, fill=fill, refusal=refusal) for field in split_fields(variable)]

    def _fill(self, array: Any, attrs: Attributes) -> float | None:
        """netCDF's fill value, or else the array's own. A fill of 0 cannot be told from a measured 0."""
        if array.dtype.kind not in "iuf":
            return None
        if "_NCProperties" in self._file.attrs or "_netcdf4dimid" in attrs:
            return default_fill(array.dtype, attrs)
        return array.fillvalue.item() or None

    def close(self) -> None:
        self._file.close()


def _refusal(array: Any) -> str:
    """HDF5 gives the fill value, without a word, for whatever a virtual dataset cannot find."""
    if not array.is_virtual:
        return ""
    sources = array.virtual_sources()
    if other := next((source.file_name for source in sources if source.file_name != "."), None):
        return f"is a virtual dataset, whose samples lie in other files. Name those instead, such as {other}."
    found = [source for source in sources if source.dset_name in array.file]
    if array.fillvalue or sum(source.vspace.get_select_npoints() for source in found) >= array.size:
        return ""
    return "is a virtual dataset with parts that lead nowhere. Save it as a plain dataset."


def _attrs(node: Any) -> Attributes:
    return {key: node.attrs[key] for key in node.attrs if key not in _REFERENCES}

"""MATLAB files up to version 7, which are read whole. Version 7.3 is HDF5."""

from typing import IO

import numpy as np

from pipeline.records.formats.series import SeriesReader
from pipeline.records.formats.variables import Attributes, Variable, in_memory, inherit, timing_attrs
from pipeline.records.settings import ReadSettings


class Matlab(SeriesReader):
    def __init__(self, file: IO[bytes], settings: ReadSettings) -> None:
        from scipy.io import loadmat

        file.seek(0)
        super().__init__(nested_variables(loadmat(file, simplify_cells=True), "", {}), settings)


def nested_variables(members: Attributes, folder: str, inherited: Attributes) -> list[Variable]:
    """Return the arrays in a struct. Scalars beside them, such as fs or dt, give their timing."""
    scalars = {name: one for name, one in members.items() if np.isscalar(one) or getattr(one, "size", 0) == 1}
    attrs = inherit(inherited, timing_attrs(scalars))
    found = []
    for name, value in members.items():
        if isinstance(value, list):
            value = {str(index + 1): item for index, item in enumerate(value)}
        if isinstance(value, dict):
            found += nested_variables(value, f"{folder}{name}/", attrs)
        elif isinstance(value, np.ndarray) and name not in scalars and not name.startswith("__"):
            found += [] if value.dtype.hasobject else in_memory(folder + name, value, attrs)
    return found

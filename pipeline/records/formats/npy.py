"""NumPy's .npy and .npz. Arrays of Python objects are never unpickled."""

import io
from typing import IO

import numpy as np

from pipeline.records.faults import Fault
from pipeline.records.formats.matlab import nested_variables
from pipeline.records.formats.series import SeriesReader
from pipeline.records.formats.variables import in_memory
from pipeline.records.settings import ReadSettings


def is_npy(head: bytes) -> bool:
    first_member = head[30 : 30 + int.from_bytes(head[26:28], "little")]
    return first_member.endswith(b".npy") if head.startswith(b"PK\x03\x04") else head.startswith(b"\x93NUMPY")


class Npy(SeriesReader):
    def __init__(self, file: IO[bytes], settings: ReadSettings) -> None:
        file.seek(0)
        try:
            if isinstance(file, io.BufferedReader):
                loaded = np.load(file.name, mmap_mode="r", allow_pickle=False)
            else:
                loaded = np.load(file, allow_pickle=False)
            if isinstance(loaded, np.ndarray):
                variables = in_memory("", loaded, {})
            else:
                with loaded:
                    variables = nested_variables(dict(loaded), "", {})
        except ValueError as error:
            if "object" not in str(error).lower():
                raise
            raise Fault("it holds pickled objects, which are never loaded. Save plain numbers.") from None
        super().__init__(variables, settings)

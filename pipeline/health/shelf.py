"""Large arrays of which only the few in use are in memory. The others wait in a temporary file."""

import weakref
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np
from numpy.typing import NDArray

_IN_USE = 8
_SPOOLED_BYTES = 1 << 24
"""Less than this needs no file."""


class Shelf:
    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_SPOOLED_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._places: list[tuple[int, tuple[int, ...], np.dtype[Any]]] = []
        self._in_use: dict[int, NDArray[Any]] = {}
        self._size = 0

    def put(self, array: NDArray[Any]) -> int:
        """Gives the number by which to `get` it."""
        self._places.append((self._size, array.shape, array.dtype))
        self._size += array.nbytes
        self._use(len(self._places) - 1, array)
        return len(self._places) - 1

    def get(self, number: int) -> NDArray[Any]:
        """Changes to the array are kept, if they are made before several others are asked for."""
        if (array := self._in_use.pop(number, None)) is None:
            offset, shape, dtype = self._places[number]
            self._file.seek(offset)
            self._file.readinto((array := np.empty(shape, dtype)).data)
        self._use(number, array)
        return array

    def _use(self, number: int, array: NDArray[Any]) -> None:
        self._in_use[number] = array
        if len(self._in_use) > _IN_USE:
            oldest = next(iter(self._in_use))
            self._file.seek(self._places[oldest][0])
            self._file.write(self._in_use.pop(oldest).tobytes())

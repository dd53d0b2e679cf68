"""The readers as a backend of xarray: `xr.open_dataset("x.tdms", engine="fatigue")`.

xarray imports this module whenever it opens any file, so the readers are imported only when they are used.
"""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing


class _LazyChannel(BackendArray):
    """A channel of `open_record`, of which only the windows that are asked for are read."""

    def __init__(self, values: Any) -> None:
        self.values, self.shape, self.dtype = values, values.shape, values.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        return np.asarray(self.values[key].compute(scheduler="synchronous"))


class FatigueBackend(BackendEntrypoint):
    """Opens what `pipeline.open_record` opens, and takes the same reading keys."""

    description = "Open loggers' records (TDMS, TOA5, catman, OpenFAST, CSV and more) with concrete-fatigue"
    open_dataset_parameters = ("filename_or_obj", "drop_variables")

    def open_dataset(
        self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None, **reading: Any
    ) -> xr.Dataset:
        from pipeline.records.merging.dataset import open_record

        record = open_record(filename_or_obj, **reading).drop_vars(drop_variables or (), errors="ignore")
        channels = {
            name: xr.Variable(
                own.dims,
                indexing.LazilyIndexedArray(_LazyChannel(own.data)),
                own.attrs,
                own.encoding | {"preferred_chunks": dict(own.chunksizes)},
            )
            for name, own in record.data_vars.items()
        }
        return xr.Dataset(channels, record.coords)

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        """Only formats that no usual engine reads are claimed without `engine="fatigue"`."""
        named = isinstance(filename_or_obj, str | os.PathLike)
        return named and str(filename_or_obj).lower().endswith((".tdms", ".outb"))

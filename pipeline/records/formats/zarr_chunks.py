"""The commonest Zarr arrays, decoded straight into place in the calling thread.

Going through zarr's event loop and its copies costs several times as much as decompressing.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pipeline.records.files.listing import is_url

_UNWRITTEN = 0x5A


@dataclass(frozen=True)
class PlainChunks:
    """A local array of one dimension, with no shards or filters, and Blosc, Zstandard or no compression."""

    prefix: str
    """The path of a chunk, less its number."""
    size: int
    dtype: np.dtype[Any]
    codec: Any

    @classmethod
    def of(cls, store: str, array: Any) -> Self | None:
        import numcodecs

        if is_url(store) or array.ndim != 1 or array.shards or array.filters or array.dtype.kind not in "iuf":
            return None
        described = array.metadata.to_dict()
        if array.metadata.zarr_format == 2:
            names = [compressor.codec_id for compressor in array.compressors]
        elif described["codecs"][0] == {"name": "bytes", "configuration": {"endian": "little"}}:
            names = [codec["name"] for codec in described["codecs"][1:]]
        else:
            return None
        if names not in ([], ["blosc"], ["zstd"]):
            return None
        prefix = f"{store}/{array.path}/{array.metadata.encode_chunk_key((0,))[:-1]}"
        codec = numcodecs.get_codec({"id": names[0]}) if names else None
        return cls(prefix, array.chunks[0], array.dtype, codec)

    def read(self, begin: int, stop: int) -> NDArray[Any] | None:
        """Read these rows. Return None if one of their chunks is absent."""
        first, last = begin // self.size, -(-stop // self.size)
        values = np.empty((last - first, self.size), self.dtype)
        for number, chunk in enumerate(values.view(np.uint8), start=first):
            try:
                decode_chunk(self.codec, Path(f"{self.prefix}{number}").read_bytes(), chunk)
            except FileNotFoundError:
                return None
        return values.reshape(-1)[begin - first * self.size : stop - first * self.size]


def decode_chunk(codec: Any, stored: bytes, chunk: NDArray[np.uint8]) -> None:
    """Decompress by Blosc, Zstandard or no `codec` into `chunk`, which must be filled exactly."""
    if codec is None:
        whole = len(stored) == len(chunk)
    else:  # Blosc trusts the sizes in its header.
        sizes = [int.from_bytes(stored[at : at + 4], "little") for at in (4, 12)]
        whole = codec.codec_id != "blosc" or sizes == [len(chunk), len(stored)]
    if not (whole and stored):
        raise ValueError("it has the wrong size")
    if codec is None:
        chunk[:] = np.frombuffer(stored, np.uint8)
        return
    chunk[-8:] = _UNWRITTEN
    codec.decode(stored, chunk)
    if (chunk[-8:] == _UNWRITTEN).all() and len(codec.decode(stored)) != len(chunk):
        raise ValueError("it is too short")

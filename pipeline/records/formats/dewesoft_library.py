"""A program that answers questions about Dewesoft files, one pickled call at a time.

The vendor's library crashes its process on many a damaged file, so it gets a process of its own.
This module imports nothing of the package, so that it starts quickly.
"""

import atexit
import os
import pickle
import sys
from contextlib import suppress
from typing import Any

import numpy as np

_MOST_MEMORY = 4 << 30
_NOTHING = ("", (None, None))


class DewesoftLibrary:
    """The calls. One file is open at a time."""

    def __init__(self) -> None:
        import dwdatareader

        self.library = dwdatareader
        self.file: Any = None
        self._held: tuple[str, tuple[Any, Any]] = _NOTHING

    def open(self, path: str) -> tuple[float, float, list[dict[str, Any]]]:
        """Return the start (s from 1970) and the rate, and what `_describe` says of each channel."""
        self.close()
        self.file = self.library.DWFile(path)
        atexit.unregister(self.file.close)
        info = self.file.info
        return info.start_measure_time.timestamp(), info.sample_rate, list(map(self._describe, self.file))

    def _describe(self, key: str) -> dict[str, Any]:
        """Say what a channel is. One that the library does not give as a series of reals has no `rows`."""
        channel = self.file[key]
        about = {"key": key, "unit": channel.unit}
        with suppress(self.library.DWError):
            kind = channel.channel_type.name
            if (
                type(channel) is self.library.DWChannel
                and channel.array_size == 1
                and kind != "DW_CH_TYPE_SV"
            ):
                stored, synchronous = channel.number_of_samples, kind == "DW_CH_TYPE_SYNC"
                rows = stored if synchronous or not stored else len(self._asynchronous(key)[0])
                ends = (0, min(1, rows - 1), rows - 1) if rows else ()
                times = tuple(float(self.read(key, row, row + 1)[0][0]) for row in ends)
                about |= {"rows": rows, "repeats": stored - rows, "synchronous": synchronous, "ends": times}
        return about

    def _asynchronous(self, key: str) -> tuple[Any, Any]:
        """Read a channel whole, as the library demands. Of values that came at one time, the last counts."""
        if self._held[0] != key:
            time, values = self.file[key].scaled()
            kept = np.append(time[1:] != time[:-1], True)
            self._held = key, (time[kept], values[kept])
        return self._held[1]

    def read(self, key: str, begin: int, stop: int) -> tuple[Any, Any]:
        """Return the times and values of some rows of a channel."""
        channel = self.file[key]
        if channel.channel_type.name != "DW_CH_TYPE_SYNC":
            time, values = self._asynchronous(key)
            return time[begin:stop], values[begin:stop]
        channel.sample_rate = 1.0  # `scaled` finds its first row from a time and this rate
        time, values = channel.scaled(begin, count=stop - begin)
        return time, values

    def close(self) -> None:
        if self.file is not None:
            self.file.close()
        self.file, self._held = None, _NOTHING


def serve() -> None:
    """Answer each call with (True, its result) or (False, what went wrong), until the input ends."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # The library prints.
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if resource.getrlimit(resource.RLIMIT_DATA)[0] == resource.RLIM_INFINITY:
            resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))
    library: DewesoftLibrary | None = None
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        name, arguments = pickle.load(sys.stdin.buffer)
        try:
            library = library or DewesoftLibrary()
            answer = True, getattr(library, name)(*arguments)
        except Exception as error:
            answer = False, " ".join(str(error).split())[:200] or type(error).__name__
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    serve()

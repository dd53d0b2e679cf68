"""Dewesoft (.d7d, .dxd, and packed as .d7z, .dxz), through the vendor's library in a process of its own."""

import atexit
import os
import pickle
import struct
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress
from functools import partial
from typing import IO, Any

from pipeline.arrays import NS, Floats
from pipeline.records.clock.axes import Regular, count_time, exact_step
from pipeline.records.clock.stamps import Instants
from pipeline.records.faults import Fault, Undecided
from pipeline.records.files.opening import read_at, size_of
from pipeline.records.formats import dewesoft_library
from pipeline.records.formats.decoded import (
    STAMPS,
    DecodedReader,
    Stream,
    channel_columns,
    nanoseconds,
    on_disk,
    require_library,
    stamped_axis,
)
from pipeline.records.names import some_of
from pipeline.records.settings import ReadSettings

PATIENCE = 30.0
"""Seconds that the library may take over one call, and as much again for each 100 MB of the file."""
_UNREADABLE = "it is damaged, cut short or still being written ({}). Let Dewesoft close or repair it."
_INDEX_AT, _PAGE_HEADER = 0x86, 32
_ENTRY = struct.Struct("<q8sqqi")
"""An entry's own place in the index, a stream's name, its first and last page, and the bytes that
are used of the last.
"""


class _LibraryProcess:
    def __init__(self) -> None:
        self.owner = os.getpid()
        self.process = subprocess.Popen(
            [sys.executable, "-P", dewesoft_library.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
        )
        try:
            self.call(4 * PATIENCE, "close")
        except Fault as fault:
            raise Undecided(
                f"Dewesoft's library does not load on this machine ({fault}). Export it as CSV."
            ) from None

    def call(self, patience: float, name: str, *arguments: object) -> Any:
        """After any failure the process is ended, as the library's memory may be spoilt."""
        assert self.process.stdin
        assert self.process.stdout
        watchdog = threading.Timer(patience, self.process.kill)
        watchdog.start()
        done, answer = False, "its library crashed or hung"
        try:
            with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
                pickle.dump((name, arguments), self.process.stdin)
                self.process.stdin.flush()
                done, answer = pickle.load(self.process.stdout)
        finally:
            watchdog.cancel()
            if not done:
                self.end()
        if not done:
            raise Fault(answer)
        return answer

    def end(self) -> None:
        self.process.kill()
        with suppress(OSError), self.process:  # closes its pipes and waits for it
            pass


_idle: list[_LibraryProcess] = []
"""Processes that wait for the next file, since starting one takes longer than reading most files."""


@atexit.register
def end_idle_processes() -> None:
    while _idle:
        if (library := _idle.pop()).owner == os.getpid():
            library.end()


def _library() -> _LibraryProcess:
    with suppress(IndexError):
        while True:
            if (library := _idle.pop()).owner == os.getpid() and library.process.poll() is None:
                return library
    return _LibraryProcess()


class Dewesoft(DecodedReader):
    def __init__(self, file: IO[bytes], settings: ReadSettings) -> None:
        super().__init__()
        require_library("dwdatareader", "Dewesoft")
        _refuse_cut(file)
        self.patience = PATIENCE * (1 + size_of(file) / 1e8)
        with ExitStack() as held:
            path = held.enter_context(on_disk(file, ".dxz" if read_at(file, 0, 2) == b"PK" else ".dxd"))
            self._library = _library()
            held.callback(self._release)
            self._add_channels(settings, *self._call("open", path))
            self._held = held.pop_all()

    def close(self) -> None:
        self._held.close()

    def _release(self) -> None:
        with suppress(Fault):
            self._call("close")
            _idle.append(self._library)

    def _call(self, name: str, *arguments: object) -> Any:
        try:
            return self._library.call(self.patience, name, *arguments)
        except Fault as fault:
            raise Fault(_UNREADABLE.format(fault)) from None

    def _add_channels(self, settings: ReadSettings, start: float, rate: float, channels: list[Any]) -> None:
        """A synchronous channel has a whole fraction of the rate, and is stamped only if storing paused."""
        self.start = nanoseconds(start, 10**6)
        columns = channel_columns(
            [channel["key"] for channel in channels], [channel["unit"] for channel in channels]
        )
        even: dict[tuple[int, Regular], list[Stream]] = {}
        stamped: dict[object, tuple[int, list[Stream]]] = {}
        left = {}
        for column, channel in zip(columns, channels, strict=True):
            if not (rows := channel.get("rows")):
                left[column.name] = "no samples" if rows == 0 else "no series that Dewesoft's library gives"
                continue
            key, synchronous, times = channel["key"], channel["synchronous"], channel["ends"]
            stream, (first, second, last) = Stream(column, partial(self._values, key)), times
            step = max(round((second - first) * rate), 1) / rate
            if synchronous and abs(last - first - (rows - 1) * step) < step / 2:
                axis = Regular(exact_step(step), self.start + nanoseconds(first, 1), "calendar")
                even.setdefault((rows, axis), []).append(stream)
            else:
                stamps = Stream(STAMPS, partial(self._stamps, key))
                stamped.setdefault((rows, times) if synchronous else key, (rows, [stamps]))[1].append(stream)
        for (rows, axis), streams in even.items():
            self.add_streams(streams, rows, axis)
        for rows, streams in stamped.values():
            self.add_streams(streams, rows, stamped_axis(settings))
        self.leave_out(left)
        if repeating := some_of((channel["key"] for channel in channels if channel.get("repeats")), 3):
            self.notes.append(f"where values came at the same time, the last was kept: {repeating}")

    def _values(self, key: str, begin: int, stop: int) -> Floats:
        values: Floats = self._call("read", key, begin, stop)[1]
        return values

    def _stamps(self, key: str, begin: int, stop: int) -> Instants:
        return Instants(count_time(self._call("read", key, begin, stop)[0], NS, self.start), True)


def _refuse_cut(file: IO[bytes]) -> None:
    """Refuse a file whose index lists pages beyond its end, which the library would read all the same."""
    head, size = read_at(file, _INDEX_AT, 16), size_of(file)
    if not head.startswith(b"___INDEX") or len(head) < 16:
        return
    page = read_at(file, min(int.from_bytes(head[8:], "little") + _PAGE_HEADER, size), 2048).ljust(
        2048, b"\0"
    )
    for stride in (45, 46):
        for at in range(4, len(page) - stride, stride)[: int.from_bytes(page[:4], "little")]:
            place, _, _, last, used = _ENTRY.unpack_from(page, at)
            if place != at:
                break
            if last + _PAGE_HEADER + used > size:
                raise Fault(_UNREADABLE.format(f"its index reaches beyond its {size:,} bytes"))

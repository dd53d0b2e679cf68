"""Workers that are copies of this process, so that they start with its imports and kernels.

Threads wait for each other wherever Python runs between two kernels, and fresh processes would each import
everything again.
"""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from pipeline.kernels.declarations import before_compiling

_IDLE_THREADS = ("zarr_io", "asyncio_")
"""Zarr's. They rest between its calls, and it starts new ones in a copy."""
_PR_SET_PDEATHSIG = 1
_inherited: list[Callable[[], Any]] = []

T = TypeVar("T")


def can_fork() -> bool:
    """A copy has only this thread, so a lock that another one holds would never be released."""
    own = threading.current_thread()
    others = (thread.name for thread in threading.enumerate() if thread is not own)
    return sys.platform == "linux" and all(name.startswith(_IDLE_THREADS) for name in others)


def forked_workers(workers: int) -> ProcessPoolExecutor | None:
    """None if the system allows no more processes, or has no shared memory for their queues."""
    before = set(multiprocessing.active_children())
    try:
        pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _serve, (os.getpid(),))
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # It counts idle threads.
            pool.submit(int)
    except (OSError, NotImplementedError):
        for started in set(multiprocessing.active_children()) - before:
            started.kill()
        return None
    return pool


@contextmanager
def in_copies(calls: Sequence[Callable[[], T]], workers: int) -> Iterator[Iterator[T]]:
    """The results in order, from workers that are forked for these calls, so that nothing is sent to them.

    Where there can be no such workers, each call is made here when its result is asked for.
    """
    _inherited[:] = calls
    pool = forked_workers(min(workers, len(calls))) if can_fork() else None
    _inherited.clear()
    try:
        yield pool.map(_call, range(len(calls))) if pool else (call() for call in calls)
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)


def _call(number: int) -> Any:
    return _inherited[number]()


def _serve(parent: int) -> None:
    """End with the run, however that ends, and leave Ctrl-C to it."""
    before_compiling.clear()  # What is left to compile is too little to announce, or to share out.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(1)

"""Dask's schedulers behind one call: run these functions, give back their results in order."""

import multiprocessing
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from pipeline.errors import FatigueError, suggest

T = TypeVar("T")

_LOCAL = ("threads", "processes", "sync")
_CONNECT_SECONDS = 20


@dataclass(frozen=True)
class Scheduler:
    get: Callable[[dict[Any, Any], list[Any]], Any]
    workers: int

    def run(self, calls: Sequence[Callable[[], T]]) -> list[T]:
        if not calls:
            return []
        name = f"fatigue-{uuid.uuid4().hex}"
        graph = {(name, index): (call,) for index, call in enumerate(calls)}
        return list(self.get(graph, list(graph)))


def _lost_workers(error: BaseException) -> FatigueError:
    return FatigueError(
        f"the workers were lost ({error or type(error).__name__}). What was committed is kept: check their "
        "memory, then run again to resume."
    )


@contextmanager
def _cluster(address: str) -> Iterator[Scheduler]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise FatigueError(
            "a scheduler address needs the 'distributed' extra: pip install '.[distributed]' in the checkout."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise FatigueError(
            f"{address}: no dask scheduler answers ({error}). Start `dask scheduler`, or correct the address."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise FatigueError(f"{address}: the scheduler has no workers. Start `dask worker`.") from None
        try:
            yield Scheduler(client.get, sum(client.nthreads().values()))
        except KilledWorker as error:
            raise _lost_workers(error) from None


@contextmanager
def open_scheduler(name: str = "threads", workers: int | None = None) -> Iterator[Scheduler]:
    """`name` is threads, processes, sync or a dask address. `workers` defaults to the usable cores."""
    from dask import local
    from dask.multiprocessing import get as get_in_processes
    from dask.system import CPU_COUNT

    if workers is not None and workers < 1:
        raise FatigueError(f"workers must be 1 or more, not {workers}.")
    workers = workers or CPU_COUNT
    if name == "sync":
        yield Scheduler(local.get_sync, 1)
    elif name == "threads":
        with ThreadPoolExecutor(workers) as threads:
            yield Scheduler(partial(local.get_async, threads.submit, workers), workers)
    elif name == "processes":
        with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
            try:
                yield Scheduler(partial(get_in_processes, pool=pool, chunksize=1), workers)
            except BrokenExecutor as error:
                raise _lost_workers(error) from None
    elif ":" in name:
        with _cluster(name) as scheduler:
            yield scheduler
    else:
        raise FatigueError(f"unknown scheduler '{name}'. {suggest(name, (*_LOCAL, 'tcp://HOST:PORT'))}")

"""Dask's schedulers behind one call: run these functions, give back their results in order."""

import multiprocessing
import sys
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from pipeline.errors import FatigueError, suggest
from pipeline.execution.compile_ahead import load_usual_kernels
from pipeline.execution.forked_workers import can_fork, forked_workers, in_copies
from pipeline.execution.memory import release_freed_memory
from pipeline.execution.worker_version import accepted, on_same_version

T = TypeVar("T")
_Get = Callable[[dict[Any, Any], list[Any]], Any]

_Here = Callable[[Sequence[Callable[[], Any]]], AbstractContextManager[Iterator[Any]]]

_LOCAL = ("auto", "threads", "processes", "sync")
_CONNECT_SECONDS = 20
_RETURN_SECONDS = 60
"""How long a run waits for a worker to come back once the last one has gone."""
_LOOK_SECONDS = 1.0
_MOST_WINDOWS_PROCESSES = 61


def in_turn(calls: Sequence[Callable[[], T]]) -> AbstractContextManager[Iterator[T]]:
    return nullcontext(call() for call in calls)


@dataclass(frozen=True)
class Scheduler:
    get: _Get
    workers: int
    run_here: _Here = in_turn
    """For calls that need this machine's files and this process's memory."""

    def run(self, calls: Sequence[Callable[[], T]]) -> list[T]:
        if not calls:
            return []
        name = f"fatigue-{uuid.uuid4().hex}"
        graph = {(name, index): (call,) for index, call in enumerate(calls)}
        return list(self.get(graph, list(graph)))


def _keep_freed_memory() -> None:
    """glibc hands freed memory back to the system, and pays for fresh pages at the next block's arrays.

    It keeps twice as much as the largest array that it has seen freed, if that was under 32 MB.
    """
    np.empty(30 << 20, np.uint8)


def _lost_workers(error: BaseException | str) -> FatigueError:
    return FatigueError(
        f"the workers were lost ({str(error) or type(error).__name__}). What was "
        "committed is kept: check their "
        "memory, then run again to resume."
    )


def _get_from_cluster(client: Any, graph: dict[Any, Any], keys: list[Any]) -> list[Any]:
    """Like `client.get`, which would use any worker that joins, and wait for ever when none is left."""
    futures = client.get({key: (on_same_version(call),) for key, (call,) in graph.items()}, keys, sync=False)
    return [accepted(*_awaited(client, future)) for future in futures]


def _awaited(client: Any, future: Any) -> Any:
    last_seen = time.monotonic()
    while time.monotonic() - last_seen < _RETURN_SECONDS:
        with suppress(TimeoutError):
            future.exception(timeout=_LOOK_SECONDS)
        if future.status in ("finished", "error", "cancelled"):
            return future.result()
        if client.nthreads():
            last_seen = time.monotonic()
    raise _lost_workers(f"none came back within {_RETURN_SECONDS} s")


@contextmanager
def _cluster(address: str) -> Iterator[Scheduler]:
    try:
        from distributed import Client, KilledWorker
        from distributed.comm.core import CommClosedError
    except ImportError:
        raise FatigueError(
            'a scheduler address needs the distributed extra: run pip install ".[distributed]" in the clone.'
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
            for reply in client.run(on_same_version(int), on_error="ignore").values():
                accepted(*reply)
            yield Scheduler(partial(_get_from_cluster, client), sum(client.nthreads().values()) or 1)
        except (KilledWorker, CancelledError, CommClosedError) as error:
            raise _lost_workers(error) from None


@contextmanager
def _in_processes(pool: ProcessPoolExecutor) -> Iterator[_Get]:
    from dask.multiprocessing import get

    try:
        yield partial(get, pool=pool, chunksize=1, optimize_graph=False)
    except BrokenExecutor as error:
        raise _lost_workers(error) from None
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _automatic(workers: int) -> Iterator[Scheduler]:
    """Threads for a little work. Copies of this process take over once there is more, if that is safe."""
    from dask import local

    forked: list[_Get] = []

    def get(graph: dict[Any, Any], keys: list[Any]) -> Any:
        if not forked and len(keys) > workers > 1 and can_fork():
            load_usual_kernels()
            if pool := forked_workers(workers):
                forked.append(stack.enter_context(_in_processes(pool)))
        if forked:
            return forked[0](graph, keys)
        if min(workers, len(keys)) == 1:
            return local.get_sync(graph, keys)
        with ThreadPoolExecutor(workers) as threads:
            return local.get_async(threads.submit, workers, graph, keys)

    @contextmanager
    def run_here(calls: Sequence[Callable[[], T]]) -> Iterator[Iterator[T]]:
        stack.close()  # The workers so far are copies of an earlier state.
        forked.clear()
        release_freed_memory()  # Each copy would keep it.
        load_usual_kernels()
        try:
            with in_copies(calls, workers) as results:
                yield results
        except BrokenExecutor as error:
            raise _lost_workers(error) from None

    with ExitStack() as stack:
        yield Scheduler(get, workers, run_here if workers > 1 else in_turn)


@contextmanager
def open_scheduler(name: str = "threads", workers: int | None = None) -> Iterator[Scheduler]:
    """`name` is auto, threads, processes, sync or a dask address. `workers` defaults to the usable cores."""
    from dask import local
    from dask.system import CPU_COUNT

    if workers is not None and workers < 1:
        raise FatigueError(f"workers must be 1 or more, not {workers}.")
    workers = workers or CPU_COUNT
    _keep_freed_memory()
    if name == "sync":
        yield Scheduler(local.get_sync, 1)
    elif name == "threads":
        with ThreadPoolExecutor(workers) as threads:
            yield Scheduler(partial(local.get_async, threads.submit, workers), workers)
    elif name == "processes":
        if sys.platform == "win32":
            workers = min(workers, _MOST_WINDOWS_PROCESSES)
        with _in_processes(ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))) as get:
            yield Scheduler(get, workers)
    elif name == "auto":
        with _automatic(workers) as scheduler:
            yield scheduler
    elif ":" in name:
        with _cluster(name) as scheduler:
            yield scheduler
    else:
        raise FatigueError(f"unknown scheduler '{name}'. {suggest(name, (*_LOCAL, 'tcp://HOST:PORT'))}")

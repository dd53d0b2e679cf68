"""A scheduler that starts with its first task, so that a night with nothing new does not import dask."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from functools import cached_property
from typing import Self, TypeVar

from pipeline.execution.schedulers import Scheduler, in_turn, open_scheduler

T = TypeVar("T")

_WORTH_COPIES = 8
"""Fewer channels are assessed sooner than the process is copied."""


class OnDemand(ExitStack):
    """Takes the arguments of `open_scheduler`. Any that may be refused are tried at once."""

    def __init__(self, name: str, workers: int | None) -> None:
        super().__init__()
        self._name, self._workers = name, workers

    def __enter__(self) -> Self:
        if self._name not in ("auto", "threads", "sync") or (self._workers is not None and self._workers < 1):
            self.started()
        return self

    @cached_property
    def _scheduler(self) -> Scheduler:
        return self.enter_context(open_scheduler(self._name, self._workers))

    def started(self) -> Scheduler:
        return self._scheduler

    @property
    def workers(self) -> int:
        return self._scheduler.workers

    def run(self, calls: Sequence[Callable[[], T]]) -> list[T]:
        return self._scheduler.run(calls)

    def run_here(self, calls: Sequence[Callable[[], T]]) -> AbstractContextManager[Iterator[T]]:
        return self._scheduler.run_here(calls) if len(calls) >= _WORTH_COPIES else in_turn(calls)

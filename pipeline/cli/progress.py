"""What a person or a log file sees of a run while it lasts."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TimeElapsedColumn

from pipeline.cli.output import plain, warn
from pipeline.errors import FatigueError
from pipeline.execution.progress import Listener

log = logging.getLogger("pipeline")
_REDRAW_SECONDS = 0.1


class _Bars(Listener):
    def __init__(self, bars: Progress, quiet: bool) -> None:
        self.bars, self.quiet, self.drawn = bars, quiet, 0.0
        self.stages: dict[str, TaskID] = {}

    def progress(self, stage: str, done: int, total: int) -> None:
        if total:
            if stage not in self.stages:
                self.stages[stage] = self.bars.add_task(stage)
            due = done == total or time.monotonic() > self.drawn + _REDRAW_SECONDS
            self.bars.update(self.stages[stage], completed=done, total=total, refresh=due)
            self.drawn = time.monotonic() if due else self.drawn

    def notice(self, text: str) -> None:
        log.info("%s", text)
        if not self.quiet:
            warn(text, "note", "cyan")


@contextmanager
def progress_bars(quiet: bool) -> Iterator[Listener]:
    """Bars on standard error, if that is a terminal. A thread to draw them would forbid forked workers."""
    console = Console(stderr=True)
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    hidden = quiet or not console.is_terminal
    with Progress(
        *columns, console=console, auto_refresh=False, transient=True, disable=hidden, redirect_stdout=False
    ) as bars:
        yield _Bars(bars, quiet)


class _OneLine(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return " ".join(plain(super().formatMessage(record)).plain.splitlines())


@contextmanager
def log_file(path: Path | None) -> Iterator[None]:
    """Append what the run logs, and the error that ends it, to `path`."""
    handler: logging.Handler = logging.NullHandler()
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        handler = logging.FileHandler(path, encoding="utf-8", errors="backslashreplace")
        handler.setFormatter(_OneLine("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%S%z"))
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    except Exception as error:
        log.error("%s", error, exc_info=not isinstance(error, FatigueError | OSError))
        raise
    finally:
        log.removeHandler(handler)
        handler.close()

"""Output files that appear whole or not at all."""

import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.errors import FatigueError

_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 1.0, 2.0)
"""Seconds between the attempts to replace a file that is held open."""
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")


def as_text(cell: object) -> object:
    """A leading apostrophe keeps a spreadsheet from taking a name for a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def csv_text(text: str) -> str:
    """A cell of CSV that stays one cell of text, whatever separator a spreadsheet expects."""
    quotes_doubled = str(as_text(text)).replace('"', '""')
    return text if text.isalnum() else f'"{quotes_doubled}"'


def replace_patiently(draft: Path, path: Path) -> None:
    """Give `draft` the name `path`, in one step.

    Windows refuses while a reader or a virus scanner holds either open, so a refusal is tried again for five
    seconds.
    """
    for pause in _PAUSES:
        try:
            draft.replace(path)
            return
        except PermissionError:
            time.sleep(pause)
    draft.replace(path)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a draft to write, which takes the place of `path` if all goes well."""
    if path.is_dir():
        raise FatigueError(f"{path}: this is a folder. Give the name of a file.")
    if path.exists() and not path.is_file():  # A pipe or a device is written to, never replaced.
        yield path
        return
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield draft
        replace_patiently(draft, path)
    finally:
        draft.unlink(missing_ok=True)

"""What a store calls its input files."""

import os
from collections.abc import Callable
from fnmatch import fnmatch
from functools import cache
from pathlib import Path

from pipeline.records.faults import without_password
from pipeline.records.files.listing import is_url

__all__ = ["is_named", "namer", "without_password"]


def is_named(name: str, pattern: str) -> bool:
    return name == pattern or fnmatch(name, pattern)


def namer(folder: Path) -> Callable[[str], str]:
    """Names that stay the same when a project is moved with its archive."""

    @cache
    def prefix(parent: str) -> str:
        if is_url(f"{parent}/"):
            return f"{without_password(parent)}/"
        try:
            relative = Path(os.path.relpath(parent or "/", folder)).as_posix()
        except ValueError:  # On another drive.
            relative = parent
        return "" if relative == "." else f"{relative}/"

    def name(path: str) -> str:
        inner, chain, archive = path.rpartition("::") if is_url(path) else ("", "", "")
        if chain:
            return f"{inner}::{name(archive)}"
        parent, _, last = path.replace(os.sep, "/").rpartition("/")
        return prefix(parent) + last

    return name

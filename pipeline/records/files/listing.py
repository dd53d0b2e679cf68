"""Which files a pattern names, and whether they have changed, without opening any."""

import fnmatch
import os
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from pipeline.arrays import NS
from pipeline.errors import FatigueError

Patterns = str | Path | Iterable[str | Path]
ZARR_MARKS = ("zarr.json", ".zgroup", ".zarray")
_NOT_RECORDS = (".", "~$")
_MAGIC = re.compile(r"[*?\[]")
_DIGITS = re.compile(r"(\d+)")
_SAME_DIGIT = str.maketrans("123456789", "0" * 9)


class Entry(NamedTuple):
    """A file or a Zarr store. Its size or its time (ns) changes when its content does."""

    path: str
    size: int
    modified: int


def is_url(path: str) -> bool:
    return "://" in path


def list_inputs(patterns: Patterns, base: Path = Path()) -> list[Entry]:
    """List each file that the paths, folders, globs and URLs name, once, in natural order (2 before 10)."""
    found: dict[str, Entry] = {}
    for pattern in map(str, [patterns] if isinstance(patterns, str | Path) else patterns):
        entries = _remote(pattern) if is_url(pattern) else _local(pattern, base)
        found.update({entry.path: entry for entry in entries})
    paths = sorted(found)
    if len(set("\0".join(paths).translate(_SAME_DIGIT).split("\0"))) > 1:
        paths.sort(key=natural_key)
    return [found[path] for path in paths]


def require_inputs(patterns: Patterns) -> list[str]:
    """Return the paths that the patterns name, in natural order. Each pattern must name some."""
    paths: set[str] = set()
    for pattern in [patterns] if isinstance(patterns, str | Path) else patterns:
        if not (entries := list_inputs(pattern)):
            raise FatigueError(f"{pattern}: there is no such file. Check the path.")
        paths.update(entry.path for entry in entries)
    return sorted(paths, key=natural_key)


def refuse_as_output(output: Path, patterns: Patterns) -> None:
    """Raise a FatigueError if writing `output` would destroy one of the input files."""
    if output.resolve() in {Path(path).resolve() for path in require_inputs(patterns)}:
        raise FatigueError(f"{output} is one of the files to read. Choose another name for the result.")


def store_files(path: str) -> Iterator[Entry]:
    """Yield every file of a Zarr store, by its path inside the store."""
    if is_url(path):
        import fsspec

        system, root = fsspec.core.url_to_fs(path)
        for name, info in system.find(root, detail=True).items():
            yield Entry(name[len(root) :].lstrip("/"), info["size"], _remote_time(info))
        return
    folders = [""]
    for folder in folders:
        for item in _scan(f"{path}/{folder}"):
            if item.is_dir():
                folders.append(f"{folder}{item.name}/")
            else:
                with suppress(FileNotFoundError):
                    status = item.stat()
                    yield Entry(folder + item.name, status.st_size, status.st_mtime_ns)


def natural_key(path: str) -> list[Any]:
    """Sorts numbers in names by their value."""
    parts: list[Any] = _DIGITS.split(path)
    parts[1::2] = map(int, parts[1::2])
    return parts


def _store(path: str) -> Entry:
    files = list(store_files(path))
    newest = max((file.modified for file in files), default=0)
    # The last digits change too when a chunk is replaced by an older one.
    mark = sum(file.modified // 1000 + file.modified for file in files) % 999_983
    return Entry(path, sum(file.size for file in files), newest + mark)


def _scan(folder: str) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as items:
            return list(items)
    except (FileNotFoundError, NotADirectoryError):
        return []


def _is_store(folder: str) -> bool:
    return any(Path(folder, mark).exists() for mark in ZARR_MARKS)


def _local(pattern: str, base: Path) -> list[Entry]:
    path = Path(os.path.normpath(base / Path(pattern).expanduser()))
    parts: list[str] = []
    # A name that exists is never a pattern: "run [2].csv".
    while not path.exists() and path != path.parent:
        parts.insert(0, path.name)
        path = path.parent
    if parts:
        return _walk(str(path), parts + ["*"] * (parts[-1] == "**"), set())
    if not path.is_dir():
        status = path.stat()
        return [Entry(str(path), status.st_size, status.st_mtime_ns)]
    return [_store(str(path))] if _is_store(str(path)) else _walk(str(path), ["**", "*"], set())


@cache
def _matcher(part: str) -> Callable[[str], object]:
    """Matches a name, and its extension in either case."""
    stem, dot, extension = part.rpartition(".")
    if dot and extension.isalnum() and _MAGIC.search(stem):
        part = stem + dot + "".join(f"[{letter.lower()}{letter.upper()}]" for letter in extension)
    return re.compile(fnmatch.translate(part)).match


def _walk(folder: str, parts: list[str], links: set[Path]) -> list[Entry]:
    deep = parts[0] == "**"
    part, *rest = parts[deep:]
    matches, found = _matcher(part), []
    for item in _scan(folder):
        name = item.name
        if name.startswith(_NOT_RECORDS) and not part.startswith(_NOT_RECORDS):
            continue
        if not item.is_dir():
            if not rest and matches(name) and not name.endswith(".tdms_index"):
                found.append(_file(item))
        elif _is_store(item.path):
            found += [_store(item.path)] if not rest and matches(name) else []
        elif not (item.is_symlink() and _seen(item.path, links)):
            found += _walk(item.path, rest, links) if rest and matches(name) else []
            found += _walk(item.path, parts, links) if deep else []
    return found


def _file(item: os.DirEntry[str]) -> Entry:
    try:
        status = item.stat()
    except OSError:  # a broken link is listed, so that reading it says what is wrong
        return Entry(item.path.removeprefix("./"), 0, 0)
    return Entry(item.path.removeprefix("./"), status.st_size, status.st_mtime_ns)


def _seen(link: str, links: set[Path]) -> bool:
    """Tell whether a link to a folder leads back to one above it, or where another link led."""
    target = Path(link).resolve()
    seen = target in links or Path(link).parent.resolve().is_relative_to(target)
    links.add(target)
    return seen


def _remote_time(info: Mapping[str, object]) -> int:
    for key in ("mtime", "LastModified", "last_modified", "updated", "ETag", "etag", "CRC", "created"):
        if (value := info.get(key)) is not None:
            if isinstance(value, datetime):
                value = value.timestamp()
            return int(value * NS) if isinstance(value, int | float) else zlib.crc32(str(value).encode())
    return 0


def _remote(pattern: str) -> list[Entry]:
    import fsspec

    _, chain, container = pattern.partition("::")
    try:
        system, root = fsspec.core.url_to_fs(pattern)
        found = system.glob(root, detail=True)
    except FileNotFoundError:
        return []
    except Exception as error:  # each file system has its own errors, and names the package it lacks
        raise FatigueError(f"{pattern}: cannot be listed ({error}). Check the URL.") from error
    entries = []
    for name, info in found.items():
        url = system.unstrip_protocol(name) + chain + container
        if info["type"] != "directory":
            if not name.rpartition("/")[2].startswith(_NOT_RECORDS):
                entries.append(Entry(url, info["size"] or 0, _remote_time(info)))
        elif any(system.exists(f"{name}/{mark}") for mark in ZARR_MARKS):
            entries.append(_store(url))
    return entries

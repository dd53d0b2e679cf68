"""Which files a pattern names, and whether they have changed, without opening any."""

import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from pipeline.errors import FatigueError
from pipeline.records.faults import ServerFault, without_password
from pipeline.records.files.pairs import join_pairs, pair_name
from pipeline.records.files.patterns import MAGIC, is_housekeeping, matcher
from pipeline.records.files.remote import describe, is_web, version_of, without_caches
from pipeline.records.files.remote_folders import RemoteFolders

Patterns = str | Path | Iterable[str | Path]
ZARR_MARKS = ("zarr.json", ".zgroup", ".zarray")
_WINDOWS = sys.platform == "win32"
_HERE = f".{os.sep}"
_DIGITS = re.compile(r"(\d+)")
_SAME_DIGIT = str.maketrans("123456789", "0" * 9)


class Entry(NamedTuple):
    """A file or a Zarr store. Its size or its time (ns) changes when its content does."""

    path: str
    size: int
    modified: int


def is_url(path: str) -> bool:
    return "://" in path


def is_folder(path: str) -> bool:
    return describe(path)["type"] == "directory" if is_url(path) else Path(path).is_dir()


def list_inputs(patterns: Patterns, base: Path = Path()) -> list[Entry]:
    """List each file that the paths, folders, globs and URLs name, once, in natural order (2 before 10)."""
    found: dict[str, Entry] = {}
    for pattern in map(str, [patterns] if isinstance(patterns, str | Path) else patterns):
        found.update({entry.path: entry for entry in _listed(pattern, base)})
    joined = join_pairs(found.values(), partial(_listed, base=Path()))
    found = {file[0]: file if isinstance(file, Entry) else Entry(*file) for file in joined}
    paths = sorted(found)
    if len(set("\0".join(paths).translate(_SAME_DIGIT).split("\0"))) > 1:
        paths.sort(key=natural_key)
    return [found[path] for path in paths]


def require_inputs(patterns: Patterns) -> list[str]:
    """Return the paths that the patterns name, in natural order. Each pattern must name some."""
    paths: set[str] = set()
    for pattern in [patterns] if isinstance(patterns, str | Path) else patterns:
        if not (entries := list_inputs(pattern)):
            raise FatigueError(f"{without_password(str(pattern))}: there is no such file. Check the path.")
        paths.update(entry.path for entry in entries)
    return sorted(paths, key=natural_key)


def refuse_as_output(output: Path, patterns: Patterns) -> None:
    """Raise a FatigueError if writing `output` would destroy one of the input files."""
    paths = require_inputs(patterns)
    paths += [other for name in map(pair_name, paths) if name for other in name.companions()]
    if output.exists() and output.resolve() in {Path(path).resolve() for path in paths}:
        raise FatigueError(f"{output} is one of the files to read. Choose another name for the result.")


def store_files(path: str) -> Iterator[Entry]:
    """Yield every file of a Zarr store, by its path inside the store."""
    if is_url(path):
        yield from _remote_store_files(RemoteFolders(path, deep=True), "")
        return
    folders = [""]
    for folder in folders:
        for item in _scan(f"{path}/{folder}"):
            if item.is_dir():
                folders.append(f"{folder}{item.name}/")
            else:
                with suppress(FileNotFoundError):
                    status = _status(item)
                    yield Entry(folder + item.name, status.st_size, status.st_mtime_ns)


def natural_key(path: str) -> list[Any]:
    """Sorts numbers in names by their value."""
    parts: list[Any] = _DIGITS.split(path)
    parts[1::2] = map(int, parts[1::2])
    return parts


def _store(path: str, content: Iterable[Entry]) -> Entry:
    files = list(content)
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
    if _is_store(folder := str(path)):
        return [_store(folder, store_files(folder))]
    return _walk(folder, ["**", "*"], set())


def _walk(folder: str, parts: list[str], links: set[Path]) -> list[Entry]:
    deep = parts[0] == "**"
    part, *rest = parts[deep:]
    matches, found = matcher(part, any_case=_WINDOWS), []
    for item in _scan(folder):
        wanted = matches(item.name)
        if not item.is_dir():
            if wanted and not rest:
                found.append(_file(item))
        elif not wanted and (not deep or is_housekeeping(item.name)):
            continue
        elif _is_store(item.path):
            found += [_store(item.path, store_files(item.path))] if wanted and not rest else []
        elif not (item.is_symlink() and _seen(item.path, links)):
            found += _walk(item.path, rest, links) if wanted and rest else []
            found += _walk(item.path, parts, links) if deep else []
    return found


def _status(item: os.DirEntry[str]) -> os.stat_result:
    """NTFS does not update a folder's entry for a file while a logger holds that file open."""
    return Path(item.path).stat() if _WINDOWS else item.stat()


def _file(item: os.DirEntry[str]) -> Entry:
    path = item.path.removeprefix(_HERE)
    try:
        status = _status(item)
    except OSError:  # a broken link is listed, so that reading it says what is wrong
        return Entry(path, 0, 0)
    return Entry(path, status.st_size, status.st_mtime_ns)


def _seen(link: str, links: set[Path]) -> bool:
    """Tell whether a link to a folder leads back to one above it, or where another link led."""
    target = Path(link).resolve()
    seen = target in links or Path(link).parent.resolve().is_relative_to(target)
    links.add(target)
    return seen


def _listed(pattern: str, base: Path) -> list[Entry]:
    pattern = without_caches(pattern)
    if not is_url(pattern):
        return _local(pattern, base)
    inner, chain, container = pattern.partition("::")
    if not chain or is_url(container):
        return _remote(pattern)
    archives = _local(container, base) or _local(container, Path.cwd())
    return [entry for archive in archives for entry in _remote(f"{inner}::{archive.path}")]


def _remote(pattern: str) -> list[Entry]:
    inner, chain, container = pattern.partition("::")
    scheme, _, path = inner.partition("://")
    parts = (path.partition("?")[0] if is_web(inner) else path).rstrip("/").split("/")
    # The first part is a host or a bucket, except in an archive.
    fixed = next((n for n, part in enumerate(parts) if MAGIC.search(part) and (n or chain)), None)
    try:
        if fixed is None:
            return _remote_path(pattern)
        top, parts = f"{scheme}://{'/'.join(parts[:fixed])}", parts[fixed:] + ["*"] * (parts[-1] == "**")
        folders = RemoteFolders(top + "/" * is_web(top) + chain + container, deep="**" in parts)
        return _walk_remote(folders, "", parts)
    except FileNotFoundError:
        return []
    except ServerFault as fault:
        raise FatigueError(f"{without_password(pattern)}: {fault}") from None
    except Exception as error:  # each file system has its own errors, and names the package it lacks
        raise FatigueError(
            without_password(f"{pattern}: cannot be listed ({error}). Check the URL.")
        ) from error


def _remote_path(url: str) -> list[Entry]:
    info = describe(url)
    folders = RemoteFolders(url, deep=True)
    if info["type"] != "directory":
        return [_remote_file(folders.url(""), info)]
    if _is_remote_store(folders, ""):
        return [_store(folders.url(""), _remote_store_files(folders, ""))]
    return _walk_remote(folders, "", ["**", "*"])


def _walk_remote(folders: RemoteFolders, folder: str, parts: list[str]) -> list[Entry]:
    deep = parts[0] == "**"
    part, *rest = parts[deep:]
    items = folders.items(folder)
    wanted = {
        item.place for item in items if item.place.rpartition("/")[2] == part or matcher(part)(item.name)
    }
    files = [item for item in items if item.place in wanted and not (item.is_folder or rest)]
    found = [_remote_file(folders.url(item.place), item.info) for item in folders.described(files)]
    for name, place, _ in (item for item in items if item.is_folder):
        if place not in wanted and (not deep or is_housekeeping(name)):
            continue
        if not _is_remote_store(folders, place):
            found += _walk_remote(folders, place, rest) if place in wanted and rest else []
            found += _walk_remote(folders, place, parts) if deep else []
        elif place in wanted and not rest:
            found.append(_store(folders.url(place), _remote_store_files(folders, place)))
    return found


def _remote_file(path: str, info: Mapping[str, Any]) -> Entry:
    return Entry(path, info.get("size") or 0, version_of(info))


def _is_remote_store(folders: RemoteFolders, folder: str) -> bool:
    return any(item.name in ZARR_MARKS for item in folders.items(folder))


def _remote_store_files(folders: RemoteFolders, folder: str) -> list[Entry]:
    files = folders.described(list(folders.files(folder)))
    return [_remote_file(file.place.removeprefix(folder).lstrip("/"), file.info) for file in files]

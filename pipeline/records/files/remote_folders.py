"""The folders behind a URL, listed afresh."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

from pipeline.records.faults import ServerFault
from pipeline.records.files.remote import connect, describe, is_web, patiently

_BUCKETS = ("s3", "s3a", "gs", "gcs", "abfs", "az")
"""These list a whole tree as quickly as one folder."""
_AT_ONCE = 8


class RemoteItem(NamedTuple):
    name: str
    place: str
    """Its path from the top folder, as a URL spells it."""
    info: dict[str, Any]

    @property
    def is_folder(self) -> bool:
        return bool(self.info["type"] == "directory")


class RemoteFolders:
    """The tree under the folder at `url`. With `deep`, all of it will be asked for."""

    def __init__(self, url: str, deep: bool) -> None:
        self._url, self._deep = url, deep and url.partition(":")[0] in _BUCKETS
        self._system, self._root = patiently(lambda: connect(url))
        self._system.invalidate_cache()
        self._known: dict[str, list[RemoteItem]] = {}
        typed, chain, container = url.partition("::")
        self._top, self._chain = self._system.unstrip_protocol(self._root), chain + container
        if urlsplit(typed).netloc not in self._top:  # fsspec leaves out the host and the login.
            self._top = typed

    def url(self, place: str) -> str:
        return (_joined(self._top, place) if place else self._top) + self._chain

    def items(self, folder: str) -> list[RemoteItem]:
        """List one folder, by its place."""
        if folder not in self._known:
            self._known[folder] = []
            with suppress(FileNotFoundError):
                self._enter(folder, patiently(lambda: self._list(folder)))
        return self._known[folder]

    def files(self, folder: str) -> Iterator[RemoteItem]:
        """Yield the files at any depth in a folder."""
        for item in self.items(folder):
            yield from self.files(item.place) if item.is_folder else [item]

    def described(self, files: list[RemoteItem]) -> list[RemoteItem]:
        """Give files their size and version. A web page of links has neither, so each file is asked."""

        def ask(item: RemoteItem) -> RemoteItem:
            with suppress(FileNotFoundError, ServerFault):  # Reading it will say what is wrong.
                return item._replace(info=describe(self.url(item.place)))
            return item

        if not is_web(self._url):
            return files
        with ThreadPoolExecutor(_AT_ONCE) as pool:
            return list(pool.map(ask, files))

    def _list(self, folder: str) -> Iterable[dict[str, Any]]:
        system, path = self._system, _joined(self._root, folder) if folder else self._root
        try:
            if self._deep:
                return list(system.find(path, detail=True).values())
            found: list[dict[str, Any]] = system.ls(path, detail=True)
            # fsspec gives an empty list for an FTP server's error, but does not remember that one.
            if self._url.startswith("ftp:") and not found and path not in system.dircache:
                raise ConnectionError("it did not list the folder")
        except FileNotFoundError:
            raise
        except Exception:
            self._system = connect(self._url)[0]
            raise
        return found

    def _enter(self, folder: str, found: Iterable[dict[str, Any]]) -> None:
        web, tree = is_web(self._url), defaultdict[str, dict[str, RemoteItem]](dict)
        top = _joined(_joined(self._root, folder), "").lstrip("/")
        for info in found:
            path = info["name"].lstrip("/")
            parts = [part for part in path.removeprefix(top).split("/") if part not in ("", ".")]
            if not path.startswith(top) or ".." in parts or (web and _leads_elsewhere(parts)):
                continue
            parent = folder
            for depth, part in enumerate(parts if self._deep else parts[:1], start=1):
                place, own = _joined(parent, part), info if depth == len(parts) else {"type": "directory"}
                tree[parent][part] = RemoteItem(unquote(part) if web else part, place, own)
                parent = place
        self._known |= {place: list(items.values()) for place, items in tree.items()}


def _joined(folder: str, name: str) -> str:
    return f"{folder}{name}" if not folder or folder.endswith("/") else f"{folder}/{name}"


def _leads_elsewhere(parts: list[str]) -> bool:
    """A page of links has some that sort it, or that lead to a place in it or to a mailbox."""
    return any(part.startswith(("?", "#", "mailto:", "javascript:")) for part in parts)

"""Files behind a URL. fsspec reaches them; this keeps its answers fresh, and tries again when a
server falters.
"""

import io
import re
import tempfile
import time
import traceback
import zlib
from collections.abc import Callable, Mapping
from datetime import datetime
from typing import IO, Any, TypeVar, cast

from pipeline.arrays import NS
from pipeline.records.faults import ServerFault, without_password

T = TypeVar("T")

PAUSES = (0.2, 1.0, 4.0)
"""Seconds between the attempts at a request."""
_BLOCK = 4 << 20
_CACHES = re.compile(r"(?<![^:])(?:simple|file|block)cache::")
_PASSING = {"ConnectionError", "TimeoutError", "gaierror", "error_temp"}
_PASSING |= {"ClientConnectionError", "ClientPayloadError"}
"""The errors of a bad moment, by name, since each file system's library is optional."""
_VERSIONS = (
    *("mtime", "LastModified", "last_modified", "updated", "ETag", "etag", "CRC", "created"),
    *("Last-Modified", "modify"),
)


def without_caches(url: str) -> str:
    """fsspec's caches go on giving the old content of a file that has grown, so they are left out."""
    return _CACHES.sub("", url)


def is_web(url: str) -> bool:
    return url.startswith(("http://", "https://"))


def _passing_fault(error: BaseException | None) -> str | None:
    """Describe an error of a bad moment. Raise a ServerFault for a refusal, and return None for any other."""
    if type(error).__name__ == "error_perm":
        raise ServerFault(f"the server refuses it ({error}). Check the URL and the login.") from None
    # fsspec calls any failure of a web server FileNotFoundError, and keeps the true one as its cause.
    while error is not None:
        if isinstance(status := getattr(error, "status", None), int) and status not in (404, 410):
            if status >= 500 or status in (408, 429):
                return f"HTTP {status}"
            raise ServerFault(
                f"the server refuses it (HTTP {status}). Check the URL and the login."
            ) from None
        modules = {frame.f_globals.get("__name__") for frame, _ in traceback.walk_tb(error.__traceback__)}
        hung_up = isinstance(error, EOFError) and "ftplib" in modules
        if hung_up or any(kind.__name__ in _PASSING for kind in type(error).__mro__):
            return without_password(str(error)) or "no answer"
        error = error.__cause__ or error.__context__
    return None


def patiently(request: Callable[[], T]) -> T:
    """Make a request, and again after a pause if the connection or the server failed."""
    for pause in (*PAUSES, 0):
        try:
            return request()
        except Exception as error:
            if (fault := _passing_fault(error)) is None:
                raise
        time.sleep(pause)
    raise ServerFault(
        f"the server failed {len(PAUSES) + 1} times ({fault}). Check the URL, or run again later."
    )


def connect(url: str) -> tuple[Any, str]:
    """Return the file system of a URL and the path in it, with what fsspec remembers of that path
    forgotten.
    """
    import fsspec

    system, path = fsspec.core.url_to_fs(url)
    system.invalidate_cache(path)
    return system, path


def version_of(info: Mapping[str, object]) -> int:
    """A number that changes with a file's content. Where the server tells nothing, it is new each time."""
    for key in _VERSIONS:
        if (value := info.get(key)) is not None:
            if isinstance(value, datetime):
                value = value.timestamp()
            return int(value * NS) if isinstance(value, int | float) else zlib.crc32(str(value).encode())
    return time.time_ns()


def describe(url: str) -> dict[str, Any]:
    """Ask for the type, size and version of one file or folder."""

    def ask() -> dict[str, Any]:
        system, path = connect(url)
        info = system.info(path) if path else {"type": "directory"}
        # A web server knows a folder only as a page of links.
        is_index = is_web(url) and info.get("mimetype") == "text/html" and system.ls(path)
        return {"type": "directory"} if is_index else dict(info)

    return patiently(ask)


class _PatientFile(io.RawIOBase):
    """A remote file that is opened afresh when a read fails."""

    def __init__(self, url: str) -> None:
        self._url, self._position = url, 0
        self._file: Any = None

    def _use(self, action: Callable[[Any], T]) -> T:
        def attempt() -> T:
            if (file := self._file) is None:
                # An archive's file system closes its files when it is collected, so it is kept.
                self._system, path = connect(self._url)
                file = self._system.open(path, block_size=_BLOCK)
            self._file = None
            result = action(file)
            self._file = file
            return result

        return patiently(attempt)

    def read(self, size: int = -1, /) -> bytes:
        def take(file: Any) -> bytes:
            file.seek(self._position)
            return bytes(file.read(size))

        content = self._use(take)
        self._position += len(content)
        return content

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        content = self.read(len(view))
        view[: len(content)] = content
        return len(content)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        size = self._use(lambda file: file.seek(0, io.SEEK_END)) if whence == io.SEEK_END else 0
        self._position = offset + (self._position if whence == io.SEEK_CUR else size)
        return self._position

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
        super().close()


def open_remote(url: str) -> IO[bytes]:
    """Open a URL as a seekable file. From a web server that cannot send parts, all of it is fetched."""
    file = _PatientFile(url)
    if is_web(url) and not _sends_parts(file):
        file.close()
        return _fetched(url)
    return cast(IO[bytes], file)


def _sends_parts(file: _PatientFile) -> bool:
    try:
        if file.seek(0, io.SEEK_END) > _BLOCK:
            file.seek(-1, io.SEEK_END)
        else:
            file.seek(0)  # The first request brings all of it.
        file.read(1)
        file.seek(0)
    except ValueError:
        return False
    return True


def _fetched(url: str) -> IO[bytes]:
    system, path = connect(url)
    copy = tempfile.TemporaryFile(prefix="fatigue-")  # noqa: SIM115

    def fetch() -> None:
        copy.seek(0)
        copy.truncate()
        system.get_file(path, copy)

    patiently(fetch)
    copy.seek(0)
    return copy

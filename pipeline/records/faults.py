"""What can be wrong with a file, and how the message comes to name it."""

import errno
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from pipeline.errors import FatigueError
from pipeline.findings import Code, Finding

_EXHAUSTED = (errno.ENOSPC, errno.EDQUOT, errno.EMFILE, errno.ENFILE, errno.ENOMEM)


class UnreadableFile(FatigueError):
    """A fault in one file. The other files of an archive can still be read."""

    def __init__(self, path: str, reason: str) -> None:
        super().__init__(path, reason)
        self.path = path
        self.reason = reason

    def __str__(self) -> str:
        return without_password(f"{self.path}: {self.reason}")


class NoSampleRate(FatigueError):
    """A file has no time, and no setting gives its rate."""


class Fault(Exception):
    """A fault in the file being read, perhaps in one `row` of the rows at hand."""

    def __init__(self, reason: str, row: int | None = None) -> None:
        super().__init__(reason)
        self.row = row


class Undecided(Fault):
    """The file can be read in more than one way, or not as the settings say: a setting must decide."""


class ServerFault(Exception):
    """A server refused a request or stayed out of reach, which says nothing about the file."""


def without_password(url: str) -> str:
    return re.sub(r"(?<=://)([^/:@]*):[^/]*@", r"\1@", url)


@contextmanager
def blame(path: str) -> Iterator[None]:
    """Turn whatever goes wrong while reading `path` into a message that names it."""
    try:
        yield
    except (FatigueError, MemoryError, ImportError):
        raise
    except Undecided as fault:
        raise FatigueError(f"{without_password(path)}: {fault}") from None
    except (Fault, ServerFault) as fault:
        raise UnreadableFile(path, str(fault)) from None
    except Exception as error:  # each format's library has its own ways to fail on a damaged file
        if _is_not_the_file(error):
            raise
        if isinstance(error, OSError) and error.strerror and error.errno:
            reason = f"{error.strerror}. Check the path and its permissions."
        elif isinstance(error, FileNotFoundError):
            reason = "the server does not have it. Check the URL."
        else:
            detail = " ".join(without_password(str(error)).split())[:200] or type(error).__name__
            reason = f"the file is damaged or cut short ({detail}). Copy or export it again."
        raise UnreadableFile(path, reason) from error


def _is_not_the_file(error: Exception) -> bool:
    """Tell whether the machine or the program failed. A run would skip a sound file that took the blame."""
    if isinstance(error, NameError) or (isinstance(error, OSError) and error.errno in _EXHAUSTED):
        return True
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)]
    packages = {name.partition(".")[0] for name in (type(error).__module__, *modules)}
    return bool(packages & {"numba", "llvmlite"}) or "pipeline.kernels.dispatcher" in modules


def reading_finding(place: str, note: str) -> Finding:
    """Make a finding of a reader's `note`. `place` names the file or the files that it is about."""
    remedy = "If that is not expected, check the file and the reading settings."
    return Finding.of(Code.READING, f"{without_password(place)}: {note}", remedy)


def quoted(cell: str | bytes) -> str:
    """Quote a cell for a message, shortened if it is long."""
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else cell
    return repr(text if len(text) <= 60 else text[:57] + "...")

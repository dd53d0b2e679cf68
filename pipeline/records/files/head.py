"""The first bytes of a file. Where it has no dates, only they tell if it grew or was written afresh."""

from contextlib import suppress

from pipeline.records.faults import Fault
from pipeline.records.files.opening import digest, open_bytes, read_at


def beginning(path: str, most: int = 1 << 16) -> tuple[int, int]:
    """Return the number and digest of a file's first bytes, or zeros for a folder or an unreadable file."""
    with suppress(OSError, EOFError, Fault), open_bytes(path) as file:
        content = read_at(file, 0, most)
        return len(content), digest(content=content)
    return 0, 0

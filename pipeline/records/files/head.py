"""How a file begins: all that tells a grown file with no dates from one that was written afresh."""

from contextlib import suppress

from pipeline.records.faults import Fault
from pipeline.records.files.opening import digest, open_bytes, read_at


def beginning(path: str, most: int = 1 << 16) -> tuple[int, int]:
    """The number and the digest of its first bytes; zeros for a folder or a file that cannot be read."""
    with suppress(OSError, EOFError, Fault), open_bytes(path) as file:
        content = read_at(file, 0, most)
        return len(content), digest(content=content)
    return 0, 0

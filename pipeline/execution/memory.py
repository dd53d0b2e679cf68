"""Handing freed memory back between the stages of a run."""

import ctypes
import sys
from contextlib import suppress


def release_freed_memory() -> None:
    """glibc keeps what a thread has freed for that thread, so the stages' peaks would otherwise add up."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)

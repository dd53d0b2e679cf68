"""What makes the command line start and end quickly. None of it is done to a program that imports us."""

import atexit
import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pipeline.cli.output import warn
from pipeline.kernels.collector import collector_paused
from pipeline.kernels.declarations import before_compiling

_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4
_MB = 1 << 20
_COMPILING = (
    "The numerical routines are being compiled for this computer, which can take half a minute. "
    "They are kept, so later runs do not wait."
)


def own_the_process() -> None:
    """Set up a process that runs one command and then ends."""
    gc.freeze()
    atexit.register(gc.freeze)  # Python would search all objects for garbage several times as it ends.
    before_compiling.append(_explain_the_wait)
    # Idle threads of OpenBLAS otherwise spin for a tenth of a second, at its import and after each product.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
    if sys.platform == "linux" and not any(name.startswith("MALLOC_") for name in os.environ):
        # glibc would hand each block's arrays back to the system, and pay for fresh pages at the next.
        with suppress(OSError, AttributeError):
            set_option = ctypes.CDLL(None).mallopt
            set_option(_M_MMAP_MAX, 0)
            set_option(_M_TRIM_THRESHOLD, 192 * _MB)


@contextmanager
def importing() -> Iterator[None]:
    """Surround a command's imports, whose objects then stay out of the garbage collector's searches."""
    with collector_paused():
        yield
        if gc.get_freeze_count():
            gc.freeze()


def compile_silently() -> None:
    with suppress(ValueError):
        before_compiling[before_compiling.index(_explain_the_wait)] = lambda _name: None


def _explain_the_wait(_name: str) -> None:
    compile_silently()
    warn(_COMPILING, "note", "cyan")

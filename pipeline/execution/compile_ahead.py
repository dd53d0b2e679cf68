"""Shortens the first run: a second process compiles the kernels that the run will need last.

numba compiles on one core. The run takes kernels as it meets them, this process works through
`usual_kernels.txt` from its end, and each finds the other's in the cache.
"""

import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from pipeline.kernels.collector import collector_paused
from pipeline.kernels.declarations import before_compiling

USUAL = Path(__file__).with_name("usual_kernels.txt")


def usual_kernels() -> dict[str, str]:
    """The full name and the signature of each kernel of an ordinary run, in the order of their first use."""
    lines = USUAL.read_text(encoding="utf-8").splitlines()
    return dict(line.split(" ", 1) for line in lines if not line.startswith("#"))


def dispatcher_of(name: str) -> Any:
    module, _, function = name.rpartition(".")
    return getattr(import_module(module), function).compiled


def compile_kernel(name: str, signature: str) -> None:
    from numba.core.sigutils import normalize_signature

    # The cache's key holds the signature as it is given, and a call gives it as a tuple of types.
    dispatcher_of(name).compile(normalize_signature(signature)[0])


def load_usual_kernels() -> None:
    """Take them from the cache, or else compile them."""
    with collector_paused():
        for name, signature in usual_kernels().items():
            compile_kernel(name, signature)


@contextmanager
def compiling_ahead(scheduler: str, workers: int | None) -> Iterator[None]:
    """Start the second process if one of the usual kernels proves to be missing and a core is free for it."""
    started: list[subprocess.Popen[bytes] | None] = []

    def start(name: str) -> None:
        if not started and name in usual_kernels() and dispatcher_of(name).stats.cache_path:
            from dask.system import CPU_COUNT

            started.append(_second_process() if min(workers or CPU_COUNT, CPU_COUNT) > 1 else None)

    before_compiling.append(start)
    try:
        if scheduler == "processes":  # Nothing here would learn that the workers are compiling.
            compile_kernel(*next(iter(usual_kernels().items())))
        yield
    finally:
        before_compiling.remove(start)
        for process in filter(None, started):
            process.terminate()
            process.wait()


def _second_process() -> subprocess.Popen[bytes] | None:
    """Its failure needs no message, because the run compiles whatever it does not find."""
    same_modules = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=same_modules,
        )
    except OSError:
        return None


if __name__ == "__main__":
    gc.set_threshold(200_000)
    for _name, _signature in reversed(usual_kernels().items()):
        compile_kernel(_name, _signature)

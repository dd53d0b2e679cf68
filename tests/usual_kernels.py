"""`python -m tests.usual_kernels` lists the kernels of the example afresh, for `compile_ahead.py`."""

import tempfile
from pathlib import Path

import pipeline
from pipeline.execution.compile_ahead import USUAL
from pipeline.kernels.compiler import Kernel
from tests.conftest import ROOT


def kernels_of_the_example(folder):
    """The signature with which each kernel is first called, by its full name."""
    from numba import typeof

    used, call = {}, Kernel.__call__

    def noting(self, *arguments):
        if (name := f"{self.__module__}.{self.__name__}") not in used:
            used[name] = (
                repr(tuple(map(typeof, arguments))).replace(", aligned=True", "").replace("bool", "b1")
            )
        return call(self, *arguments)

    Kernel.__call__ = noting
    try:
        pipeline.run(ROOT / "configs/platform-life.toml", store=folder / "example.zarr", workers=1)
    finally:
        Kernel.__call__ = call
    return used


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        lines = [f"{name} {signature}\n" for name, signature in kernels_of_the_example(Path(scratch)).items()]
    USUAL.write_text("".join(["# Written by `python -m tests.usual_kernels`.\n", *lines]), encoding="utf-8")

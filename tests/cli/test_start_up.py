"""What a run loads, and what it says and starts when kernels are missing from the cache."""

import os
import subprocess
import sys

import pytest

from pipeline.execution import compile_ahead
from pipeline.kernels.declarations import before_compiling
from tests.conftest import ROOT
from tests.usual_kernels import kernels_of_the_example

ONE_KERNEL = """
import sys
import numpy as np
from pipeline.cli import start_up
from pipeline.counting.pairing import _drop_unpaired
from pipeline.execution.compile_ahead import compile_kernel, usual_kernels
import pipeline.execution.run, pipeline.cli.summary_text
assert not {"numba", "pandas", "scipy", "dask", "xarray"} & set(sys.modules)
start_up.own_the_process()
if "quiet" in sys.argv:
    start_up.compile_silently()
    name = "pipeline.counting.pairing._drop_unpaired"
    compile_kernel(name, usual_kernels()[name])
for kind in sys.argv[1].split():
    assert _drop_unpaired(np.arange(3, dtype=kind), np.array([5, -1, 7], kind)) == 2
print("numba.np.linalg" in sys.modules)
"""


def test_the_wait_is_explained_once_and_only_when_a_kernel_is_compiled(tmp_path):
    def start(*arguments):
        done = subprocess.run(
            [sys.executable, "-c", ONE_KERNEL, *arguments],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
            cwd=ROOT,
            capture_output=True,
            text=True,
            check=True,
        )
        return done.stderr.count("being compiled"), done.stdout.strip()

    assert start("", "quiet") == (0, "True")
    assert start("int64") == (0, "False")  # It finds what was compiled ahead.
    assert start("int32 int16") == (1, "True")


@pytest.mark.filterwarnings("ignore::pipeline.FatigueWarning")
def test_the_kernels_that_are_compiled_ahead_are_those_that_a_run_uses(tmp_path):
    used, listed = kernels_of_the_example(tmp_path), compile_ahead.usual_kernels()
    assert listed.items() <= used.items(), "run `python -m tests.usual_kernels`"
    for name, signature in listed.items():
        dispatcher = compile_ahead.dispatcher_of(name)
        before = len(dispatcher.signatures)
        compile_ahead.compile_kernel(name, signature)
        assert len(dispatcher.signatures) == before, name


@pytest.mark.parametrize(("workers", "usual", "expected"), [(2, True, 1), (1, True, 0), (2, False, 0)])
def test_one_second_process_starts_for_a_usual_kernel_and_ends_with_the_run(
    monkeypatch, workers, usual, expected
):
    started, start = [], compile_ahead._second_process
    monkeypatch.setattr("dask.system.CPU_COUNT", 2)
    monkeypatch.setattr(compile_ahead, "_second_process", lambda: started.append(start()) or started[-1])
    with compile_ahead.compiling_ahead("threads", workers):
        for name in compile_ahead.usual_kernels() if usual else ["pipeline.curves.branches._follow"]:
            before_compiling[-1](name)
    assert [process.poll() is not None for process in started] == [True] * expected

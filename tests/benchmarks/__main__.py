"""`python -m tests.benchmarks [GROUP]...` prints each ratio beside its target."""

import argparse
import compileall
import warnings
from importlib import import_module

import pipeline

USUAL = ("logger_archives", "kernels")
LONG = ("whole_job", "scale", "store", "history")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument(
    "groups", nargs="*", metavar="GROUP", help=f"{' and '.join(USUAL)} by default; also {', '.join(LONG)}"
)
groups = parser.parse_args().groups or USUAL
# As pip does, and whatever PYTHONDONTWRITEBYTECODE says.
compileall.compile_dir(pipeline.__path__[0], quiet=1)
warnings.simplefilter("ignore", pipeline.FatigueWarning)
for group in groups:
    for row in import_module(f"tests.benchmarks.{group}").measure():
        print(row, flush=True)

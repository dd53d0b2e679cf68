"""`python -m tests.benchmarks [GROUP]...` prints each ratio beside its target."""

import argparse
from importlib import import_module

USUAL = ("logger_archives", "kernels")
LONG = ("whole_job", "scale", "store", "history")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument(
    "groups", nargs="*", metavar="GROUP", help=f"{' and '.join(USUAL)} by default; also {', '.join(LONG)}"
)
for group in parser.parse_args().groups or USUAL:
    for row in import_module(f"tests.benchmarks.{group}").measure():
        print(row, flush=True)

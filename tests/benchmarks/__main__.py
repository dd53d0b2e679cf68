"""`python -m tests.benchmarks [kernels] [whole_job] [scale] [store]` prints each ratio beside its target."""

import argparse
from importlib import import_module

GROUPS = ("kernels", "whole_job", "scale", "store")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(GROUPS)}; all by default")
for group in parser.parse_args().groups or GROUPS:
    for row in import_module(f"tests.benchmarks.{group}").measure():
        print(row, flush=True)

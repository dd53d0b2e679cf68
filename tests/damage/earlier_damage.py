"""Checks whose fingerprints and lives are pinned as version 0.1.0 gave them.

Run as a script with that version on the path, this prints the content of earlier_damage.json.
"""

import json
import math
import sys

from pipeline.damage.check import Check
from tests.curves.examples import EXAMPLES

MORE = [
    ("en1992-2", {"f_ck": 35, "alpha_cc": 1}),
    ("en1992-2", {"f_ck": 35, "alpha_cc": 0.85}),
    ("en1992-2", {"f_cd_fat": 20, "alpha_cc": 1}),
    ("en1992-2", {"f_ck": 80, "age": "1 year", "alpha_cc": 1}),
    ("fib-2010", {"f_ck": 80}),
    ("fib-2010", {"f_ck": 80, "age": "28 days"}),
    ("fib-2010", {"f_ck": 80, "beta_cc": 1.1}),
    ("fib-2010", {"f_ck": 52, "age": "1 year"}),
    *(("fib-2010", {"f_ck": 80, "age": "1 year", "cement": cement}) for cement in "RNS"),
    ("fib-1990", {"f_ck": 80, "age": "1 year"}),
    *(("en1992-bars", {"detail": detail}) for detail in ("bar", "welded", "coupler", "pretensioned")),
    ("dnv-c502-bars", {"detail": "bent"}),
    ("dnv-c502-bars", {"gamma_m": 1.1}),
    ("dnv-c502-bars", {"detail": "straight", "gamma_m": 1}),
    ("aas-jakobsen", {"f_cm": 45, "frequency_correction": True}),
    ("tno", {"f_ck": 42, "frequency_correction": "full", "load_factors": "tno"}),
]
CYCLES = [(-24, -8), (-9, -3), (0.2, 1.5), (0, 50), (0, 300)]


def pinned(check):
    """The fingerprint, and the log N of each of `CYCLES` at 0.1 Hz."""
    damage = check.assess(*zip(*CYCLES, strict=True), 1.0, 0.1).damage
    log_n = [round(-math.log10(one), 8) + 0.0 if one else None for one in damage]
    return {"fingerprint": json.loads(json.dumps(check.fingerprint())), "log_n": log_n}


if __name__ == "__main__":
    configs = [{"curve": name, **keys} for name, keys in EXAMPLES + MORE]
    lines = (json.dumps({"keys": keys, **pinned(Check.parse(keys))}) for keys in configs)
    sys.stdout.write("[\n" + ",\n".join(lines) + "\n]\n")

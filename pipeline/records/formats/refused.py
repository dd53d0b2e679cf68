"""Formats that are known but not read. Each is refused by its name, so that none is taken for a table."""

import re
from typing import IO

from pipeline.records.files.opening import read_at

_BY_HEAD = {
    rb"FORMAT[\0 ]{26}(?:BINARY|ASCII)": "MTS RPC III files are not read. Export the time history as CSV.",
    rb"(?:MDF {5}|UnFinMF )[234]\.": "ASAM MDF files are not read. Export the channels as CSV or Parquet.",
    rb"[\d \0]{6}[DRQM][ \0][ -~\0]{12}(?:[\x07\x08].|.[\x07\x08])|MS\x03|000001V[ *]010": (
        "miniSEED and SEED files are not read. Export the traces as CSV, in physical units."
    ),
    rb"\n\x02\0\0": (
        "K-NET and KiK-net binaries are not read. Export the record as CSV, with its scale factor applied."
    ),
    rb"\|imc3,": "imc's format 3 is not read. Save it in FAMOS format 2.",
    rb"\x80[\x02-\x05]": "a Python pickle is never loaded. Save it as Parquet.",
    rb"version https://git-lfs": "this is a Git LFS pointer, and not the file. Run `git lfs pull`.",
    rb'<\?xml|<!DOCTYPE|<html|\{"|\[\{': "XML, HTML and JSON are not read. Save the record as CSV.",
}
_SIMA = "SIMA's binary results (from RIFLEX and SIMO) are not read. Export them from SIMA as HDF5."


def refusal(file: IO[bytes], head: bytes, path: str) -> str | None:
    """Say why a file that begins with `head` is not read, if it is in one of these formats."""
    if b"\0" in head and re.search(r"(?i)\.(?:ts|tda)(?:$|::)", path):  # They have no mark but their name.
        return _SIMA
    length = int.from_bytes(head[:4], "little")
    if 8 <= length < 1 << 24 and length % 4 == 0 and read_at(file, 4 + length, 8) in (head[:4], 2 * head[:4]):
        return f"it holds Fortran records, each between two counts of its bytes. {_SIMA}"
    return next((reason for pattern, reason in _BY_HEAD.items() if re.match(pattern, head, re.DOTALL)), None)

"""What is settled of a channel's old blocks. It lies with the results, so that a night joins only the rest.

It can always be made again from the parts. Each of its two arrays holds one frame.
"""

import shutil
from pathlib import Path

import numpy as np

from pipeline.columns import Tables
from pipeline.store import frames
from pipeline.store.check_numbers import CheckNames, with_check_names, with_check_numbers
from pipeline.store.zarr_groups import DamagedStore, copy_node, read_array, read_metadata, write_array

_SHORT, _BETWEEN = "settled", "settled_between_blocks"


def write_settled(group: Path, tables: Tables, checks: CheckNames, grounds: str | None) -> None:
    """`grounds` is a digest of all that the tables were made from."""
    short = with_check_numbers(tables, checks)
    for name, own in ((_BETWEEN, {"between_blocks": short.pop("between_blocks")}), (_SHORT, short)):
        data = np.frombuffer(frames.encode(own, {}), np.uint8)
        write_array(group / name, data, (f"{name}_byte",), {"grounds": grounds})


def read_settled(group: Path, checks: CheckNames, between_blocks: bool) -> Tables:
    """The table `between_blocks` alone, which is long and seldom needed, or else all the others."""
    data = read_array(group / (_BETWEEN if between_blocks else _SHORT))[0]
    return with_check_names(frames.decode(data.tobytes()).tables, checks)


def take_over_settled(last: Path, group: Path, grounds: str) -> bool:
    """Copy it from the channel's `last` group of results, if that has it sound and on the same grounds."""
    try:
        if read_metadata(last / _SHORT)["attributes"].get("grounds") != grounds:
            return False
        for name in (_SHORT, _BETWEEN):
            copy_node(last / name, group / name)
    except DamagedStore:
        shutil.rmtree(group, ignore_errors=True)
        return False
    return True

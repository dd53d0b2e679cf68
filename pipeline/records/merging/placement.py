"""Where in time files go that do not say so themselves: those with no time, and load cases."""

from collections.abc import Callable, Iterable

import numpy as np

from pipeline.arrays import NS
from pipeline.config import Config
from pipeline.errors import FatigueError
from pipeline.inventory.file_index import Input
from pipeline.inventory.load_cases import Study
from pipeline.records.files.listing import natural_key


def end_to_end(inputs: list[Input]) -> dict[str, tuple[int, int]]:
    """The first row and shift of each file that must move for all to follow each other by name."""
    places, row, shift, step = {}, 0, 0, 0
    for item in sorted((item for item in inputs if item.pieces), key=lambda item: natural_key(item.name)):
        if item.step != step:
            row, shift, step = 0, shift + round(row * step / 1000), item.step
        if (row, shift) != (item.first_row, item.shift):
            if item.gone:
                raise FatigueError(
                    f"{item.name}: this file has gone, and the files before it have changed in length, so "
                    "its stored damage has lost its place. Put it back, or drop it with --forget FILE."
                )
            places[item.name] = (row, shift)
        row += item.rows
    return places


def lay_out_cases(
    config: Config, files: Iterable[Iterable[str]], placed: Callable[[str, int, int], Input]
) -> tuple[list[Input], Study]:
    """Give each file of each case blocks of its own, with its start-up time in spare blocks before them."""
    block = round(config.segmentation.block * NS)
    inputs, numbers, free = [], [], 0
    for number, (case, names) in enumerate(zip(config.cases.values(), files, strict=True)):
        skip = round(case.skip * NS)
        for name in names:
            own = placed(name, 0, 0)
            if not own.pieces or own.end - own.start <= skip:
                raise FatigueError(f"{name}: nothing is left of it after skip = {case.skip:g} s. Check both.")
            start = (free + skip // block + 3) * block
            item = placed(name, 0, start - own.start - skip)
            pieces = [(max(first, start), last, token) for first, last, token in item.pieces if last >= start]
            inputs.append(item._replace(pieces=pieces))
            numbers.append(number)
            free = item.end // block + 1
    return inputs, Study(config.cases, np.array([item.start for item in inputs]), np.array(numbers))

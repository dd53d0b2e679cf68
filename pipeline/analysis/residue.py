"""The ordered fold: blocks' rainflow residues joined into the cycles of the whole record."""

from itertools import pairwise

import numpy as np

from pipeline.analysis.cycle_table import Points, describe
from pipeline.analysis.period_damage import METHODS, WORST, Analysis, book
from pipeline.analysis.range_mean_matrix import COLUMNS, condense_by_method
from pipeline.arrays import Floats, Ints
from pipeline.columns import Table, Tables, concatenate, length, take
from pipeline.counting.rainflow import RainflowSettings, close_cycles, count_residue
from pipeline.inventory.load_cases import Study
from pipeline.kernels.simd import read_only


def _join(residue: Table, cuts: list[int], settings: RainflowSettings) -> tuple[Ints, Ints, Floats]:
    """The cycles among the open reversals, counting each stretch between `cuts` as a record of its own."""
    found = []
    for first, stop in pairwise(cuts):
        values = residue["value"][first:stop]
        closed = close_cycles(values, settings.engine)
        start, end, count = count_residue(values[closed.residue], settings.residue)
        found.append({"start": first + closed.start, "end": first + closed.end, "count": closed.count})
        found.append(
            {"start": first + closed.leave[start], "end": first + closed.residue[end], "count": count}
        )
    cycles = concatenate(found)
    return cycles["start"], cycles["end"], cycles["count"]


def _worst_of_all(worst: Table) -> Table:
    worst = take(worst, np.lexsort((worst["end"], -worst["damage"], worst["method"], worst["check"])))
    group = worst["check"] * len(METHODS) + worst["method"]
    return take(worst, np.arange(len(group)) - np.searchsorted(group, group) < WORST)


def fold(blocks: Tables, analysis: Analysis, study: Study | None = None) -> Tables:
    """Complete the tables of all a channel's blocks, in time order, with the cycles that blocks left open.

    Gives `periods`, and `worst` and `spectrum` if the blocks have them. With load cases the files are not
    joined, and the spectrum is that of one year.
    """
    periods, residue = dict(blocks["periods"]), blocks["residue"]
    cuts = [0, length(residue)]
    if study:
        cuts[1:1] = (np.flatnonzero(np.diff(study.file_at(residue["arrive"]))) + 1).tolist()
    arrive, leave = read_only(residue["arrive"], np.int64), read_only(residue["leave"], np.int64)
    points = Points(residue["value"], arrive, leave, residue["suspect"].astype(np.bool_))
    pairs = _join(residue, cuts, analysis.counting.rainflow)
    joined = book([describe(points, pairs, periods, analysis.counting, "rainflow")], analysis, "rainflow")
    for name, column in joined.sums.items():
        periods[name] = (np.maximum if name.endswith("largest_range") else np.add)(periods[name], column)
    if study:
        periods["weight"] = study.weights(periods)
    if not blocks["spectrum"]:
        return {"periods": periods}

    spectrum = dict(blocks["spectrum"])
    worst = {name: column for name, column in joined.worst.items() if name != "period"}
    rest = joined.cycles | {"method": np.full(length(joined.cycles), METHODS.index("rainflow"))}
    if study:
        first = np.searchsorted(periods["block"], spectrum["block"])
        spectrum["count"] = spectrum["count"] * periods["weight"][first]
        rest["count"] = rest["count"] * periods["weight"][rest["period"]]
    return {
        "periods": periods,
        "worst": _worst_of_all(concatenate([worst, blocks["worst"]])),
        "spectrum": condense_by_method(
            concatenate([{name: spectrum[name] for name in (*COLUMNS, "method")}, rest])
        ),
    }

"""The rainflow residues of a channel's blocks, joined in time order into the cycles of the whole record."""

from itertools import pairwise

import numpy as np

from pipeline.analysis.channel_job import ChannelJob
from pipeline.analysis.cycle_table import Points, Slots, tabulate_cycles
from pipeline.analysis.period_damage import WORST, sum_damage
from pipeline.analysis.period_table import PeriodTable, added_up, additive_sums, with_sums_added
from pipeline.analysis.range_mean_matrix import CYCLE_COLUMNS, condense_by_method
from pipeline.arrays import NS, Floats, Ints
from pipeline.columns import Table, Tables, concatenate, length, take
from pipeline.counting.methods import METHODS
from pipeline.counting.rainflow import RainflowSettings, close_cycles, count_residue
from pipeline.inventory.load_cases import LoadCases
from pipeline.kernels.simd import read_only


def join_residues(blocks: Tables, job: ChannelJob, cases: LoadCases | None = None) -> Tables:
    """Complete the tables of all a channel's blocks with the cycles that run from one block into another.

    Gives `periods` and, if the job has such detail, `worst`, `spectrum` and what `between_blocks` adds to
    the intervals. Gives nothing if there is no period.
    The files of load cases are not joined to each other, and their spectrum is that of one year.
    """
    if not length(blocks["periods"]):
        return {}
    periods, residue = PeriodTable(blocks["periods"]), blocks["residue"]
    cuts = [0, length(residue)]
    if cases:
        cuts[1:1] = (np.flatnonzero(np.diff(cases.file_at(residue["arrive"]))) + 1).tolist()
    arrive, leave = read_only(residue["arrive"], np.int64), read_only(residue["leave"], np.int64)
    points = Points(residue["value"], arrive, leave, residue["suspect"].astype(np.bool_))
    rates = periods.cycles("tno").cycles / np.maximum(periods.observed, 1 / NS)
    pairs = count_stretches(residue["value"], cuts, job.counting.rainflow)
    cells = np.unique(arrive // job.interval_ns) * job.interval_ns
    slots = Slots.of(periods.start, rates, np.maximum(cells, periods.start[0]))
    cycles = tabulate_cycles(points, slots, job.counting, 0, "rainflow", *pairs)
    joined = sum_damage([cycles], job, "rainflow")
    whole = with_sums_added(periods.columns, added_up(joined.sums, slots.start.searchsorted(periods.start)))
    if cases:
        whole["weight"] = cases.weights(periods.start, periods.observed)
    if not job.detail:
        return {"periods": whole}

    spectrum = {name: blocks["spectrum"][name] for name in (*CYCLE_COLUMNS, "method") if blocks["spectrum"]}
    rest = joined.cycles | {"method": np.full(length(joined.cycles), METHODS.index("rainflow"))}
    if cases and spectrum:
        first = np.searchsorted(periods.block, blocks["spectrum"]["block"])
        spectrum["count"] = spectrum["count"] * whole["weight"][first]
    if cases:
        rest["count"] = (
            rest["count"] * whole["weight"][periods.start.searchsorted(slots.period_start[rest["slot"]])]
        )
    sums = {name: joined.sums[name] for name in additive_sums(joined.sums)}
    between = {"start": cells} | added_up(sums, slots.start.searchsorted(cells))
    worst = _worst_of_all(concatenate([joined.worst, blocks["worst"]]), job)
    return {
        "periods": whole,
        "worst": worst,
        "between_blocks": between,
        "spectrum": condense_by_method(concatenate([spectrum, rest])),
    }


def count_stretches(
    reversals: Floats, cuts: list[int], settings: RainflowSettings
) -> tuple[Ints, Ints, Floats]:
    """The cycles among the open reversals, counting each stretch between `cuts` as a record of its own."""
    found = []
    for first, stop in pairwise(cuts):
        closed = close_cycles(values := reversals[first:stop], settings.engine)
        start, end, count = count_residue(values[closed.residue], settings.residue)
        found.append((first + closed.start, first + closed.end, closed.count))
        found.append((first + closed.leave[start], first + closed.residue[end], count))
    starts, ends, counts = zip(*found, strict=True)
    return np.concatenate(starts), np.concatenate(ends), np.concatenate(counts)


def _worst_of_all(worst: Table, job: ChannelJob) -> Table:
    order = np.lexsort((worst["end"], -worst["damage"]))
    method = worst["method"][order]
    of_check = [(worst["check"] == name)[order] for name in job.checks]
    return take(
        worst, np.concatenate([order[own & (method == m)][:WORST] for own in of_check for m in (0, 1)])
    )

"""The rainflow residues of a channel's blocks, joined in time order into the cycles of the whole record."""

from itertools import pairwise, product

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

SETTLED_TABLES = ("residue", "worst", "spectrum")
"""The tables of the earliest blocks that `settle` gives in short."""


def join_residues(
    blocks: Tables, job: ChannelJob, cases: LoadCases | None = None, settled: Tables | None = None
) -> Tables:
    """Complete the tables of all a channel's blocks with the cycles that run from one block into another.

    Gives `periods` and, if the job has such detail, `worst`, `spectrum` and what `between_blocks` adds to
    the intervals. Gives nothing if there is no period.
    The files of load cases are not joined to each other, and their spectrum is that of one year.

    What `settle` gave of the earliest blocks takes the place of their residue, worst cycles and spectrum.
    Its own `between_blocks` is left out; see `with_all_between`.
    """
    if not length(blocks["periods"]):
        return {}
    if settled:
        blocks = blocks | {name: concatenate([settled[name], blocks[name]]) for name in SETTLED_TABLES}
    periods, residue = PeriodTable(blocks["periods"]), blocks["residue"]
    cuts = [0, length(residue)]
    if cases:
        cuts[1:1] = (np.flatnonzero(np.diff(cases.file_at(residue["arrive"]))) + 1).tolist()
    found = _sum_cycles(periods, residue, count_stretches(residue["value"], cuts, job.counting.rainflow), job)
    whole = with_sums_added(periods.columns, found["sums"])
    if settled:
        early = slice(length(settled["sums"]))
        for name, own in with_sums_added(take(whole, early), settled["sums"]).items():
            if name in settled["sums"]:
                whole[name][early] = own
    if cases:
        whole["weight"] = cases.weights(periods.start, periods.observed)
    if not job.detail:
        return {"periods": whole}

    spectrum, rest = _matrix_rows(blocks["spectrum"]), found["cycles"]
    if cases and spectrum:
        first = np.searchsorted(periods.block, blocks["spectrum"]["block"])
        spectrum["count"] = spectrum["count"] * whole["weight"][first]
    if cases:
        rest["count"] = rest["count"] * whole["weight"][rest["period"]]
    return {
        "periods": whole,
        "worst": _worst_of_all(concatenate([found["worst"], blocks["worst"]]), job),
        "between_blocks": found["between_blocks"],
        "spectrum": condense_by_method(concatenate([spectrum, _matrix_rows(rest)])),
    }


def settle(blocks: Tables, job: ChannelJob) -> Tables:
    """Count the cycles that close among a record's earliest blocks, whatever follows them.

    Gives what they add to each period as `sums` and to the intervals as `between_blocks`, the `residue` that
    stays open, and the `worst` cycles and the `spectrum` of all these blocks.
    """
    if not length(blocks["periods"]):
        return {}
    residue = blocks["residue"]
    closed = close_cycles(residue["value"], job.counting.rainflow.engine)
    full, still_open = closed.count == 1, np.zeros(length(residue), np.bool_)
    # Half cycles come from runs of equal ranges, which are to be shortened only once.
    still_open[np.concatenate([closed.residue, closed.start[~full], closed.end[~full]])] = True
    pairs = closed.start[full], closed.end[full], closed.count[full]
    found = _sum_cycles(PeriodTable(blocks["periods"]), residue, pairs, job)
    spectrum = concatenate([_matrix_rows(blocks["spectrum"]), _matrix_rows(found.pop("cycles"))])
    return found | {
        "residue": take(residue, still_open),
        "worst": _worst_of_all(concatenate([found["worst"], blocks["worst"]]), job),
        "spectrum": condense_by_method(spectrum),
    }


def with_all_between(joined: Tables, settled: Tables) -> Tables:
    """The `joined` tables, with what both they and the `settled` ones add to each interval."""
    if not (joined and settled):
        return joined
    both = concatenate([settled["between_blocks"], joined["between_blocks"]])
    both = take(both, np.argsort(both["start"], kind="stable"))
    first = _changes(start := both.pop("start"))
    return joined | {"between_blocks": {"start": start[first]} | added_up(both, first)}


def _changes(rising: Ints) -> Ints:
    """Where each value first stands."""
    return np.flatnonzero(np.diff(rising, prepend=rising[:1] - 1))


def _matrix_rows(cycles: Table) -> Table:
    return {name: cycles[name] for name in (*CYCLE_COLUMNS, "method") if cycles}


def _sum_cycles(
    periods: PeriodTable, residue: Table, pairs: tuple[Ints, Ints, Floats], job: ChannelJob
) -> Tables:
    """The `cycles` between these pairs of reversals, the `worst` of them, and their sums by period and by
    interval."""
    arrive, leave = read_only(residue["arrive"], np.int64), read_only(residue["leave"], np.int64)
    points = Points(residue["value"], arrive, leave, residue["suspect"].astype(np.bool_))
    rates = periods.cycles("tno").cycles / np.maximum(periods.observed, 1 / NS)
    cells = np.sort(arrive // job.interval_ns, kind="stable") * job.interval_ns
    cells = cells[_changes(cells)]
    slots = Slots.of(periods.start, rates, np.maximum(cells, periods.start[0]))
    found = sum_damage([tabulate_cycles(points, slots, job.counting, 0, "rainflow", *pairs)], job, "rainflow")
    additive = {name: found.sums[name] for name in additive_sums(found.sums)}
    method = np.full(length(found.cycles), METHODS.index("rainflow"))
    period = periods.start.searchsorted(slots.period_start)[found.cycles["slot"]]
    return {
        "sums": added_up(found.sums, slots.start.searchsorted(periods.start)),
        "between_blocks": {"start": cells} | added_up(additive, slots.start.searchsorted(cells)),
        "worst": found.worst,
        "cycles": found.cycles | {"method": method, "period": period},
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
    found = []
    for name, method in product(job.checks, (0, 1)):
        rows = np.flatnonzero((worst["check"] == name) & (worst["method"] == method))
        if len(damage := worst["damage"][rows]) > WORST:
            rows = rows[damage >= np.partition(damage, -WORST)[-WORST]]
        found.append(rows[np.lexsort((worst["end"][rows], -worst["damage"][rows]))[:WORST]])
    return take(worst, np.concatenate(found))

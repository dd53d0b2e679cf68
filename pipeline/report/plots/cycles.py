"""The counted cycles: range-mean matrices and exceedance spectra."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm

from pipeline.arrays import Floats
from pipeline.columns import Table, length
from pipeline.counting.methods import METHODS, Method
from pipeline.report.plots import canvas
from pipeline.report.subject import Detail
from pipeline.report.wording import METHOD_NAMES, capital

NO_CYCLES = "No cycle was counted."
NO_CURVE = "The curve cannot be rebuilt from the store, so this is not drawn."

_RANGE_LABEL = "Record stress range (MPa)"
# No finer than the cells that each block's cycles are condensed on, or the matrix would show stripes.
_MEAN_BINS, _RANGE_BINS = 15, 18
_STEPS = 400


def _counted(subject: Detail) -> str:
    return "Cycles a year" if subject.cases else "Cycles"


def exceedance(ranges: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """A staircase: the weight of all cycles at or above a range, and that range, falling to zero.

    It holds the hundred largest ranges, and then a fine choice.
    """
    order = np.argsort(-ranges)
    levels = np.linspace(ranges.max(), ranges.min(), _STEPS)
    chosen = np.searchsorted(-ranges[order], -levels, "right") - 1
    kept = np.union1d(np.arange(min(len(order), 100)), chosen)
    sums, steps = np.cumsum(weights[order])[kept].repeat(2), ranges[order][kept].repeat(2)
    return np.append(0.0, sums), np.append(steps, 0.0)


def _ranges(cycles: Table) -> Floats:
    return np.asarray(cycles["max"] - cycles["min"], dtype=np.float64)


def matrix(subject: Detail) -> canvas.Drawing:
    """The cycles of both methods by range and mean, on one grid and one colour scale."""
    everything = subject.tables.tables["spectrum"]
    if not length(everything):
        return NO_CYCLES
    figure, row = canvas.panels(2, 2.6)
    largest, means = _ranges(everything).max(), (everything["min"] + everything["max"]) / 2
    reach = max(np.ptp(means), 0.1 * largest) * 0.501
    middle = (means.min() + means.max()) / 2
    edges = (
        np.linspace(middle - reach, middle + reach, _MEAN_BINS + 1),
        np.linspace(0, largest, _RANGE_BINS + 1),
    )
    grids = []
    for method in METHODS:
        cycles = subject.rows("spectrum", method)
        mean = (cycles["min"] + cycles["max"]) / 2
        grids.append(np.histogram2d(mean, _ranges(cycles), edges, weights=cycles["count"])[0].T)
    counts = np.concatenate([grid[grid > 0] for grid in grids])
    low, high = canvas.decades(counts.min(), counts.max())
    colours = LinearSegmentedColormap.from_list("cycles", ["#dbe6f1", "#5b8fc2", "#0d2540"])
    for axes, method, grid in zip(row, METHODS, grids, strict=True):
        mesh = axes.pcolormesh(
            *edges, np.ma.masked_equal(grid, 0), norm=LogNorm(low, high), cmap=colours, rasterized=True
        )
        axes.set_ylim(0, 1.03 * largest)
        canvas.label(axes, "Mean record stress (MPa)", _RANGE_LABEL, capital(METHOD_NAMES[method]))
    canvas.decade_ticks(
        canvas.colour_key(figure, mesh, f"{_counted(subject)} in the cell").ax.yaxis, low, high
    )
    return figure


def spectrum(subject: Detail) -> canvas.Drawing:
    """How many cycles exceed each range, and how much of the damage they do."""
    spectra = {
        own.method: rows for own in subject.both if length(rows := subject.rows("spectrum", own.method))
    }
    if not spectra:
        return NO_CYCLES
    figure, (left, right) = canvas.panels(2)
    totals = []
    for method, cycles in spectra.items():
        counts, ranges = exceedance(_ranges(cycles), cycles["count"])
        left.plot(counts, ranges, **canvas.method_line(method, method == subject.result.method))
        totals += [counts[counts > 0].min(initial=1.0), counts[-1]]
    canvas.log_x(left, min(totals), 1.1 * max(totals))
    top = 1.05 * _ranges(subject.tables.tables["spectrum"]).max()
    for axes in (left, right):
        axes.set_ylim(0, top)
    canvas.label(left, f"{_counted(subject)} of this range or more", _RANGE_LABEL, "Cycles")
    _draw_shares(right, subject, spectra)
    canvas.legend(figure)
    return figure


def _draw_shares(axes: Axes, subject: Detail, spectra: dict[Method, Table]) -> None:
    if subject.rebuilt is None:
        canvas.notice(axes, NO_CURVE)
        return
    for method, cycles in spectra.items():
        damage, ranges = exceedance(_ranges(cycles), subject.damage_of(subject.rebuilt, cycles))
        if damage[-1]:
            axes.plot(
                100 * damage / damage[-1],
                ranges,
                **canvas.method_line(method, method == subject.result.method),
            )
    if not axes.lines:
        canvas.notice(axes, "No cycle does damage.")
        return
    axes.set_xlim(-2, 102)
    canvas.label(axes, "Damage from this range or more (%)", _RANGE_LABEL, "Damage")

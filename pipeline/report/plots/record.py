"""The record's envelope, with its periods, gaps and worst cycles."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.arrays import NS, Floats, Ints, running_totals
from pipeline.columns import Table, length
from pipeline.report.plots import canvas
from pipeline.report.plots.canvas import GREY, INK
from pipeline.report.subject import Detail

_COLUMNS = 700
_MOST_BOUNDARIES = 80


def record(subject: Detail) -> Figure:
    """Load cases are laid end to end, without the empty time that the store keeps between their files."""
    figure, (axes,) = canvas.panels(height=2.5)
    periods, span = subject.tables.periods, subject.record.span
    knots = np.column_stack([periods.start, periods.end]).ravel()
    closed = running_totals(periods.end - periods.start)
    time = canvas.TimeAxis(axes, *(span or (0, int(closed[-1]))), subject.summary.calendar)

    def place(moments: Ints) -> Floats:
        return time(moments if span else np.interp(moments, knots, closed))

    column = float(np.ptp(axes.get_xlim())) / _COLUMNS
    pieces = _pieces(subject)
    x, low, high = _outline(
        place(pieces["start"]), place(pieces["end"]), pieces["min"], pieces["max"], column
    )
    axes.fill_between(
        x, low, high, color="#9db8d3", linewidth=0.4, rasterized=True, label="lowest to highest stress"
    )
    start, end = place(periods.start), place(periods.end)
    x, low, high = _outline(start, end, periods.mean, periods.mean, column)
    axes.fill_between(x, low, high, color=INK, linewidth=0.7, rasterized=True)
    axes.plot([], [], color=INK, linewidth=0.9, label="period mean")
    if 1 < len(start) <= _MOST_BOUNDARIES:
        across = axes.get_xaxis_transform()
        axes.vlines(
            start[1:], 0, 1, transform=across, color=GREY, lw=0.5, ls=(0, (3, 2)), label="period boundary"
        )
    if span:
        _draw_gaps(axes, time, subject, span, column)
    if length(worst := subject.rows("worst")):
        moments, stresses = _extremes(worst, pieces)
        axes.plot(place(moments), stresses, **canvas.WORST_CYCLES, clip_on=False)
    axes.grid(False, axis="x")
    canvas.label(axes, time.label + ", files end to end" * (not span), "Record stress (MPa)")
    canvas.legend(figure)
    return figure


def _pieces(subject: Detail) -> Table:
    """Start, end, min and max of the finest steps that the store has."""
    periods, envelope = subject.tables.periods, subject.tables.tables.get("envelope")
    if not envelope:
        return periods.columns
    period_end = periods.end[np.searchsorted(periods.start, envelope["start"], "right") - 1]
    return envelope | {"end": np.minimum(np.append(envelope["start"][1:], period_end[-1]), period_end)}


def _extremes(cycles: Table, pieces: Table) -> tuple[Ints, Floats]:
    """Both extremes of each cycle, at their times. The envelope tells their order, to within a step."""
    first, last = (np.searchsorted(pieces["start"], cycles[end], "right") - 1 for end in ("start", "end"))
    rising = (cycles["min"] >= pieces["min"][first]) & (cycles["max"] <= pieces["max"][last])
    stresses = np.where(rising, [cycles["min"], cycles["max"]], [cycles["max"], cycles["min"]])
    return np.append(cycles["start"], cycles["end"]), stresses.ravel()


def _outline(start: Floats, end: Floats, low: Floats, high: Floats, column: float) -> tuple[Floats, ...]:
    """Steps at least a `column` wide that lose no extreme, with NaN across each gap that is wider."""
    broken = np.append(True, start[1:] - end[:-1] > column)
    first = np.flatnonzero(broken | np.append(True, np.diff((start - start[0]) // column) > 0))
    x = np.column_stack([start[first], np.maximum.reduceat(end, first)]).ravel()
    steps = x, np.minimum.reduceat(low, first).repeat(2), np.maximum.reduceat(high, first).repeat(2)
    breaks = 2 * np.flatnonzero(broken[first])[1:]
    return tuple(np.insert(values, breaks, np.nan) for values in steps)


def _draw_gaps(
    axes: Axes, time: canvas.TimeAxis, subject: Detail, span: tuple[int, int], column: float
) -> None:
    """Each gap is shaded at its true width, and marked at the foot so that the shortest shows too."""
    periods = subject.tables.periods
    start, end = np.append(span[0], periods.end), np.append(periods.start, span[1])
    real = end - start > NS * np.append(periods.step[0], periods.step) / 2
    if not real.any():
        return
    left, right, across = time(start[real]), time(end[real]), axes.get_xaxis_transform()
    wide = right - left > column / 2
    bars = list(zip(left[wide], (right - left)[wide], strict=True))
    axes.broken_barh(bars, (0, 1), transform=across, color="#f3dfc8", linewidth=0, zorder=0, rasterized=True)
    nothing = np.zeros(len(left))
    x, foot, _ = _outline(left, right, nothing, nothing, column)
    axes.fill_between(
        x, foot, foot + 0.025, transform=across, color="#d9a05b", linewidth=0.6, rasterized=True, label="gap"
    )

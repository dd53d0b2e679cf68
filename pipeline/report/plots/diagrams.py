"""The cycles against the curve, at design stresses: the S-N and Goodman diagrams."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pipeline.arrays import Floats
from pipeline.columns import length
from pipeline.curves.base import Curve
from pipeline.report.plots import canvas
from pipeline.report.plots.canvas import COLOURS, GREY, INK, RED, TYPE
from pipeline.report.plots.cycles import NO_CYCLES, exceedance
from pipeline.report.subject import Detail
from pipeline.report.wording import number, power_of_ten, stated

_LIVES = {4: "-", 6: "--", 8: "-.", 10: ":"}
"""log N of the lines in the Goodman diagram, and their dashes."""
_LONGEST_LIFE = 12
_ENDLESS = 40.0
"""Stands for an unlimited log N, which cannot be drawn."""
_GRID = 240


def diagrams(subject: Detail) -> canvas.Drawing:
    """With a curve that cannot be rebuilt, the cycles alone."""
    cycles = subject.rows("spectrum")
    if not length(cycles):
        return NO_CYCLES
    figure, (left, right) = canvas.panels(2, 3.2)
    low, high = subject.design_stresses(cycles)
    curve = subject.rebuilt.sn if subject.rebuilt else None
    damage = subject.damage_of(subject.rebuilt, cycles) if subject.rebuilt else np.zeros(len(low))
    mean = float(np.average((low + high) / 2, weights=damage if damage.any() else high - low))
    largest = float((high - low).max())
    reach = largest if curve is None else max(largest, _range_at(curve, mean, 6.0, largest))
    _draw_sn(left, subject, curve, mean, 1.25 * reach)
    _draw_goodman(
        right, subject, curve, (min(low.min(), mean - reach / 2), max(high.max(), mean + reach / 2))
    )
    canvas.legend(figure)
    return figure


def _log_n(curve: Curve, mean: float, ranges: Floats) -> Floats:
    return np.minimum(curve.log_n(mean - ranges / 2, mean + ranges / 2), _ENDLESS)


def _range_at(curve: Curve, mean: float, log_n: float, otherwise: float) -> float:
    """The smallest range about `mean` that has at most this life."""
    ranges = np.geomspace(1e-2, 1e4, 600)
    reached = _log_n(curve, mean, ranges) <= log_n
    return float(ranges[reached.argmax()]) if reached.any() else otherwise


def _draw_sn(axes: Axes, subject: Detail, curve: Curve | None, mean: float, top: float) -> None:
    cycles, colour = subject.rows("spectrum"), COLOURS[subject.result.method]
    low, high = subject.design_stresses(cycles)
    counts, ranges = exceedance(high - low, cycles["count"])
    observed = "cycles of a year" if subject.cases else "cycles observed"
    axes.plot(counts, ranges, color=colour, linewidth=1.4, label=observed)
    scaled = f"cycles in {stated(subject.screening_years)} years" + " like the record" * bool(
        subject.result.climate
    )
    axes.plot(counts * subject.repeats, ranges, color=colour, lw=1, ls=(0, (4, 1.5)), label=scaled)
    described = subject.check.curve
    canvas.log_x(axes, 0.1, 10.0**_LONGEST_LIFE)
    axes.set_ylim(0, top) if described.material == "concrete" else canvas.log_y(axes, ranges[0] / 10, top)
    title = (
        "S-N diagram" if described.range_only or curve is None else f"S-N diagram at mean {number(mean)} MPa"
    )
    canvas.label(axes, "Cycles: to failure, or of this range or more", "Design stress range (MPa)", title)
    if curve is None:
        axes.text(
            0.98,
            0.98,
            "no curve to draw",
            transform=axes.transAxes,
            ha="right",
            va="top",
            size=TYPE,
            color=RED,
        )
        return
    levels = np.geomspace(axes.get_ylim()[0] or top / 500, axes.get_ylim()[1], 800)
    axes.plot(10 ** _log_n(curve, mean, levels), levels, color=INK, linewidth=1.4, label="curve at 1 Hz")
    low, high = subject.design_stresses(subject.rows("worst"))
    _mark_worst(axes, 10 ** np.minimum(curve.log_n(low, high), _ENDLESS), high - low)


def _mark_worst(axes: Axes, x: Floats, y: Floats) -> None:
    if len(x):
        axes.plot(x, y, **canvas.WORST_CYCLES)


def _draw_goodman(axes: Axes, subject: Detail, curve: Curve | None, stresses: tuple[float, float]) -> None:
    margin = 0.08 * (stresses[1] - stresses[0])
    limits = stresses[0] - margin, stresses[1] + margin
    if curve is not None:
        _draw_lives(axes, curve, np.linspace(*limits, _GRID))
    axes.plot(limits, limits, color=GREY, linewidth=0.6)
    low, high = subject.design_stresses(subject.rows("spectrum"))
    size = 2.5 if len(low) > 100 else 6.0
    axes.plot(
        low, high, ".", color=COLOURS[subject.result.method], ms=size, mew=0, label="cycles", rasterized=True
    )
    _mark_worst(axes, *subject.design_stresses(subject.rows("worst")))
    axes.set(xlim=limits, ylim=limits)
    canvas.label(axes, "Lowest design stress (MPa)", "Highest design stress (MPa)", "Goodman diagram")


def _draw_lives(axes: Axes, curve: Curve, stresses: Floats) -> None:
    """Lines of equal life, and the regions where the curve gives none."""
    low, high = np.meshgrid(stresses, stresses)
    cycle = low < high
    log_n = np.ma.masked_array(np.minimum(curve.log_n(low, np.maximum(low, high)), _ENDLESS), ~cycle)
    regions = (
        (~curve.covers(low, np.maximum(low, high)), "#e9e9e9", "outside the curve"),
        (log_n.data == 0, "#f6d9d6", "fails in one cycle"),
    )
    for inside, colour, name in regions:
        if (inside & cycle).any():
            axes.contourf(
                low, high, np.ma.masked_array(1.0 * inside, ~cycle), [0.5, 1.5], colors=[colour], zorder=0
            )
            axes.fill([], [], color=colour, label=name)
    keys = []
    for level, dashes in _LIVES.items():
        if log_n.min() < level < log_n.max():
            axes.contour(low, high, log_n, [level], colors=INK, linewidths=0.7, linestyles=dashes)
            keys.append(Line2D([], [], color=INK, lw=0.7, ls=dashes, label=f"N = {power_of_ten(level)}"))
    if keys:  # No cycle lies below the diagonal, so the key covers nothing there.
        axes.legend(
            handles=keys, loc="lower right", edgecolor="white", framealpha=1, fontsize=TYPE, labelcolor=INK
        )

"""TNO beside rainflow, period by period."""

import numpy as np
from matplotlib.axes import Axes

from pipeline.arrays import Floats
from pipeline.report.plots import canvas
from pipeline.report.plots.canvas import GREY
from pipeline.report.subject import Detail

_MOST_PERIODS = 2000
_DECADES = 8


def comparison(subject: Detail) -> canvas.Drawing:
    """The most damaging periods. The area of a dot grows with the period's damage."""
    tno, rainflow = subject.period_damage("tno"), subject.period_damage("rainflow")
    larger = np.maximum(tno, rainflow)
    both = np.flatnonzero((np.minimum(tno, rainflow) > 0) & (larger > larger.max() / 10**_DECADES))
    if not len(both):
        return "No period has damage by both methods."
    shown = both[np.argsort(larger[both])[-_MOST_PERIODS:]]
    figure, (left, right) = canvas.panels(2)
    tno, rainflow, weight = tno[shown], rainflow[shown], larger[shown] / larger.max()
    # A stray period that does next to no damage must not set the scales.
    ratios = rainflow / tno
    usual = np.r_[1.0, ratios[weight > 0.01], np.quantile(ratios, [0.01, 0.99])]
    limits = np.quantile(np.minimum(tno, rainflow), 0.01) / 1.3, larger[shown].max() * 1.3
    canvas.log_x(left, *limits)
    canvas.log_y(left, *limits)
    canvas.log_y(right, usual.min() / 1.2, usual.max() * 1.2)
    right.set_xlim(-0.03, 1.03)
    sizes = (4 if len(shown) > 200 else 12) + 50 * weight
    _dots(left, tno, rainflow, sizes)
    _dots(right, subject.tables.periods.irregularity[shown], ratios, sizes)
    left.plot(left.get_xlim(), left.get_xlim(), color=GREY, linewidth=0.8, label="equal damage")
    right.axhline(1, color=GREY, linewidth=0.8)
    canvas.label(left, "Damage by TNO counting", "Damage by rainflow counting", "Damage of each period")
    canvas.label(
        right, "Irregularity factor (1 = narrow band)", "Rainflow / TNO damage", "Ratio and bandwidth"
    )
    canvas.legend(figure)
    return figure


def _dots(axes: Axes, x: Floats, y: Floats, sizes: Floats) -> None:
    x, y = x.clip(*axes.get_xlim()), y.clip(*axes.get_ylim())
    dots = axes.scatter(x, y, sizes, color="#3d5166", alpha=0.55, linewidths=0, label="period")
    dots.set(rasterized=True, clip_on=False, in_layout=False)

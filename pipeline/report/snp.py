"""The S-N-P figure of a fitted test series."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from pipeline.arrays import Floats
from pipeline.life.fitting.fit import Fit
from pipeline.life.fitting.regression import Regression
from pipeline.life.miner_number import reliability_index
from pipeline.shown_figure import ShownFigure

_BLUE, _RED, _GREY = "#0072b2", "#d55e00", "#555555"
_STRESS = {
    "level": "Peak stress / static strength",
    "peak": "Peak stress (MPa)",
    "range": "Stress range (MPa)",
}


def snp_figure(fit: Fit, title: str = "") -> Figure:
    """The tests, the median curve with its bounds, lines of equal probability, the characteristic curve."""
    figure = ShownFigure(figsize=(8, 5), layout="constrained")
    axes = figure.add_subplot()
    for tests, marker, colour, label in (
        (fit.tests[~fit.tests.runout], "o", _GREY, "failure"),
        (fit.tests[fit.tests.runout], ">", _GREY, "run-out"),
        (fit.rejected, "x", _RED, "rejected"),
    ):
        if len(tests):
            life = 10**tests.log_life
            axes.plot(life, tests.stress_level, marker, color=colour, fillstyle="none", label=label, zorder=3)
    if fit.regression:
        _draw_curves(axes, fit, fit.regression)
    axes.set(xscale="log", xlabel="Equivalent life $N^{1-R}$ (cycles)", ylabel=_STRESS[fit.tests.measure])
    if fit.tests.measure == "range":
        axes.set(yscale="log", xlabel="Life $N$ (cycles)")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 1)))
    axes.set_title(title, parse_math=False)
    axes.grid(alpha=0.25)
    axes.legend(loc="upper right")
    return figure


def _draw_curves(axes: Axes, fit: Fit, regression: Regression) -> None:
    settings, tested = fit.settings, fit.informative.levels
    levels = np.linspace(0.96 * tested[-1], 1.04 * tested[0], 60)

    def cycles(log_life: Floats) -> Floats:
        return 10 ** np.clip(log_life, -3, 18)

    median = regression.line.log_life(levels)
    low, high = map(cycles, regression.median_bounds(levels, settings.confidence))
    confidence, probability = f"{100 * settings.confidence:g} %", 100 * settings.probability
    axes.plot(cycles(median), levels, color=_BLUE, label=f"median ({settings.model})")
    axes.fill_betweenx(
        levels, low, high, color=_BLUE, alpha=0.15, linewidth=0, label=f"its {confidence} bounds"
    )
    reach = reliability_index(settings.probability) * regression.scatter_at(levels)
    label = f"{probability:g} % and {100 - probability:g} % failed"
    axes.plot(cycles(median - reach), levels, color=_BLUE, linestyle="--", linewidth=1, label=label)
    axes.plot(cycles(median + reach), levels, color=_BLUE, linestyle="--", linewidth=1)
    characteristic = cycles(fit.line("characteristic").log_life(levels))
    axes.plot(characteristic, levels, color=_RED, label=f"characteristic ({confidence} confidence)")

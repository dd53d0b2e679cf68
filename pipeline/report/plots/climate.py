"""The way from the record to the long-term climate: the response of the stress, and the damage by state."""

import numpy as np
from matplotlib.axes import Axes

from pipeline.arrays import Floats
from pipeline.climate.extrapolation import ClimateBasis
from pipeline.report.plots import canvas
from pipeline.report.plots.canvas import COLOURS, GREY, INK, TYPE
from pipeline.report.subject import Detail

NO_CLIMATE = "The life does not rest on a climate."
_PALE, _AMBER = "#9db8d3", "#f3dfc8"


def _driver(basis: ClimateBasis) -> str:
    name = canvas.drawable(basis.by[0] + (f" ({basis.unit})" if basis.unit else ""), "Driving condition")
    return name.replace("$", r"\$")


def _shade_unseen(axes: Axes, basis: ClimateBasis) -> None:
    if basis.largest_observed is not None and (basis.largest_in_climate or 0) > basis.largest_observed:
        limits = axes.get_xlim()
        axes.axvspan(
            basis.largest_observed, limits[1], color=_AMBER, alpha=0.6, lw=0, zorder=0, label="not observed"
        )
        axes.set_xlim(limits)


def response(subject: Detail) -> canvas.Drawing:
    """The deviation of stress in each interval against the driving condition, with the fit."""
    tables, basis = subject.tables.tables, subject.result.climate
    if not basis or not (points := tables.get("response_points")):
        return "The driving condition is a category." if basis else NO_CLIMATE
    figure, (axes,) = canvas.panels(height=2.8)
    axes.plot(
        points["driver"],
        points["std"],
        ".",
        color=GREY,
        ms=2.5,
        mew=0,
        label="observed interval",
        rasterized=True,
    )
    if basis.method == "response" and (fit := tables.get("response_fit")):
        axes.plot(fit["driver"], fit["std"], color=INK, linewidth=1.4, label=f"fit ({basis.response_form})")
        axes.fill_between(
            fit["driver"], fit["low"], fit["high"], color=_PALE, lw=0, label="its 90 % interval"
        )
        axes.axvline(
            fit["driver"][0], color=GREY, linewidth=0.8, linestyle=":", label="start of the fitted range"
        )
    axes.set_xlim(
        min(0.0, points["driver"].min()), 1.03 * max(basis.largest_in_climate or 0, points["driver"].max())
    )
    axes.set_ylim(bottom=0)
    _shade_unseen(axes, basis)
    canvas.label(axes, _driver(basis), "Standard deviation of stress (MPa)")
    canvas.legend(figure)
    return figure


def climate(subject: Detail) -> canvas.Drawing:
    """Hours and damage a year by the driving condition, in the climate and as observed."""
    if not (basis := subject.result.climate):
        return NO_CLIMATE
    rows, (figure, (left, right)) = subject.rows("climate"), canvas.panels(2, 2.8)
    words = rows["driver"].dtype.kind == "U"
    x: Floats = np.arange(len(rows["driver"]), dtype=np.float64) if words else rows["driver"]
    width = 0.85 * (np.diff(x).min() if len(x) > 1 else 1.0)
    left.bar(x, rows["hours"], width, color=_PALE, label="climate")
    left.plot(
        x,
        np.where(rows["hours_observed"] > 0, rows["hours_observed"], np.nan),
        "o",
        color=INK,
        ms=2.5,
        label="as observed",
    )
    hours = np.append(rows["hours"], rows["hours_observed"])
    canvas.log_y(left, hours[hours > 0].min() / 1.5, hours.max())
    within = rows["damage"] - rows["damage_extrapolated"]
    right.bar(x, within, width, color=_PALE)
    right.bar(x, rows["damage_extrapolated"], width, within, color=COLOURS["rainflow"], label="extrapolated")
    right.plot(
        x, np.where(rows["hours_observed"] > 0, rows["damage_observed"], np.nan), "o", color=INK, ms=2.5
    )
    top = max(rows["damage"].max(), rows["damage_observed"].max())
    canvas.label(left, _driver(basis), "Hours a year", "The climate against the record")
    canvas.label(
        right, _driver(basis), canvas.from_zero(right, top, "Damage a year"), "Where the damage comes from"
    )
    for axes in (left, right):
        _shade_unseen(axes, basis)
        if words:
            names = [
                canvas.drawable(name, f"no. {place + 1}")
                for place, name in enumerate(rows["driver"].tolist())
            ]
            axes.set_xticks(x, names, size=TYPE, parse_math=False, rotation=0 if len(x) < 5 else 45)
    canvas.legend(figure)
    return figure

"""The look that all figures share. It is set on each figure: matplotlib's own settings are left alone."""

import math
import textwrap
from datetime import UTC
from functools import cache
from typing import TypedDict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import QuadMesh
from matplotlib.colorbar import Colorbar
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FixedLocator, Formatter, FuncFormatter, MaxNLocator, NullLocator

from pipeline.arrays import DAY, NS, Floats, Ints
from pipeline.report.wording import METHOD_NAMES, moment, power_of_ten, printable, stated, time_unit
from pipeline.shown_figure import ShownFigure

INK, GREY, FAINT, RED = "#1d2733", "#66707a", "#e3e6ea", "#b3261e"
COLOURS = {"tno": "#1f5c99", "rainflow": "#c8701a"}
TYPE = 8.0
"""Points. A figure is as wide as the text of an A4 page, so this is the size in print."""
Drawing = Figure | str
"""A figure, or the sentence that says why there is none."""

_WIDTH = 7.0
_LONGEST_NAME = 30
_LEGEND_LETTERS = 118
"""The width of a figure, in letters. A key with its spacing takes about seven."""


class LineStyle(TypedDict, total=False):
    """Keywords of `Axes.plot`."""

    label: str
    color: str
    zorder: int
    ls: str | tuple[float, tuple[float, float]]
    lw: float
    marker: str
    ms: float
    mew: float
    fillstyle: str


WORST_CYCLES = LineStyle(
    label="worst cycles", color=RED, zorder=5, ls="", marker="o", ms=4, mew=0.8, fillstyle="none"
)


class _Ticks(Formatter):
    """As many digits as tell the ticks apart, and none of their rounding error."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        low, high = self.axis.get_view_interval() if self.axis else (0.0, 1.0)
        span = abs(high - low)
        return stated(round(x, 4 - math.floor(math.log10(span))), 12 if span < 1e6 else 6)


def panels(columns: int = 1, height: float = 2.7) -> tuple[Figure, list[Axes]]:
    figure = ShownFigure(
        figsize=(_WIDTH, height), layout=ConstrainedLayoutEngine(wspace=0.05), facecolor="white"
    )
    row = [figure.add_subplot(1, columns, place + 1, facecolor="white") for place in range(columns)]
    for axes in row:
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[:].set(color=GREY, linewidth=0.6)
        axes.tick_params(labelsize=TYPE, color=GREY, labelcolor=INK, length=2.5, width=0.6)
        axes.grid(color=FAINT, linewidth=0.5)
        axes.set_axisbelow(True)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(_Ticks())
    return figure, row


def label(axes: Axes, x: str, y: str, title: str = "") -> None:
    axes.set_xlabel(x, size=TYPE, color=INK)
    axes.set_ylabel(y, size=TYPE, color=INK)
    axes.set_title(title, loc="left", y=1, size=TYPE, weight="bold", color=INK)


def legend(figure: Figure) -> None:
    """One key below all panels, where it covers no data."""
    entries = {
        text: handle
        for axes in figure.axes
        for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    fits = sum(len(text) + 7 for text in entries) <= _LEGEND_LETTERS
    if entries:
        figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=len(entries) if fits else math.ceil(len(entries) / 2),
            frameon=False,
            fontsize=TYPE,
            labelcolor=INK,
            columnspacing=1.1,
            handlelength=1.8,
        )


def notice(axes: Axes, text: str) -> None:
    """Words in place of a panel that has nothing to show."""
    axes.set_axis_off()
    lines = textwrap.fill(text, 44)
    axes.text(0.5, 0.5, lines, transform=axes.transAxes, ha="center", va="center", size=TYPE + 1, color=GREY)


def method_line(method: str, of_record: bool) -> LineStyle:
    """The style of a counting method's line. Dashes tell the two apart in grey print."""
    return {
        "color": COLOURS[method],
        "lw": 1.6 if of_record else 1.0,
        "ls": "-" if of_record else (0, (4, 1.5)),
        "label": METHOD_NAMES[method] + " (of record)" * of_record,
        "zorder": 3 + of_record,
    }


def decades(low: float, high: float) -> tuple[float, float]:
    """The whole decades that hold both values."""
    first = math.floor(math.log10(low))
    return 10.0**first, 10.0 ** max(math.ceil(math.log10(high)), first + 1)


def decade_ticks(axis: Axis, low: float, high: float) -> None:
    """Tick a logarithmic axis that runs from one power of ten to another."""
    first, last = round(math.log10(low)), round(math.log10(high))
    step = math.ceil((last - first) / 7)
    plain = first >= -3 and last <= 4
    ticks = [10.0**exponent for exponent in range(first, last + 1) if exponent % step == 0]
    if plain and last - first <= 2:
        ticks += [multiple * tick for tick in ticks[:-1] for multiple in (2, 5)]
    axis.set_major_locator(FixedLocator(sorted(ticks)))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(
        FuncFormatter(lambda value, _: stated(value) if plain else power_of_ten(round(math.log10(value))))
    )


def log_x(axes: Axes, low: float, high: float) -> None:
    axes.set_xscale("log")
    decade_ticks(axes.xaxis, *axes.set_xlim(decades(low, high)))


def log_y(axes: Axes, low: float, high: float) -> None:
    axes.set_yscale("log")
    decade_ticks(axes.yaxis, *axes.set_ylim(decades(low, high)))


def from_zero(axes: Axes, top: float, quantity: str) -> str:
    """Scale the y axis from 0. Gives its label, with the power of ten that keeps the ticks short."""
    axes.set_ylim(-0.02 * top, 1.06 * top) if top else axes.set_ylim(-0.02, 1)
    if not 1e-300 < top < 0.01:
        return quantity
    exponent = math.floor(math.log10(top))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: stated(value / 10.0**exponent)))
    return f"{quantity} (× {power_of_ten(exponent)})"


class TimeAxis:
    """The x axis of a record: dates in UTC, or its own clock in a fitting unit."""

    def __init__(self, axes: Axes, start: int, end: int, calendar: bool) -> None:
        end = max(end, start + NS // 1000)
        unit, seconds = time_unit((end - start) / NS)
        self._size = NS * (DAY if calendar else seconds)
        self._zero = 0.0
        self.label = f"Time ({unit})"
        if calendar:
            self._zero = _date_axis(axes)
            first, last = (str(np.datetime64(time, "ns"))[:10] for time in (start, end - 1))
            self.label = f"Time (UTC), {first}" + f" to {last}" * (last != first)
        elif abs(start) > end - start:
            self._zero = -(start // NS * NS) / self._size
            self.label = f"Time after {moment(start // NS * NS, calendar)} ({unit})"
        axes.set_xlim(*self(np.array([start, end])))

    def __call__(self, time: Ints | Floats) -> Floats:
        return self._zero + np.asarray(time / self._size, dtype=np.float64)


def _date_axis(axes: Axes) -> float:
    """Gives the axis value of the Unix epoch."""
    locator = AutoDateLocator(UTC, minticks=2, maxticks=6)
    formatter = ConciseDateFormatter(locator, UTC, show_offset=False)
    formatter.formats[5] = formatter.zero_formats[5] = "%H:%M:%S.%f"
    formatter.zero_formats[3] = "%d %b"
    axes.xaxis.set(major_locator=locator, major_formatter=formatter)
    return float(date2num(np.datetime64(0, "s")))


@cache
def _letters() -> frozenset[int]:
    return frozenset(get_font(findfont(FontProperties())).get_charmap())


def drawable(name: str, stand_in: str, longest: int = _LONGEST_NAME) -> str:
    """A user's name cut to fit, or `stand_in` if the font lacks a letter of it. Draw it without mathtext."""
    text = " ".join(printable(name).split())
    if not _letters().issuperset(map(ord, text)):
        return stand_in
    half = longest // 2
    return text if len(text) <= longest else f"{text[: half - 1]}…{text[-half:]}"


def name_rows(axes: Axes, names: list[str], room: int = 1) -> None:
    """One row for each name, the first at the top."""
    axes.set_yticks(range(len(names)), names, parse_math=False, usetex=False)
    axes.set_ylim(max(len(names), room) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0, pad=5)


def colour_key(figure: Figure, mesh: QuadMesh, quantity: str) -> Colorbar:
    key = figure.colorbar(mesh, ax=figure.axes, pad=0.02, aspect=7 * figure.get_figheight())
    key.ax.spines[:].set_visible(False)
    key.ax.tick_params(labelsize=TYPE, color=GREY, labelcolor=INK, length=2.5, width=0.6)
    key.set_label(quantity, size=TYPE, color=INK)
    return key

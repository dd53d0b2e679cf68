"""Stress against time around single events: the worst cycles, and an excerpt of the record."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.arrays import NS, Floats
from pipeline.columns import Table, length, take
from pipeline.execution.excerpt import Excerpt
from pipeline.execution.waveforms import EVENTS
from pipeline.report.plots import canvas
from pipeline.report.plots.canvas import COLOURS, GREY, RED
from pipeline.report.plots.monotone_line import monotone_line
from pipeline.report.subject import Detail
from pipeline.report.wording import moment

_LINE = COLOURS["tno"]


def _through_turning_points(axes: Axes, seconds: Floats, stress: Floats) -> None:
    """A smooth line that adds no extreme of its own."""
    if len(seconds) > 1:
        axes.plot(*monotone_line(seconds, stress), color=GREY, lw=0.7)
    axes.plot(seconds, stress, "o", color=_LINE, ms=2, label="stored turning points")


def waveforms(subject: Detail) -> canvas.Drawing:
    """A cycle whose reversals lie far apart is drawn at the one further from the mean."""
    points, worst = subject.tables.tables.get("waveforms"), take(subject.rows("worst"), slice(EVENTS))
    shown = [
        row
        for row in range(length(worst))
        if points and np.isin([worst["start"][row], worst["end"][row]], points["start"]).any()
    ]
    if not (points and shown):
        return "The store has no turning points of the worst cycles."
    figure, row_of_axes = canvas.panels(len(shown), height=2.1)
    for axes, row in zip(row_of_axes, shown, strict=True):
        ends = take(points, np.isin(points["start"], [worst["start"][row], worst["end"][row]]))
        centre = int(np.abs(ends["stress"] - np.median(points["stress"])).argmax())
        around = _around(points, ends, centre)
        time = ends["start"][centre]
        _through_turning_points(axes, (around["start"] - time) / NS, around["stress"])
        ends = take(ends, np.isin(ends["start"], around["start"]))
        axes.plot((ends["start"] - time) / NS, ends["stress"], **canvas.WORST_CYCLES)
        for level in (worst["min"][row], worst["max"][row]):
            axes.axhline(level, color=RED, lw=0.5, ls=(0, (3, 2)))
        title = f"{row + 1}. {moment(time, subject.summary.calendar)}"
        canvas.label(axes, "Time from then (s)", "Record stress (MPa)" * (row == shown[0]), title)
    canvas.legend(figure)
    return figure


def _around(points: Table, ends: Table, centre: int) -> Table:
    own = take(points, points["stretch"] == ends["stretch"][centre])
    place = int(own["start"].searchsorted(ends["start"][centre]))
    return take(own, slice(max(place - 12, 0), place + 13))


def excerpt_figure(excerpt: Excerpt) -> Figure:
    figure, (axes,) = canvas.panels(height=3.0)
    rows = excerpt.rows.assign(seconds=(excerpt.rows["time"] - excerpt.at) / NS)
    samples, points = rows[rows["kind"] == "sample"], rows[rows["kind"] != "sample"]
    if len(samples):
        stress = rows["stress"].where(rows["kind"] == "sample")
        axes.plot(
            rows["seconds"],
            stress,
            ".-" if len(rows) < 400 else "-",
            color=_LINE,
            lw=0.8,
            ms=2.5,
            label="samples",
        )
    for _, own in points.groupby((rows["kind"] == "sample").cumsum()):
        _through_turning_points(axes, own["seconds"].to_numpy(), own["stress"].to_numpy())
    for (flag, own), marker in zip(rows[rows["flag"] != ""].groupby("flag"), "xs^vD+*", strict=False):
        kept, dropped = own[own["stress"].notna()], own[own["stress"].isna()]
        axes.plot(kept["seconds"], kept["stress"], marker, color=RED, ms=4, fillstyle="none", label=flag)
        axes.plot(
            dropped["seconds"],
            [0.02] * len(dropped),
            marker,
            color=RED,
            ms=3,
            transform=axes.get_xaxis_transform(),
        )
    axes.axvline(0, color=GREY, lw=0.5, ls=(0, (3, 2)))
    axes.set_xlim(*((np.array(excerpt.span) - excerpt.at) / NS))
    names = [name for name in rows["file"].unique() if name]
    files = [canvas.drawable(name, "a file", 60 // min(len(names), 3)) for name in names]
    title = (
        f"{canvas.drawable(excerpt.channel, 'The channel')}, from "
        f"{', '.join(files[:3])}{' and others' * (len(files) > 3)}"
    )
    when = moment(excerpt.at, excerpt.calendar, decimals=3) + " UTC" * excerpt.calendar
    unit = canvas.drawable(excerpt.load_unit or "", "").replace("$", "")
    quantity = "Record stress (MPa)" if excerpt.load_unit is None else "Load" + f" ({unit})" * bool(unit)
    canvas.label(axes, f"Time from {when} (s)", quantity)
    axes.set_title(title, loc="left", size=canvas.TYPE, weight="bold", parse_math=False)
    canvas.legend(figure)
    return figure

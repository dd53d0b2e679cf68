"""All channels in one figure: their lives, and when they were observed."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from pipeline.report.contents import Contents
from pipeline.report.plots import canvas
from pipeline.report.plots.canvas import COLOURS, GREY, RED, TYPE
from pipeline.report.subject import Subject
from pipeline.report.wording import METHOD_NAMES
from pipeline.results.summary import Result

MOST_ROWS = 30
_ROW_HEIGHT = 0.155
_LIVES_SHOWN = (1e-4, 1e8)
"""Years. A life beyond them is drawn at the edge."""


def _rows(count: int) -> tuple[Figure, Axes]:
    figure, (axes,) = canvas.panels(height=1.0 + _ROW_HEIGHT * max(count, 3))
    return figure, axes


def _names(contents: Contents, subjects: list[Subject], names: list[str]) -> list[str]:
    """A name that cannot be drawn becomes its number in the table of results."""
    return [
        canvas.drawable(name, f"no. {contents.subjects.index(subject) + 1}")
        for subject, name in zip(subjects, names, strict=True)
    ]


def _is_finite(life: float | None) -> bool:
    return life is not None and 0 < life < math.inf


def _interval(subject: Subject) -> list[float]:
    result = subject.result
    ends = (
        (result.remaining_life_low_years, result.remaining_life_high_years)
        if isinstance(result, Result)
        else ()
    )
    return [end for end in ends if end is not None]


def lives(contents: Contents) -> Figure:
    """The remaining life of each channel and check, by both methods."""
    subjects = contents.subjects[:MOST_ROWS]
    figure, axes = _rows(len(subjects))
    finite = [subject for subject in subjects if _is_finite(subject.result.remaining_life_years)]
    years = [
        life for subject in finite for life in (subject.result.remaining_life_years, *_interval(subject))
    ]
    years += [subject.other.remaining_life_years for subject in finite]
    shown = np.clip([life for life in years if life and life < math.inf] or [2.0, 50.0], *_LIVES_SHOWN)
    canvas.log_x(axes, shown.min() / 1.1, shown.max() * 1.1)
    for row, subject in enumerate(subjects):
        if subject in finite:
            _draw_life(axes, row, subject, axes.get_xlim())
        else:
            _write_status(axes, row, subject.result.life_status.replace("remaining", "unlimited"))
    canvas.name_rows(axes, _names(contents, subjects, [subject.name for subject in subjects]))
    canvas.label(axes, "Remaining life (years)", "")
    canvas.legend(figure)
    return figure


def _write_status(axes: Axes, row: int, status: str) -> None:
    text = axes.text(0.01, row, status, transform=axes.get_yaxis_transform(), va="center", size=TYPE)
    text.set_color(RED if status in ("spent", "no data") else GREY)
    text.set_bbox({"color": "white", "pad": 0.5})


def _draw_life(axes: Axes, row: int, subject: Subject, limits: tuple[float, float]) -> None:
    for result in (subject.result, subject.other):
        method, life = result.method, result.remaining_life_years
        if life is None:
            continue
        place = float(np.clip(life, *limits))
        marker = "o" if place == life else "<" if life < place else ">"
        (dot,) = axes.plot(place, row, marker, color=COLOURS[method], ms=4.5, clip_on=False, zorder=3)
        dot.set_fillstyle("full" if result.of_record else "none")
        if place == life:
            dot.set_label(METHOD_NAMES[method] + " (of record)" * result.of_record)
    if interval := _interval(subject):
        axes.plot(np.clip(interval, *limits), [row, row], color=GREY, linewidth=1.2, label="90 % interval")


def coverage(contents: Contents) -> canvas.Drawing:
    """A strip for each channel, amber where it was not observed. Of very many, those with the most gaps."""
    if not len(contents.edges):
        return "Load cases have no time in common."
    firsts = {subject.result.channel: subject for subject in reversed(contents.subjects)}
    channels = contents.summary.channels
    shown = set(sorted(channels, key=lambda name: channels[name].coverage)[:MOST_ROWS])
    names = [name for name in channels if name in shown]
    figure, axes = _rows(len(names))
    edges = contents.edges
    time = canvas.TimeAxis(axes, int(edges[0]), int(edges[-1]), contents.summary.calendar)
    shares = [100 * contents.coverage.get(name, np.zeros(len(edges) - 1)) for name in names]
    colours = LinearSegmentedColormap.from_list("coverage", ["#b9741f", "#ecd3b0", "#c5d5e6"])
    rows = np.arange(len(names) + 1) - 0.5
    axes.grid(False)
    mesh = axes.pcolormesh(time(edges), rows, shares, cmap=colours, vmin=0, vmax=100, rasterized=True)
    axes.hlines(rows, *axes.get_xlim(), color="white", linewidth=2)
    canvas.name_rows(axes, _names(contents, [firsts[name] for name in names], names))
    canvas.label(axes, time.label, "")
    canvas.colour_key(figure, mesh, "Observed (%)").set_ticks([0, 50, 100])
    return figure

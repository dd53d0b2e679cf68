"""Damage around a ring, or by the direction of a rosette's plane."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.projections.polar import PolarAxes

from pipeline.counting.methods import METHODS
from pipeline.report.plots import canvas
from pipeline.report.plots.canvas import FAINT, GREY, INK, RED, TYPE
from pipeline.report.subject import Detail
from pipeline.report.wording import number


def polar(subject: Detail) -> canvas.Drawing:
    """Of the ring or rosette that the subject is an angle of."""
    if not (place := subject.record.section):
        return "This channel is no angle of a ring or a rosette."
    summary, check = subject.summary, subject.result.check
    angles = {
        name: own.section.angle
        for name, own in summary.channels.items()
        if own.section and (own.section.kind, own.section.name) == (place.kind, place.name)
    }
    results = {(own.channel, own.method): own.damage or 0.0 for own in summary.results if own.check == check}
    figure: Figure = canvas.panels(0, height=3.6)[0]
    axes = figure.add_subplot(projection="polar")
    assert isinstance(axes, PolarAxes)
    turns = (0, 180) if place.kind == "rosettes" else (0,)  # A plane has two opposite normals.
    around = np.radians([angle + turn for turn in turns for angle in angles.values()] + [0])
    top = max(results[name, method] for name in angles for method in METHODS) or 1.0
    for method in METHODS:
        damage = [results[name, method] for _ in turns for name in angles]
        axes.plot(
            around,
            np.append(damage, damage[0]) / top,
            **canvas.method_line(method, method == subject.result.method),
        )
    worst = max(angles, key=lambda name: results[name, subject.result.method])
    most = results[worst, subject.result.method]
    axes.plot(
        np.radians(angles[worst]),
        most / top,
        "o",
        color=RED,
        ms=4,
        zorder=6,
        label=f"worst: {angles[worst]:g}°, damage {number(most)}",
    )
    gauges = np.radians([angle + turn for turn in turns for angle in place.gauge_angles])
    axes.plot(gauges, np.full(len(gauges), 1.08), "s", color=INK, ms=4, clip_on=False, label="gauge")
    axes.set_ylim(0, 1.08)
    axes.set_yticks([0.5, 1], [number(top / 2), number(top)])
    axes.set_rlabel_position(angles[worst] + 100)
    axes.set_xticks(np.radians(np.arange(0, 360, 30)))
    axes.tick_params(labelsize=TYPE, labelcolor=INK)
    axes.grid(color=FAINT, linewidth=0.5)
    axes.spines["polar"].set(color=GREY, linewidth=0.6)
    canvas.legend(figure)
    return figure

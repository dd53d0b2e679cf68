"""When each channel was observed, and when its gauge was at fault."""

import numpy as np
from matplotlib.colors import LinearSegmentedColormap

from pipeline.findings import Code
from pipeline.report.contents import Contents
from pipeline.report.plots import canvas
from pipeline.report.plots.canvas import GREY, INK, RED
from pipeline.timestamps import Timestamp

_LABELLED_ROWS = 50
_FAULTS = {
    "dead_gauge": ("dead gauge", RED, "X"),
    "zero_jump": ("zero jump", "#6a3d9a", "D"),
    "drift": ("drift", "#1b7837", ">"),
    "gain_change": ("gain change", "#1f5c99", "s"),
    "noise": ("noise", "#8c510a", "P"),
}


def timeline(contents: Contents) -> canvas.Drawing:
    """A strip for each channel. Of very many, only those with something to see are named."""
    if not len(edges := contents.edges):
        return "Load cases have no time in common."
    channels = contents.summary.channels
    figure, (axes,) = canvas.panels(height=1.1 + 0.155 * np.clip(len(channels), 3, _LABELLED_ROWS))
    time = canvas.TimeAxis(axes, int(edges[0]), int(edges[-1]), contents.summary.calendar)
    shares = [contents.coverage.get(name, np.zeros(len(edges) - 1)) for name in channels]
    colours = LinearSegmentedColormap.from_list("coverage", ["#ecd3b0", "#dbe5ef"])
    rows, few = np.arange(len(channels) + 1) - 0.5, len(channels) <= _LABELLED_ROWS
    axes.grid(False)
    axes.pcolormesh(time(edges), rows, shares, cmap=colours, vmin=0, vmax=1, rasterized=True)
    axes.hlines(rows, *axes.get_xlim(), color="white", linewidth=2 if few else 0.4)
    for label, share in (("observed", 1.0), ("not observed", 0.0)):
        axes.fill_between([], [], color=colours(share), label=label)

    def mark(row: int, moments: list[Timestamp], label: str, colour: str, marker: str, width: float) -> None:
        at = time(np.array([own.ns for own in moments]))
        axes.plot(
            at, [row] * len(at), marker=marker, markevery=[0], color=colour, lw=width, ms=4.5, label=label
        )

    bursts = {
        name: own for own in contents.summary.findings if own.code == Code.BURST for name in own.channels
    }
    for row, (name, record) in enumerate(channels.items()):
        for fault in record.faults:
            mark(row, [fault.start, fault.end], *_FAULTS[fault.code], 1.5 if few else 0.8)
        for moment in filter(None, (bursts[name].start, bursts[name].end)) if name in bursts else ():
            mark(row, [moment], "first and last burst", INK, "*", 0)
        if record.retired:
            mark(row, [record.retired], "retired", GREY, "|", 0)
    named = [few or bool(own.faults) or name in bursts or not own.samples for name, own in channels.items()]
    names = [canvas.drawable(name, f"row {row + 1}") for row, name in enumerate(channels)]
    step = 1 if any(named) else len(names) // 20
    canvas.name_rows(
        axes, [own * (named[row] or (step > 1 and row % step == 0)) for row, own in enumerate(names)]
    )
    canvas.label(axes, time.label, "")
    canvas.legend(figure)
    return figure

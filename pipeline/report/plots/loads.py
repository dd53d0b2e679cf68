"""A load's equivalent loads through its record, or by the files of its load cases."""

import numpy as np
import pandas as pd

from pipeline.arrays import NS
from pipeline.report.contents import Contents
from pipeline.report.plots import canvas

_COLOURS = ("#1f5c99", "#c8701a", "#1b7837", "#6a3d9a")
_NAMED_FILES = 30


def equivalent_loads(contents: Contents, name: str) -> canvas.Drawing:
    summary, table = contents.summary, contents.load_rows
    rows = table[(table["name"] == name) & table["equivalent_load"].notna()] if len(table) else table
    if not len(rows):
        return "There is no equivalent load to draw."
    loads = [own for own in summary.loads if own.name == name]
    unit = canvas.drawable(loads[0].unit or "", "").replace("$", "")
    quantity = "Equivalent load" + f" ({unit})" * bool(unit)
    files = list(rows["file"].unique()) if summary.has_cases else []
    named = 0 < len(files) <= _NAMED_FILES
    figure, (axes,) = canvas.panels(height=1.1 + 0.17 * max(len(files), 3) if named else 2.5)
    span = summary.load_records[name].span
    time = canvas.TimeAxis(axes, *span, summary.calendar) if span else None
    for number, load in enumerate(loads):
        own = rows[rows["slope"] == load.slope]
        if time and span:
            first, last = (np.clip(_nanoseconds(own[key]), *span) for key in ("start", "end"))
            at = time(first + (last - first) // 2)
        else:
            at = np.asarray(pd.Index(files).get_indexer(own["file"]) + (not named), np.float64)
        colour, size, many = _COLOURS[number % len(_COLOURS)], own["equivalent_load"], len(own) > 500
        points = (size, at) if named else (at, size)
        axes.plot(
            *points,
            "o",
            color=colour,
            ms=1.2 if many else 3.5,
            rasterized=many,
            label=f"slope {load.slope:g}",
        )
        if not summary.settings["loads"][name][
            "reference_cycles"
        ]:  # Otherwise the whole is on another scale.
            line = axes.axvline if named else axes.axhline
            line(load.equivalent_load, color=colour, lw=0.9, ls="--", label=f"slope {load.slope:g}, in total")
    if named:
        canvas.name_rows(
            axes,
            [canvas.drawable("/".join(own.split("/")[-2:]), f"file {n + 1}") for n, own in enumerate(files)],
        )
        axes.set_xlim(0, 1.06 * rows["equivalent_load"].max() or 1)
        canvas.label(axes, quantity, "")
    else:
        quantity = canvas.from_zero(axes, rows["equivalent_load"].max(), quantity)
        canvas.label(axes, time.label if time else "File, in the order of the cases", quantity)
    canvas.legend(figure)
    return figure


def _nanoseconds(times: pd.Series) -> np.ndarray:
    return np.asarray(times * NS if times.dtype.kind == "f" else times.astype("int64"), np.int64)

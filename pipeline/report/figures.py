"""The figures of the report, as matplotlib objects."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from pipeline.errors import FatigueError, require_type, suggest
from pipeline.report.contents import Contents
from pipeline.report.plots import (
    climate,
    cycles,
    damage,
    diagrams,
    health,
    methods,
    overview,
    record,
    rings,
    waveforms,
)
from pipeline.report.plots.canvas import Drawing
from pipeline.report.plots.loads import equivalent_loads
from pipeline.report.subject import Detail
from pipeline.results.link import read_any
from pipeline.results.results_reader import ResultsReader
from pipeline.settings import load_key
from pipeline.shown_figure import NamedFigures

if TYPE_CHECKING:
    import xarray as xr

OF_STORE: dict[str, Callable[[Contents], Drawing]] = {
    "lives": overview.lives,
    "coverage": overview.coverage,
    "health": health.timeline,
}
OF_SUBJECT: dict[str, Callable[[Detail], Drawing]] = {
    "damage": damage.damage,
    "reliability": damage.reliability,
    "response": climate.response,
    "climate": climate.climate,
    "polar": rings.polar,
    "record": record.record,
    "waveforms": waveforms.waveforms,
    "matrix": cycles.matrix,
    "spectrum": cycles.spectrum,
    "curve": diagrams.diagrams,
    "comparison": methods.comparison,
}


def figures(
    store: "str | Path | xr.Dataset", channel: str | None = None, check: str | None = None
) -> dict[str, Figure]:
    """The report's figures of one channel and check; by default those with the shortest life.

    Args:
        store: The path of a result store, or the Dataset of `analyse`, `run`, `assess` or `open_results`.
        channel, check: Their names in the results.

    Returns:
        Figures under the keys damage, reliability, response, climate, polar, record, waveforms, matrix,
        spectrum, curve and comparison; and, of all channels, lives, coverage and health. The first six loads
        are under loads.NAME. One with nothing to show is left out. A notebook shows them by itself; save one
        with `savefig`.
    """
    require_type("channel", channel, str | None, "the name of a channel as text")
    require_type("check", check, str | None, "the name of a check as text")

    def read(results: ResultsReader) -> Contents:
        if channel is not None:
            return Contents.read(results, [channel])
        using = [name for name in results.summary.channels if check in results.summary.checks_of(name)]
        return Contents.read(results, using)

    contents = read_any(store, read)
    checks = dict.fromkeys(s.result.check for s in contents.subjects if channel in (None, s.result.channel))
    place = contents.results.place + ("" if channel is None else f", channel '{channel}'")
    if check is not None and check not in checks:
        raise FatigueError(f"{place}: there is no check '{check}'. {suggest(check, checks)}")
    subject = next((subject for subject in contents.detailed if check in (None, subject.result.check)), None)
    drawings: dict[str, Drawing] = {
        load_key(name): equivalent_loads(contents, name) for name in contents.drawn_loads
    }
    if subject is None and (channel or check or not drawings):
        raise FatigueError(f"{place}: there is no valid sample to draw. Choose another channel.")
    if subject:
        drawings |= {name: draw(subject) for name, draw in OF_SUBJECT.items()}
        drawings |= {name: draw(contents) for name, draw in OF_STORE.items()}
    return NamedFigures({name: figure for name, figure in drawings.items() if isinstance(figure, Figure)})

"""The figures of the report, as matplotlib objects."""

import os
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from pipeline.errors import FatigueError, suggest, type_name
from pipeline.report.contents import Contents
from pipeline.report.plots import climate, cycles, damage, diagrams, methods, overview, record, waveforms
from pipeline.report.plots.canvas import Drawing
from pipeline.report.subject import Detail
from pipeline.results.stored import StoredResults, read_results
from pipeline.shown_figure import NamedFigures

OF_STORE: dict[str, Callable[[Contents], Drawing]] = {"lives": overview.lives, "coverage": overview.coverage}
OF_SUBJECT: dict[str, Callable[[Detail], Drawing]] = {
    "damage": damage.damage,
    "reliability": damage.reliability,
    "response": climate.response,
    "climate": climate.climate,
    "record": record.record,
    "waveforms": waveforms.waveforms,
    "matrix": cycles.matrix,
    "spectrum": cycles.spectrum,
    "curve": diagrams.diagrams,
    "comparison": methods.comparison,
}


def figures(store: str | Path, channel: str | None = None, check: str | None = None) -> dict[str, Figure]:
    """The report's figures of one channel and check; by default those with the shortest life.

    Args:
        store: The path of a result store.
        channel, check: Their names in the config.

    Returns:
        Figures under the keys damage, reliability, response, climate, record, waveforms, matrix, spectrum,
        curve and comparison; and, of all channels, lives and coverage. One with nothing to show is left out.
        A notebook shows them by itself; save one with `savefig`.
    """
    if not isinstance(store, str | os.PathLike):
        raise FatigueError(f"store: give the path of a result store, not {type_name(store)}")

    def read(results: StoredResults) -> Contents:
        if channel is not None:
            return Contents.read(results, [channel])
        using = [name for name in results.summary.channels if check in results.summary.checks_of(name)]
        return Contents.read(results, using)

    contents = read_results(store, read)
    checks = dict.fromkeys(s.result.check for s in contents.subjects if channel in (None, s.result.channel))
    place = f"{store}" if channel is None else f"{store}, channel '{channel}'"
    if check is not None and check not in checks:
        raise FatigueError(f"{place}: there is no check '{check}'. {suggest(check, checks)}")
    subject = next((subject for subject in contents.detailed if check in (None, subject.result.check)), None)
    if subject is None:
        raise FatigueError(f"{place}: there is no valid sample to draw. Choose another channel.")
    drawings = {name: draw(subject) for name, draw in OF_SUBJECT.items()}
    drawings |= {name: draw(contents) for name, draw in OF_STORE.items()}
    return NamedFigures({name: figure for name, figure in drawings.items() if isinstance(figure, Figure)})

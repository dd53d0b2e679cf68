"""The report: one HTML file that holds its own style and figures, and no script."""

import base64
import os
from collections.abc import Sequence
from functools import partial
from inspect import getmembers, isfunction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from pipeline.damage.spectral import SPECTRAL_METHODS
from pipeline.errors import FatigueError, listed_names, require_type
from pipeline.output_file import replacing
from pipeline.report import assumptions, glossary, wording
from pipeline.report.contents import Contents
from pipeline.report.events import worst_cycles
from pipeline.report.figures import OF_STORE, OF_SUBJECT
from pipeline.report.findings import arrange_findings
from pipeline.report.plots.canvas import Drawing
from pipeline.report.plots.loads import equivalent_loads
from pipeline.report.plots.overview import MOST_ROWS
from pipeline.report.vector_images import SvgWriter
from pipeline.results.link import read_any

if TYPE_CHECKING:
    import xarray as xr
from pipeline.results.ranking import ranked_channels


def write_report(
    store: "str | Path | xr.Dataset",
    path: str | Path,
    *,
    channels: Sequence[str] = (),
    title: str | None = None,
) -> None:
    """Write the report as one HTML file, as `fatigue report` does.

    Args:
        store: The path of a result store, or the Dataset of `analyse`, `run`, `assess` or `open_results`.
        path: The file to write, whose name ends in .html. One that is there is replaced.
        channels: Those to draw figures of; by default the six checks with the shortest life, or three of over
            20.
            Every channel
            is in the tables.
        title: The name of the structure; by default that of the store.
    """
    require_type("path", path, str | os.PathLike, 'the name of a file, such as "report.html"')
    require_type("title", title, str | None, "text")
    path = Path(path).expanduser()
    if path.suffix.lower() not in ("", ".html", ".htm"):
        raise FatigueError(
            f"{path}: the report is HTML, so end its name in .html. A browser prints it to PDF."
        )
    chosen = listed_names("channels", channels)
    contents = read_any(store, lambda results: Contents.read(results, chosen))
    with replacing(path) as draft:
        draft.write_text(render(contents, title or contents.results.title), encoding="utf-8")


def render(contents: Contents, title: str) -> str:
    embedded = partial(_embedded, SvgWriter())
    pages = Environment(
        loader=PackageLoader("pipeline.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_finished,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # Each template is used once or so, and optimising it takes longer than it saves.
    )
    pages.filters |= dict(getmembers(wording, isfunction))
    pages.globals |= {
        "contents": contents,
        "summary": contents.summary,
        "assumptions": assumptions,
        "glossary": glossary,
        "methods": wording.METHOD_NAMES,
        "spectral_methods": SPECTRAL_METHODS,
        "most_rows": MOST_ROWS,
        "worst_cycles": lambda subject: worst_cycles(subject, contents.results).to_dict("records"),
        "overview": lambda name: embedded(OF_STORE[name](contents)),
        "load_drawing": lambda name: embedded(equivalent_loads(contents, name)),
        "drawing": lambda name, subject: embedded(OF_SUBJECT[name](subject)),
    }
    boxes, listed = arrange_findings(contents.summary.findings, ranked_channels(contents.summary))
    return pages.get_template("report.html").render(title=title, boxes=boxes, findings=listed)


def _finished(value: Any) -> Any:
    return wording.printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _embedded(as_svg: SvgWriter, figure: Drawing) -> str:
    """A figure as the address of an image, which keeps its styles and names apart from the page's."""
    if isinstance(figure, str):
        return figure
    return Markup("data:image/svg+xml;base64," + base64.b64encode(as_svg(figure)).decode())

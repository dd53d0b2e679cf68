"""Saves the figures of a report as SVG, with less work than `savefig` does."""

import io

from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_svg import FigureCanvasSVG, RendererSVG
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

_DPI = 200
"""Of the clouds of points and the grids, which are pictures within the vector figures."""
_POINTS_PER_INCH = 72
_NO_METADATA = dict.fromkeys(("Date", "Creator", "Format", "Type"))


class _MeasuringCanvas(FigureCanvasSVG):
    renderer: RendererSVG

    def get_renderer(self) -> RendererSVG:
        return self.renderer


class SvgWriter:
    """`savefig` draws a figure twice, the first time only to lay it out, and measures each text afresh."""

    def __init__(self) -> None:
        self._renderer = RendererSVG(1, 1, io.StringIO())  # It remembers the sizes of texts.

    def __call__(self, figure: Figure) -> bytes:
        """The figure keeps this layout afterwards."""
        canvas = _MeasuringCanvas(figure)
        canvas.renderer, figure.dpi = self._renderer, _POINTS_PER_INCH
        if layout := figure.get_layout_engine():
            for axes in figure.axes:
                if axes.name == "rectilinear" and axes.axison and axes.get_axes_locator() is None:
                    _pin_labels(figure, axes, self._renderer)
            layout.execute(figure)
            figure.set_layout_engine("none")
        figure.dpi, svg = _DPI, io.BytesIO()
        canvas.print_svg(svg, metadata=_NO_METADATA)  # type: ignore[no-untyped-call]
        return svg.getvalue()


def _pin_labels(figure: Figure, axes: Axes, renderer: RendererBase) -> None:
    """Fix the labels' distance from the axes, which the layout leaves alone but would measure at each
    step."""
    axes.spines[:].set_in_layout(False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.get_tightbbox(renderer)
        x, y = axis.label.get_position()
        if axis is axes.xaxis:
            x, y, right, up = x, 0, 0, y - axes.bbox.y0
        else:
            x, y, right, up = 0, y, x - axes.bbox.x0, 0
        axis.set_label_coords(x, y, offset_copy(axes.transAxes, figure, right, up, "points"))

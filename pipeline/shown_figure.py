"""Figures that a notebook shows by itself, with no pyplot and no `%matplotlib inline`."""

import re
from base64 import b64encode
from html import escape
from io import BytesIO

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.errors import FatigueError, faults_in, type_name
from pipeline.units import factor


class ShownFigure(Figure):
    """A matplotlib figure that shows as an image when it is the value of a cell."""

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


class NamedFigures(dict[str, Figure]):
    """A dict of figures that shows them all, each under its key."""

    def _repr_html_(self) -> str:
        return "".join(
            f'<p><b>{escape(name)}</b></p><img alt="{escape(name)}" '
            f'src="data:image/png;base64,{b64encode(figure._repr_png_()).decode()}">'
            for name, figure in self.items()
            if isinstance(figure, ShownFigure)
        )


def axes_for(ax: Axes | None) -> tuple[Figure, Axes]:
    """The user's axes with their figure, or else those of a new figure."""
    if ax is None:
        ax = ShownFigure(figsize=(6, 4), layout="constrained", facecolor="white").add_subplot()
        ax.grid(alpha=0.25)
    if not isinstance(ax, Axes):
        raise FatigueError(f"ax: give matplotlib Axes, not {type_name(ax)}")
    figure = ax.figure.figure
    assert figure is not None
    return figure, ax


def range_axes(axes: Axes, cycles: str, unit: str | None) -> float:
    """Label a diagram of ranges against cycles, and return what one `unit` is on its axis of ranges.

    Axes that hold such a diagram already keep their unit, so that a curve and cycles can be compared.
    """
    axes.set(xscale="log", xlabel=cycles if axes.get_xlabel() in ("", cycles) else "Cycles")
    if drawn := re.fullmatch(r"Range \((.+)\)", axes.get_ylabel()):
        with faults_in("ax"):
            return factor(unit or "MPa", drawn[1])
    axes.set_ylabel(f"Range ({unit})" if unit else "Range", parse_math=False)
    return 1.0

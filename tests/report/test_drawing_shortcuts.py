"""The report's quicker ways of drawing give what the libraries' own give."""

import io
import re

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

from pipeline.report.plots import canvas
from pipeline.report.plots.monotone_line import monotone_line
from pipeline.report.vector_images import SvgWriter


@pytest.mark.parametrize("size", [2, 3, 4, 40])
def test_the_line_through_turning_points_is_scipys_pchip(size):
    rng = np.random.default_rng(size)
    for _ in range(30):
        x, y = rng.uniform(0.05, 3, size).cumsum(), rng.integers(-4, 5, size).astype(float)
        fine, line = monotone_line(x, y)
        assert np.array_equal(fine[::12], x)
        assert line == pytest.approx(PchipInterpolator(x, y)(fine), abs=1e-11)


def two_panels():
    figure, (left, right) = canvas.panels(2)
    left.plot([0, 1000], [-12345, 6], label="line")
    canvas.label(left, "Time (s)", "Stress (MPa)", "Left")
    canvas.label(right, "Mean (MPa)", "Range (MPa)")
    canvas.colour_key(figure, right.pcolormesh(np.eye(3), rasterized=True), "Share")
    canvas.legend(figure)
    return figure


def coordinates(svg):
    shapes = " ".join(re.findall(r' (?:d|x|y|width|height|transform)="([^"]*)"', svg.decode()))
    return [float(number) for number in re.findall(r"-?[\d.]+", shapes)]


def test_a_figure_is_saved_as_savefig_saves_it():
    expected, as_svg = io.BytesIO(), SvgWriter()
    two_panels().savefig(expected, format="svg", dpi=200)
    for _ in range(2):
        assert coordinates(as_svg(two_panels())) == pytest.approx(coordinates(expected.getvalue()), abs=1e-3)

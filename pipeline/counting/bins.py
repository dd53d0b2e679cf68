"""Cycles summed in bins with stated edges, as labelled arrays. Damage never comes from these."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray as xr

from pipeline.arrays import Floats, Ints
from pipeline.errors import FatigueError
from pipeline.units import same_unit

_DEFAULT_BINS = 20
_MOST_CELLS = 10**7
_ROUNDING = 1e-9
"""A value this share of a bin from an edge is on it, so that 0.4 - 0.1 is in the bin that ends at 0.3."""


def binned(
    columns: Mapping[str, Floats], count: Floats, bins: Any, width: Any, unit: str | None
) -> xr.DataArray:
    """Sum `count` over one dimension for each column. `bins` and `width` may be pairs for two columns."""
    if bins is not None and width is not None:
        raise FatigueError("give bins or width, not both")
    names, units = list(columns), {"units": unit} if unit else {}
    both = np.concatenate(list(columns.values()))
    # As a coordinate the unit also reaches a DataFrame, which would otherwise be read as MPa.
    coords: dict[str, Any] = {} if unit is None or same_unit(unit, "MPa") else {"unit": unit}
    places = []
    for name, own_bins, own_width in zip(names, _each(bins, names), _each(width, names), strict=True):
        edges = _edges(name, both if name in ("from", "to") else columns[name], own_bins, own_width)
        places.append(_places(name, columns[name], edges))
        coords[name] = (name, (edges[:-1] + edges[1:]) / 2, units)
        coords |= {f"{name}_lower": (name, edges[:-1], units), f"{name}_upper": (name, edges[1:], units)}
    shape = [len(coords[name][1]) for name in names]
    _require_few(math.prod(shape))
    sums = np.bincount(np.ravel_multi_index(places, shape), count, math.prod(shape)).astype(np.float64)
    return xr.DataArray(sums.reshape(shape), coords, names, name="count", attrs={"long_name": "cycles"})


def _each(given: Any, names: list[str]) -> list[Any]:
    """As in numpy.histogram2d, two items are one for each dimension, and anything else serves both."""
    paired = isinstance(given, tuple | list) and len(given) == len(names) == 2
    return list(given) if paired else [given] * len(names)


def _require_few(cells: float) -> None:
    if cells > _MOST_CELLS:
        raise FatigueError(f"that makes {cells:,.0f} bins; give fewer or wider ones")


def _edges(name: str, values: Floats, bins: Any, width: Any) -> Floats:
    low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
    low = 0.0 if name == "range" else low
    if width is not None:
        if not (isinstance(width, Real) and 0 < float(width) < math.inf):
            raise FatigueError(f"width: give a number above 0 in the unit of the cycles, not {width!r}")
        size = float(width)
        _require_few((high - low) / size)
        # The lowest value lies on an edge only if that is 0, so other cycles cannot move it to another bin.
        first = 0 if name == "range" else math.ceil(low / size - _ROUNDING) - 1
        return size * np.arange(first, max(math.ceil(high / size - _ROUNDING), first + 1) + 1)
    bins = _DEFAULT_BINS if bins is None else bins
    if isinstance(bins, Integral) and int(bins) > 0:
        _require_few(int(bins))
        return np.linspace(low, high if high > low else low + 1, int(bins) + 1)
    try:
        edges = np.array(bins, np.float64)
    except (TypeError, ValueError):
        edges = np.empty(0)
    if edges.ndim != 1 or len(edges) < 2 or not (np.isfinite(edges).all() and (np.diff(edges) > 0).all()):
        raise FatigueError(f"bins: give a whole number above 0, or finite edges that rise, not {bins!r}")
    return edges


def _places(name: str, values: Floats, edges: Floats) -> Ints:
    slack = _ROUNDING * np.diff(edges).min()
    if ((values < edges[0] - slack) | (values > edges[-1] + slack)).any():
        raise FatigueError(
            f"bins: the edges run from {edges[0]:g} to {edges[-1]:g}, but '{name}' runs "
            f"from {values.min():g} "
            f"to {values.max():g}; widen the edges, or select the cycles first"
        )
    return np.asarray(np.searchsorted(edges[1:-1] + slack, values))

"""The form in which rows pass from readers and the simulator to writers."""

from collections.abc import Mapping

from pipeline.arrays import Floats, Ints

Batch = tuple[Ints, dict[str, Floats]]
"""Some rows of a record: their times (ns), and the values of each column."""
Units = Mapping[str, str | None]

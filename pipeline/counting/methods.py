"""The two ways of counting cycles."""

from typing import Literal

Method = Literal["tno", "rainflow"]
METHODS: tuple[Method, ...] = ("tno", "rainflow")
"""A table's column `method` holds places in this tuple."""

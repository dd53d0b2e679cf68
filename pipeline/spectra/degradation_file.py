"""Reading a law for the loss of strength from a table."""

from pathlib import Path

from pipeline.errors import faults_in
from pipeline.life.safety_formats import Degradation, tabulated
from pipeline.records.small_tables import read_table


def read_degradation(path: Path) -> Degradation:
    """The law of a table with the columns life_used and strength."""
    table = read_table(path)
    columns = table.numbers("life_used"), table.numbers("strength")
    with faults_in(path):
        return tabulated(*columns)

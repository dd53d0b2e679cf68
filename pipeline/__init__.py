"""Fatigue damage and remaining life from long stress records.

The names here are the supported interface. They are imported at first use, so that the command line starts
without the scientific libraries.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pipeline.errors import FatigueError
from pipeline.version import __version__

if TYPE_CHECKING:
    from pipeline.api import compare, open_results, open_table, run, sensitivity
    from pipeline.counting.cycles import Cycles
    from pipeline.counting.rainflow import count_rainflow
    from pipeline.counting.tno import count_tno
    from pipeline.curves.catalogue import curve
    from pipeline.damage.miner import miner_sum
    from pipeline.execution.in_memory import analyse, quality_flags
    from pipeline.findings import FatigueWarning
    from pipeline.life.spectrum_reliability import reliability
    from pipeline.records.merging.dataset import open_record
    from pipeline.report.figures import figures
    from pipeline.report.page import write_report
    from pipeline.simulation.dataset import simulate

__all__ = [
    "Cycles",
    "FatigueError",
    "FatigueWarning",
    "__version__",
    "analyse",
    "compare",
    "count_rainflow",
    "count_tno",
    "curve",
    "figures",
    "miner_sum",
    "open_record",
    "open_results",
    "open_table",
    "quality_flags",
    "reliability",
    "run",
    "sensitivity",
    "simulate",
    "write_report",
]

_HOMES = {
    "Cycles": "counting.cycles",
    "FatigueWarning": "findings",
    "analyse": "execution.in_memory",
    "count_rainflow": "counting.rainflow",
    "count_tno": "counting.tno",
    "curve": "curves.catalogue",
    "figures": "report.figures",
    "miner_sum": "damage.miner",
    "open_record": "records.merging.dataset",
    "quality_flags": "execution.in_memory",
    "reliability": "life.spectrum_reliability",
    "simulate": "simulation.dataset",
    "write_report": "report.page",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'pipeline' has no attribute '{name}'")
    return getattr(import_module(f"pipeline.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__

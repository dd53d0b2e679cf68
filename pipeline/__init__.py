"""Fatigue damage and remaining life from long stress records.

The names here are the supported interface. They are imported at first use, so that the command line starts
without the scientific libraries.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pipeline.errors import FatigueError
from pipeline.version import __version__

if TYPE_CHECKING:
    from pipeline.api import assess as assess
    from pipeline.api import compare as compare
    from pipeline.api import fit as fit
    from pipeline.api import open_results as open_results
    from pipeline.api import open_table as open_table
    from pipeline.api import run as run
    from pipeline.api import sensitivity as sensitivity
    from pipeline.counting.cycles import Cycles as Cycles
    from pipeline.curves.catalogue import curve as curve
    from pipeline.damage.miner import miner_sum as miner_sum
    from pipeline.execution.in_memory import analyse as analyse
    from pipeline.execution.in_memory import quality_flags as quality_flags
    from pipeline.findings import FatigueWarning as FatigueWarning
    from pipeline.intake.counts import count_rainflow as count_rainflow
    from pipeline.intake.counts import count_tno as count_tno
    from pipeline.intake.rainflow_counter import RainflowCounter as RainflowCounter
    from pipeline.life.spectrum_reliability import reliability as reliability
    from pipeline.records.merging.dataset import open_record as open_record
    from pipeline.report.figures import figures as figures
    from pipeline.report.page import write_report as write_report
    from pipeline.simulation.dataset import simulate as simulate

_HOMES = {
    "Cycles": "counting.cycles",
    "FatigueWarning": "findings",
    "RainflowCounter": "intake.rainflow_counter",
    "analyse": "execution.in_memory",
    "assess": "api",
    "compare": "api",
    "count_rainflow": "intake.counts",
    "count_tno": "intake.counts",
    "curve": "curves.catalogue",
    "figures": "report.figures",
    "fit": "api",
    "miner_sum": "damage.miner",
    "open_record": "records.merging.dataset",
    "open_results": "api",
    "open_table": "api",
    "quality_flags": "execution.in_memory",
    "reliability": "life.spectrum_reliability",
    "run": "api",
    "sensitivity": "api",
    "simulate": "simulation.dataset",
    "write_report": "report.page",
}
__all__ = ["FatigueError", "__version__", *_HOMES]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'pipeline' has no attribute '{name}'")
    return getattr(import_module(f"pipeline.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

"""The table `intervals`, which monitoring teams exchange: statistics, damage and conditions by the clock."""

import numpy as np
import pandas as pd

from pipeline.counting.methods import METHODS
from pipeline.damage.measures import equivalent_range_of_sum
from pipeline.results.results_reader import ResultsReader
from pipeline.results.table_times import span_columns

_STATISTICS = ("observed", "mean", "std", "min", "max")


def interval_table(results: ResultsReader) -> pd.DataFrame:
    """One row for each channel, check, method and interval that has a valid sample."""
    summary, conditions, frames = results.summary, results.conditions(), []
    counting = summary.settings["counting"]
    for name in (name for name, channel in summary.channels.items() if channel.samples):
        intervals = results.intervals(name)
        start = intervals.first if summary.has_cases else intervals.start
        shared = span_columns(results, start, intervals.start + results.interval_ns)
        shared |= {key: intervals.columns[key] for key in _STATISTICS}
        reference = counting["reference_cycles"] or np.where(
            intervals.observed > 0, intervals.observed, np.nan
        )
        held = {key: own.during(*intervals.span) for key, own in conditions.get(name, {}).items()}
        for check in summary.checks_of(name):
            for method in METHODS:
                columns = shared | {
                    "cycles": intervals.cycles(method),
                    "damage": intervals.damage(method, check),
                }
                for slope in counting["slopes"]:
                    powers = intervals.range_powers(method, slope)
                    columns[f"equivalent_range_{slope:g}"] = equivalent_range_of_sum(powers, slope, reference)
                columns["estimated"] = intervals.estimated > 0
                frame = pd.DataFrame({"channel": name, "check": check, "method": method} | columns)
                # A condition that is named like one of these columns must not take its place.
                frames.append(
                    frame.assign(
                        **{f"condition_{key}" if key in frame else key: own for key, own in held.items()}
                    )
                )
    table = pd.concat(frames or [pd.DataFrame()], ignore_index=True)
    return table.mask(table.isin([""]))

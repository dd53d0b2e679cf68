"""TNO beside rainflow, and where their difference comes from.

The ratio of rainflow's damage to TNO's is the product of three:
counting   cycles that begin and end in one period, against TNO's, both at 1 Hz;
spanning   all rainflow cycles against those within one period, at 1 Hz;
frequency  what the frequency correction does to rainflow, against what it does to TNO.

With load cases, all damage here is that of a year.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.counting.methods import METHODS
from pipeline.damage.spectral import SPECTRAL_METHODS
from pipeline.errors import FatigueError
from pipeline.results.results_reader import ResultsReader
from pipeline.results.summary import Result
from pipeline.results.table_times import span_columns

_BANDS = np.linspace(0, 1, 6)
_KEYS = ["channel", "check"]


class Comparison(NamedTuple):
    """Three tables. A ratio is rainflow's over TNO's, and NaN where it has no meaning."""

    totals: pd.DataFrame
    """One row per channel and check."""
    bandwidths: pd.DataFrame
    """Their periods, gathered by irregularity factor."""
    periods: pd.DataFrame
    """Each of their periods."""


def _over(above: Any, below: Any) -> Any:
    return above / below.where(below > 0)


def _with_ratios(frame: pd.DataFrame) -> pd.DataFrame:
    tno, rainflow = frame["tno_damage_uncorrected"], frame["rainflow_damage_uncorrected"]
    within = frame["rainflow_damage_uncorrected_within"]
    return frame.assign(
        ratio=_over(frame["rainflow_damage"], frame["tno_damage"]),
        ratio_counting=_over(within, tno),
        ratio_spanning=_over(rainflow, within),
        ratio_frequency=_over(_over(frame["rainflow_damage"], rainflow), _over(frame["tno_damage"], tno)),
    )


def _periods(results: ResultsReader) -> pd.DataFrame:
    frames = []
    for name, tables in results.channels("periods"):
        periods = tables.periods
        shared = span_columns(results, periods.start, periods.end)
        shared |= {"observed": periods.observed, "irregularity": periods.irregularity}
        for check in results.summary.checks_of(name):
            tno, rainflow = (periods.damage(method, check) for method in METHODS)
            damages = {
                "tno_damage": tno.damage,
                "tno_damage_uncorrected": tno.damage_uncorrected,
                "rainflow_damage": rainflow.damage,
                "rainflow_damage_uncorrected": rainflow.damage_uncorrected,
                "rainflow_damage_uncorrected_within": rainflow.damage_uncorrected_within,
                **{
                    f"{estimator}_damage": periods.estimate(estimator, check)
                    for estimator in SPECTRAL_METHODS
                },
            }
            weighted = {key: periods.weight * own for key, own in damages.items() if own is not None}
            frames.append(pd.DataFrame({"channel": name, "check": check} | shared | weighted))
    return pd.concat(frames, ignore_index=True)


def _totals(results: ResultsReader, periods: pd.DataFrame) -> pd.DataFrame:
    rows: dict[tuple[str, str], dict[str, str | float]] = {}
    for result in results.summary.results:
        row = rows.setdefault(
            (result.channel, result.check), {"channel": result.channel, "check": result.check}
        )
        figures = {
            "cycles": result.cycles,
            "largest_range": None,
            "remaining_life_years": result.remaining_life_years,
        }
        if isinstance(result, Result):
            figures["largest_range"] = result.largest_range
            figures |= {f"equivalent_range_{slope}": size for slope, size in result.equivalent_range.items()}
        row |= {
            f"{result.method}_{key}": np.nan if value is None else value for key, value in figures.items()
        }
    summed = [name for name in periods if "_damage" in name]
    if "narrow_band_damage" in periods:
        # Periods too short for a spectrum have no estimate, so say how much of the time the sums cover.
        share = periods["observed"] / periods.groupby(_KEYS)["observed"].transform("sum")
        periods = periods.assign(spectral_share=share.where(periods["narrow_band_damage"].notna()))
        summed.append("spectral_share")
    return _with_ratios(
        pd.DataFrame(rows.values()).join(periods.groupby(_KEYS)[summed].sum(min_count=1), on=_KEYS)
    )


def _bandwidths(periods: pd.DataFrame) -> pd.DataFrame:
    band = np.clip(np.digitize(periods["irregularity"].fillna(0), _BANDS), 1, len(_BANDS) - 1)
    sums = [name for name in periods if name.startswith(METHODS)]
    banded = periods.assign(
        irregularity_from=_BANDS[band - 1].round(1), irregularity_to=_BANDS[band].round(1), periods=1
    )
    groups = banded.sort_values("irregularity_from").groupby([*_KEYS, "irregularity_from", "irregularity_to"])
    return _with_ratios(groups[["periods", "observed", *sums]].sum().reset_index())


def compare_methods(results: ResultsReader) -> Comparison:
    if not any(own.samples for own in results.summary.channels.values()):
        raise FatigueError(
            f"{results.place}: only loads have samples, and they are counted by rainflow alone."
        )
    periods = _periods(results)
    return Comparison(_totals(results, periods), _bandwidths(periods), _with_ratios(periods))

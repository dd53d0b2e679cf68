"""The worst cycles of a subject, with where to find them in the record."""

from pathlib import PurePosixPath

import pandas as pd

from pipeline.arrays import NS
from pipeline.report.subject import Detail
from pipeline.report.wording import moment
from pipeline.results.results_reader import ResultsReader


def worst_cycles(subject: Detail, results: ResultsReader) -> pd.DataFrame:
    """A load case's cycle is placed by its file, on that file's own clock."""
    worst = subject.rows("worst")
    names, times = results.on_own_clock(worst["end"]) if subject.cases else ([], worst["end"])
    return pd.DataFrame(worst).assign(
        time=[moment(time, results.has_dates, decimals=1) for time in times],
        file=["/".join(PurePosixPath(name).parts[-2:]) for name in names] or None,
        seconds=(worst["end"] - worst["start"]) / NS,
        share=worst["damage"] / (subject.result.damage or 1),
    )

"""The worst cycles of a subject, with where to find them in the record."""

from collections.abc import Iterator
from pathlib import PurePosixPath

from pipeline.arrays import NS
from pipeline.columns import length
from pipeline.inventory.file_index import Ledger
from pipeline.report.subject import Row, Subject
from pipeline.report.wording import moment


def worst_cycles(subject: Subject, ledger: Ledger) -> Iterator[Row]:
    """A load case's cycle is placed by its file, on that file's own clock."""
    worst, calendar = subject.rows("worst"), ledger.calendar
    for place in range(length(worst)):
        row = {name: column[place].item() for name, column in worst.items()}
        time, file = row["end"], None
        if subject.cases:
            (name,), shift = ledger.own_times(worst["end"][place : place + 1])
            time, file = time - int(shift[0]), "/".join(PurePosixPath(name).parts[-2:])
        yield row | {
            "time": moment(time, calendar, decimals=1),
            "file": file,
            "seconds": (row["end"] - row["start"]) / NS,
            "share": row["damage"] / subject.result["damage"],
        }

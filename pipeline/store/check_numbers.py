"""In memory a check goes by its name. A stored table gives its place in a list of checks instead."""

from collections.abc import Sequence

import numpy as np

from pipeline.analysis.period_table import with_checks_renamed
from pipeline.columns import Tables, take

CheckNames = Sequence[str | None]
"""The name of the check in each place; None for one that the config no longer has."""


def with_check_numbers(tables: Tables, checks: CheckNames) -> Tables:
    """Tables as they are stored."""
    places = {check: str(place) for place, check in enumerate(checks) if check is not None}
    stored = {}
    for name, table in tables.items():
        stored[name] = with_checks_renamed(table, places)
        if "check" in table:
            found = (table["check"][:, None] == np.array(list(places))).argmax(axis=1)
            stored[name]["check"] = np.array(list(places.values()), np.int64)[found]
    return stored


def with_check_names(stored: Tables, checks: CheckNames) -> Tables:
    """Stored tables as the program uses them: with the columns and rows of the named checks only."""
    names = {str(place): check for place, check in enumerate(checks) if check is not None}
    tables = {}
    for name, table in stored.items():
        own = with_checks_renamed(table, names)
        if "check" in own:
            if None in checks:
                own = take(own, np.array([check is not None for check in checks])[own["check"]])
            own["check"] = np.array([check or "" for check in checks])[own["check"]]
        tables[name] = own
    return tables

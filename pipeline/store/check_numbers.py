"""In memory a check goes by its name. A stored table gives its place in a list of checks instead."""

from collections.abc import Sequence

import numpy as np

from pipeline.analysis.period_table import with_checks_renamed
from pipeline.columns import Tables


def with_check_numbers(tables: Tables, checks: Sequence[str]) -> Tables:
    """Tables as they are stored."""
    stored = {}
    for name, table in tables.items():
        stored[name] = with_checks_renamed(table, {check: str(place) for place, check in enumerate(checks)})
        if "check" in table:
            stored[name]["check"] = (table["check"][:, None] == np.array(checks)).argmax(axis=1)
    return stored


def with_check_names(stored: Tables, checks: Sequence[str]) -> Tables:
    """Stored tables as the program uses them."""
    tables = {}
    for name, table in stored.items():
        tables[name] = with_checks_renamed(table, {str(place): check for place, check in enumerate(checks)})
        if "check" in table:
            tables[name]["check"] = np.array(checks)[table["check"]]
    return tables

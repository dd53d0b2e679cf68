"""The [conditions] and [life.climate] tables of a config."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from pipeline.records.settings import ReadSettings
from pipeline.settings import Duration, Names, listed


class ConditionSettings(ReadSettings):
    """The [conditions] table: the weather or operating state while the record was made."""

    files: Names = ()
    """A path, glob or URL, or a list of them."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The file's column for each condition. By default every column is taken under its own name."""
    stamp: Literal["start", "middle", "end"] = "start"
    """Where a row's stamp lies in the time that it describes."""
    max_gap: Duration | None = None
    """The longest time for which a row holds. By default one step of a regular series, or else for ever."""
    missing: Annotated[tuple[float, ...], BeforeValidator(listed)] = ()
    """Numbers that stand for no value."""


class ClimateSettings(ConditionSettings):
    """The [life.climate] table: what the structure meets in the long run, as dated `files` or a `table`."""

    table: Annotated[str | None, BeforeValidator(lambda given: given and str(given))] = None
    """A file with rows of conditions, each with its probability or hours_per_year."""
    by: Names = ()
    """The conditions that decide the damage. The first is the one that drives the load."""
    method: Literal["auto", "bins", "response"] = "auto"
    """Mean damage in bins of the conditions, or a fitted response of the stress to them."""

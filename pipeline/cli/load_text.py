"""Equivalent loads as `run` and `status` print them."""

from pipeline.cli.output import cell, print_table, say
from pipeline.results.summary import EquivalentLoad, Summary
from pipeline.timestamps import show_duration


def _lifetime(load: EquivalentLoad) -> object:
    size = load.lifetime_equivalent_load
    return size if load.life_determined or size is None else f"({cell(size)})"


def print_loads(summary: Summary, most: int | None = None) -> None:
    """The first `most` rows, or all."""
    loads = summary.loads[:most]
    columns: dict[str, list[object]] = {
        "load": [own.name for own in loads],
        "slope": [own.slope for own in loads],
        "equivalent": [own.equivalent_load for own in loads],
        "unit": [own.unit for own in loads],
        "uncorrected": [own.ultimate and own.equivalent_load_uncorrected for own in loads],
        "in cycles": [own.reference_cycles for own in loads],
        "for the life": [_lifetime(own) for own in loads],
        "90 % interval": [
            own.lifetime_low and f"{cell(own.lifetime_low)} to {cell(own.lifetime_high)}" for own in loads
        ],
    }
    for optional in ("uncorrected", "for the life", "90 % interval"):
        if all(value is None for value in columns[optional]):
            del columns[optional]
    print_table(list(columns), zip(*columns.values(), strict=True))
    name, least = min(summary.load_records.items(), key=lambda own: own[1].coverage)
    which = f" ({name}, the least)" * (len({own.coverage for own in summary.load_records.values()}) > 1)
    of = "a year of the load cases" if summary.has_cases else "the record"
    note = f"Each is the range that does the rainflow damage of {of} in so many cycles, from "
    note += f"{show_duration(least.observed_seconds)} observed at {least.coverage:.1%} coverage{which}."
    if any(own.lifetime_equivalent_load and not own.life_determined for own in loads):
        note += " One in brackets is not determined."
    if rest := len(summary.loads) - len(loads):
        note += f" --all gives {rest:,} more."
    say(note, "dim")

"""Reading [life.climate]: a dated hindcast or a scatter diagram, in the units of the record's conditions."""

from calendar import month_name
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from pipeline.arrays import DAY, NS, YEAR, Floats, Ints
from pipeline.climate.conditions import (
    Condition,
    is_category,
    is_known,
    joined_series,
    make_condition,
    spellings,
)
from pipeline.climate.long_term import Climate, joint_rows
from pipeline.climate.settings import ClimateSettings
from pipeline.columns import Table, length, take
from pipeline.errors import FatigueError, suggest
from pipeline.findings import Code, Finding
from pipeline.records.condition_file import read_condition_file
from pipeline.records.faults import reading_finding
from pipeline.records.files.listing import list_inputs
from pipeline.records.names import SEA_STATE_NAMES, find_name
from pipeline.records.small_tables import SmallTable, read_table
from pipeline.units import factor, kind

_SLACK = 0.02
"""How far rounding may take the shares of a scatter diagram from a whole year."""
_MOST_BIAS = 1.2
"""The ratio between conditions and a hindcast of the same hours beyond which they are not one quantity."""
_MOST_CODES = 8


def load_climate(
    settings: ClimateSettings,
    measured: Mapping[str, Condition],
    columns: Mapping[str, str],
    folder: Path,
    calendar: bool,
) -> tuple[Climate, list[Finding]]:
    """`measured` holds the record's conditions, if any have come, and `columns` their names in
    their files.
    """
    names = {name: spellings(name, settings.columns.get(name), columns.get(name)) for name in settings.by}
    ours = {}
    for name in settings.by if measured else ():
        if not (found := next(filter(None, (find_name(own, measured) for own in spellings(name))), None)):
            if name in columns:
                raise FatigueError(
                    f"by: '{name}' has no values: the files of conditions have none in a column "
                    f"'{columns[name]}'. Correct [conditions] columns; `fatigue inspect` lists a file's."
                )
            raise FatigueError(f"by: '{name}' is not among the conditions. {suggest(name, measured)}")
        ours[name] = measured[found]
    if settings.table:
        rows, seconds, units = _scatter_diagram(read_table(folder / settings.table, settings.reading), names)
        rows = {name: _converted(name, rows[name], units[name], ours.get(name)) for name in rows}
        start, findings, dated, series = None, list[Finding](), False, dict[str, Condition]()
    else:
        series, dated, findings = _hindcast(settings, names, folder)
        units = {name: own.unit for name, own in series.items()}
        series = {
            n: own._replace(values=_converted(n, own.values, own.unit, ours.get(n)))
            for n, own in series.items()
        }
        rows, spans = joint_rows(series)
        if not length(rows):
            raise FatigueError(
                f"files: no time has a value for each of {', '.join(names)}. Check the columns."
            )
        start, seconds = spans["start"], (spans["end"] - spans["start"]) / NS
        ours = ours or (series if dated == calendar else {})
    units |= {name: own.unit for name, own in ours.items() if own.unit}
    months = _months(start) if start is not None and dated else None
    first = settings.by[0]
    if (
        len(rows) > 1
        and not units[first]
        and first in ours
        and _are_codes(first, rows[first], ours[first].values)
    ):
        rows[first] = np.char.mod("%d", rows[first])
        ours = ours | {first: ours[first]._replace(values=np.char.mod("%d", ours[first].values))}
    climate = Climate.of(
        rows, seconds, start, ours, units, start is not None and dated == calendar, not measured
    )
    mismatches = list(_mismatches(climate, rows, seconds, months if calendar else None))
    if measured and dated == calendar and not mismatches:
        mismatches = list(_disagreements(ours, series))
    thin = () if months is None else _thin_months(months, seconds)
    return replace(climate, mismatched=bool(mismatches), thin_months=thin), findings + mismatches


def _months(times: Ints) -> Ints:
    return times.astype("M8[ns]").astype("M8[M]").astype(np.int64) % 12


def _thin_months(months: Ints, seconds: Floats) -> tuple[str, ...]:
    """Rows that last for longer than some days belong to no one month."""
    held = np.bincount(months, seconds, 12)
    thin = (held < held.mean() / 2) & (np.average(seconds, weights=seconds) < 5 * DAY)
    return tuple(month_name[month + 1] for month in np.flatnonzero(thin).tolist())


def _are_codes(name: str, *columns: Floats) -> bool:
    """Whether these are a few whole numbers, as for operating states, along which no trend may be drawn."""
    if name.casefold() in SEA_STATE_NAMES or any(map(is_category, columns)):
        return False
    levels = np.unique(np.concatenate(columns))
    return len(levels) <= _MOST_CODES and bool((levels == levels.round()).all())


def _hindcast(
    settings: ClimateSettings, names: Mapping[str, list[str]], folder: Path
) -> tuple[dict[str, Condition], bool, list[Finding]]:
    if not (entries := list_inputs(settings.files, folder)):
        raise FatigueError(
            f"files: no file matches '{settings.files[0]}'. Correct it; paths start from {folder}."
        )
    wanted = [own for spelt in names.values() for own in spelt]
    files = [read_condition_file(entry.path, settings.reading, wanted) for entry in entries]
    named = zip(entries, files, strict=True)
    findings = list(
        {note: reading_finding(Path(e.path).name, note) for e, file in named for note in file.notes}.values()
    )
    series = {}
    for name, spelt in names.items():
        found = [next((file.columns[own] for own in spelt if own in file.columns), None) for file in files]
        if not (filled := [own for own in found if own and len(own.time)]):
            raise FatigueError(
                f"{entries[0].path} has no values of '{name}'. {suggest(name, files[0].available)} "
                f'Name its column, as in columns = {{ {name} = "..." }}.'
            )
        series[name], dropped = make_condition(f"the climate's {name}", joined_series(filled), settings)
        findings += dropped
    return series, files[0].calendar, findings


def _scatter_diagram(
    table: SmallTable, names: Mapping[str, list[str]]
) -> tuple[Table, Floats, dict[str, str | None]]:
    weights = [name for name in ("probability", "hours_per_year") if table.find(name)]
    if len(weights) != 1:
        raise FatigueError(
            f"{table.path}: a scatter diagram has a row for each state, with a column for each of "
            f"{', '.join(names)}, and one column named probability or hours_per_year."
        )
    (weight,) = weights
    amounts, whole = table.numbers(weight), YEAR / 3600
    if weight == "probability":
        whole = 100.0 if table.units[table.find(weight) or weight] in ("%", "percent") else 1.0
    if (amounts < 0).any():
        raise FatigueError(
            f"{table.path}: line {table.lines[amounts.argmin()]}: {weight} is negative. Mend the row."
        )
    if abs(amounts.sum() / whole - 1) > _SLACK:
        raise FatigueError(
            f"{table.path}: {weight} adds up to {amounts.sum():,.5g}, not to {whole:,.5g}. List all states, "
            "the calm ones too; head percentages with 'probability [%]', and divide counts by their sum."
        )
    rows, units = {}, {}
    for name, spelt in names.items():
        if not (column := next(filter(None, map(table.find, spelt)), None)):
            raise FatigueError(f"{table.path}: there is no column '{name}'. {suggest(name, table)}")
        rows[name] = np.char.strip(table[column]) if is_category(table[column]) else table.numbers(column)
        units[name] = table.units[column]
    return take(rows, amounts > 0), amounts[amounts > 0] / amounts.sum() * YEAR, units


def _converted(name: str, values: Floats, unit: str | None, ours: Condition | None) -> Floats:
    """The climate's values of one condition, in the unit that the record's have."""
    if ours is None or not len(ours.values):
        return values
    if is_category(values) != is_category(ours.values):
        raise FatigueError(
            f"'{name}' is {values[0]!s} and the like in the climate, but "
            f"{ours.values[0]!s} in the conditions. "
            "Give numbers in both, one for each class and not a range, or the same words in both."
        )
    if is_category(values):  # The same word is the same state in any case of letters.
        spelt = {own.casefold(): own for own in np.unique(ours.values).tolist()}
        words, word = np.unique(values, return_inverse=True)
        return np.array([spelt.get(own.casefold(), own) for own in words.tolist()])[word]
    if not (unit and ours.unit and unit != ours.unit and kind(unit) and kind(ours.unit)):
        return values
    try:
        return values * factor(unit, ours.unit)
    except FatigueError:
        raise FatigueError(
            f"'{name}' is in {unit} in the climate, but in {ours.unit} in the conditions. Check the columns."
        ) from None


def _disagreements(ours: Mapping[str, Condition], series: Mapping[str, Condition]) -> Iterator[Finding]:
    """Conditions that rise and fall with the hindcast of the same hours, but at another size."""
    for name, theirs in series.items():
        own = ours[name]
        if is_category(own.values) or min(own.values.min(initial=0), theirs.values.min()) < 0:
            continue
        found = theirs.during(own.start, own.end)
        both = is_known(found)
        one, other = own.values[both], found[both]
        if len(one) < 24 or not (np.ptp(one) and np.ptp(other)) or np.corrcoef(one, other)[0, 1] < 0.8:
            continue
        if not 1 / _MOST_BIAS <= (ratio := one.mean() / other.mean()) <= _MOST_BIAS:
            fact = f"{name} in the conditions is {ratio:.3g} times that in the climate for the same hours"
            remedy = "Check that both are in one unit, and calibrate the hindcast to the measurements."
            yield Finding.of(Code.CLIMATE_MISMATCH, fact, remedy)


def _mismatches(climate: Climate, rows: Table, seconds: Floats, months: Ints | None) -> Iterator[Finding]:
    """Conditions whose size is so unlike the climate's that the unit or the site is likely to be wrong."""
    for name, ours in climate.conditions.items():
        if is_category(rows[name]) or not len(ours.values) or min(ours.values.min(), rows[name].min()) < 0:
            continue
        lengths = (ours.end - ours.start) / NS
        weights = seconds
        if months is not None:  # The climate of the same months.
            per_month = np.bincount(_months(ours.start), lengths, 12)[months]
            weights = seconds * per_month if per_month.any() else seconds
        mean, usual = np.average(ours.values, weights=lengths), np.average(rows[name], weights=weights)
        # A year of weather has nearly the climate's mean. A storm or a summer may be far from it.
        most = 1.8 if lengths.sum() > 300 * DAY else 2.8 if lengths.sum() > 60 * DAY else 8.0
        if not usual / most <= mean <= usual * most or np.median(ours.values) > 1.5 * rows[name].max():
            fact = f"{name} averages {mean:.3g} in the conditions, but {usual:.3g} in the climate"
            remedy = (
                "Check that both are of this site and in one unit; write the unit in the "
                "header, as in hs [m]."
            )
            yield Finding.of(Code.CLIMATE_MISMATCH, fact, remedy)

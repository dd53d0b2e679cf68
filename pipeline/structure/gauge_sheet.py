"""A sheet of gauges: one row for each channel, and one column for each of its keys."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import Field

from pipeline.errors import FatigueError, faults_in, suggest
from pipeline.json_form import Json
from pipeline.records.faults import Fault
from pipeline.records.names import clean_unit, is_unit, split_unit
from pipeline.records.text.cells import Decimal, read_number
from pipeline.settings import Names, Settings
from pipeline.structure.sheet_cells import DELIMITERS, Grid, read_grids

_THINGS = ("gauge", "gage", "straingauge", "straingage", "sensor", "tag")
_SYNONYMS = {
    "name": (
        *("name", "channelname"),
        *(thing + end for thing in _THINGS for end in ("", "name", "id", "no", "tag")),
        *("channel", "channelid", "id", "label"),
    ),
    "column": ("column", "columnname", "loggercolumn", "datacolumn", "loggerchannel"),
    "active": ("active", "inuse", "use", "enabled", "include"),
    "unit": ("unit", "units"),
    "modulus": ("modulus", "e", "emodulus", "youngsmodulus", "elasticmodulus", "modulusofelasticity"),
    "zero": ("zero", "zeroreading", "zerooffset"),
    "scf": ("scf", "stressconcentration", "stressconcentrationfactor"),
    "permanent": ("permanent", "permanentstress"),
    "static": ("static", "staticstress"),
    "checks": ("checks", "check"),
}
"""The headings of each key, in letters alone. Of several that could name the gauge, the first here does."""
_WORDS = ("name", "column", "unit", "sign", "checks", "active")
_NUMBERS = ("modulus", "gain", "zero", "scf", "permanent", "static")
_YES, _NO = ("", "yes", "y", "true", "1", "x", "on", "ok", "✓"), ("no", "n", "false", "0", "off")
_BLANK = re.compile(r"(?i)|[-–—]+|n/?a|n\.a\.")
_QUANTITY = re.compile(r"([-+−–]? ?[.,]?\d(?:[\d.,']| \d{3})*(?:[eE][-+]?\d+)?) ?((?:[^\W\d]|[%‰°/]).*)?")
_HEADER_ROWS = 50


class SheetSettings(Settings):
    """The [channel_sheet] table."""

    file: str = Field(min_length=1)
    sheet: str | None = None
    """The sheet of a workbook, if several could list gauges."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The heading of each key that the sheet calls otherwise."""
    ignore: Names = ()
    """Headings that hold no key."""
    decimal: Literal[".", ","] | None = None


class GaugeRow(NamedTuple):
    name: str
    place: str
    keys: Json
    lone_words: bool
    """Whether the row holds nothing but some words, as a heading or a footnote does."""


@dataclass(frozen=True)
class GaugeSheet:
    file: str = ""
    rows: list[GaugeRow] = field(default_factory=list)
    not_in_use: list[str] = field(default_factory=list)
    """The columns of the gauges that are marked so."""
    unused: list[str] = field(default_factory=list)
    """The headings that mean nothing here."""


def _letters(heading: object) -> str:
    """A heading without its unit, case, blanks and signs."""
    name, unit = split_unit(str(heading))
    return re.sub(
        r"[\W_]", "", re.sub(r"[_ ][^_ ]*$", "", name) if unit and name == heading else name
    ).casefold()


def _keys_of(row: list[Any], settings: SheetSettings, known: list[str]) -> dict[str, list[int]]:
    """The places of each key in a row, if that were the header."""
    ignored, mapped = set(map(_letters, settings.ignore)), set(map(_letters, settings.columns.values()))
    headings = ["" if _letters(cell) in ignored else _letters(cell) for cell in row]
    spellings = {key: _SYNONYMS.get(key, (_letters(key),)) for key in known}
    for cell in row:  # Keys of inner tables, such as temperature.column.
        if (
            re.fullmatch(r"\w+(\.\w+)+", key := split_unit(str(cell))[0].lower())
            and key.split(".")[0] in known
        ):
            spellings[key] = (_letters(key),)
    spellings = {key: tuple(own for own in some if own not in mapped) for key, some in spellings.items()}
    spellings |= {key: (_letters(heading),) for key, heading in settings.columns.items()}
    found = {}
    for key, some in spellings.items():
        if present := [own for own in some if own and own in headings][: 1 if key == "name" else None]:
            found[key] = [place for place, own in enumerate(headings) if own in present]
    return found


def _find_header(grids: dict[str, Grid], settings: SheetSettings, known: list[str]) -> tuple[str, int]:
    """The sheet, or the delimiter, and the row in which most headings are keys."""
    best = {}
    for name, grid in grids.items():
        rows = {n: _keys_of(row, settings, known) for n, row in enumerate(grid[:_HEADER_ROWS])}
        scores = [
            (len(keys), len(grid[n]) - grid[n].count(""), -n)
            for n, keys in rows.items()
            if keys.keys() & {"name", "column"}
        ]
        if scores:
            best[name] = max(scores)
    if not best:
        raise FatigueError(
            "no heading says which column names the gauges. Call it name, or give its heading in "
            '[channel_sheet], as in columns = { name = "Messstelle" }.'
        )
    name = max(best, key=best.__getitem__)
    rivals = [own for own in best if best[own][0] >= min(best[name][0], 2)]
    if name not in DELIMITERS and len(rivals) > 1:
        raise FatigueError(f"several sheets list gauges ({', '.join(rivals)}). Set sheet in [channel_sheet].")
    return name, -best[name][2]


def _unused(
    header: list[Any], places: Mapping[str, list[int]], settings: SheetSettings, known: list[str]
) -> list[str]:
    """The headings that are no keys. One that looks like a key is refused, lest a default take its place."""
    for key, heading in settings.columns.items():
        if key not in places:
            raise FatigueError(
                f"there is no heading '{heading}'. {suggest(heading, filter(None, map(str, header)))}"
            )
    for key, own in places.items():
        if len(own) > 1:
            both = " and ".join(f"'{header[place]}'" for place in own)
            raise FatigueError(f"{both} both give {key}. Rename one of them.")
    taken, ignored = {own[0] for own in places.values()}, set(map(_letters, settings.ignore))
    unused = [
        str(own) for n, own in enumerate(header) if n not in taken and own and _letters(own) not in ignored
    ]
    lacking = [key for key in known if key not in places and key not in ("name", "temperature")]
    for heading in unused:
        words = re.findall(r"[^\W_]+", heading.casefold())
        alike = get_close_matches(_letters(heading), lacking, 1, 0.8)
        for key in alike or [own for own in _NUMBERS if own in words and own in lacking]:
            raise FatigueError(
                f"does '{heading}' hold {key}? If so, call it {key}, with any unit in brackets. If not, add "
                f'ignore = ["{heading}"] to [channel_sheet].'
            )
    return unused


def _decimal(cells: list[Any], delimiter: str, stated: str | None) -> Decimal:
    numbers = [found[1] for cell in cells if isinstance(cell, str) and (found := _QUANTITY.fullmatch(cell))]
    try:
        return Decimal(stated, True) if stated else Decimal.shown_by(numbers, delimiter)
    except Fault:
        raise FatigueError(
            "its decimal mark is in doubt. Write all numbers alike, or set "
            'decimal = "," or "." in [channel_sheet].'
        ) from None


def _is_text(key: str) -> bool:
    return key.rpartition(".")[2] in _WORDS


def _value(key: str, cell: Any, unit: str | None, decimal: Decimal) -> Any:
    if key == "checks":
        return [own.strip() for own in re.split(r"[,;+]", str(cell)) if own.strip()]
    if _is_text(key):
        return str(cell).lower().replace(" ", "-") if key == "sign" else str(cell)
    if isinstance(cell, str) and (found := _QUANTITY.fullmatch(cell)):
        try:
            cell, unit = read_number(found[1], decimal), found[2] or unit
        except Fault:
            return cell
    return f"{cell!r} {unit}" if unit and type(cell) in (int, float) else cell


def _nested(flat: Json) -> Json:
    table: Json = {}
    for key, value in flat.items():
        *outer, last = key.split(".")
        inner = table
        for own in outer:
            inner = inner.setdefault(own, {})
        inner[last] = value
    return table


def _in_use(cell: object) -> bool:
    if (word := str(cell).casefold()) not in _YES + _NO:
        raise FatigueError(f"'{cell}' does not say whether the gauge is in use. Write yes or no.")
    return word in _YES


def read_gauge_sheet(given: object, folder: Path, channel: type[Settings]) -> GaugeSheet:
    """Read the sheet that `given` names, as a path or as [channel_sheet]. Headings are keys of a
    `channel`."""
    keys = dict(given) if isinstance(given, Mapping) else {"file": given}
    settings = SheetSettings.parse({k: str(own) if isinstance(own, Path) else own for k, own in keys.items()})
    known = ["name", "active", *channel.model_fields]
    for key in settings.columns:
        if key.split(".")[0] not in known:
            raise FatigueError(f"columns: unknown key '{key}'. Write key = heading. {suggest(key, known)}")
    grids = read_grids(folder / Path(settings.file).expanduser(), settings.sheet)
    with faults_in(settings.file):
        which, top = _find_header(grids, settings, known)
        header, *body = grids[which][top:]
        places = _keys_of(header, settings, known)
        # A column that is called just "Temperature" or "Life" describes the gauge: those keys are tables.
        places = {
            key: own for key, own in places.items() if key not in ("temperature", "life", "quality", "health")
        }
        unused = _unused(
            header, places, settings, [key for key in known if key not in ("life", "quality", "health")]
        )
        rows = {}
        for number, row in enumerate(body, top + 2):
            if any(cell != "" for cell in row[len(header) :]):
                raise FatigueError(f"row {number} has more cells than the header. Put commas within quotes.")
            cells = {key: row[own[0]] for key, own in places.items() if own[0] < len(row)}
            if row != header and not re.match(r"#(?!\d|[A-Z/0]+[!?]?$)", str(next(filter(None, row), ""))):
                rows[number] = {key: own for key, own in cells.items() if not _BLANK.fullmatch(str(own))}
        units = {key: split_unit(str(header[own[0]]))[1] for key, own in places.items()}
        if _states_units(
            below := rows.get(top + 2, {}), {key: header[own[0]] for key, own in places.items()}
        ):
            units |= {key: clean_unit(own) for key, own in below.items() if is_unit(str(own))}
            del rows[top + 2]
        numbers = [cell for row in rows.values() for key, cell in row.items() if not _is_text(key)]
        decimal = _decimal(numbers, which if which in DELIMITERS else "\t", settings.decimal)
    gauges, not_in_use = dict[str, GaugeRow](), []
    for number, cells in rows.items():
        place, row = f"{settings.file}: row {number}", body[number - top - 2]
        name = str(cells.pop("name", cells.get("column", "")))
        with faults_in(place):
            if not _in_use(cells.pop("active", "")):
                not_in_use.append(str(cells.get("column", name)))
            elif name in gauges:
                raise FatigueError(f"'{name}' is in {gauges[name].place} too. Give each gauge one row.")
            elif name:
                own = _nested({key: _value(key, cell, units[key], decimal) for key, cell in cells.items()})
                lone = len(row) - row.count("") == 1 < len(header) and bool(re.search(r"[ :]", name))
                gauges[name] = GaugeRow(name, place, own, lone)
            elif cells:
                raise FatigueError("this row has values but no gauge. Name it, or empty the row.")
    if not gauges:
        raise FatigueError(f"{settings.file}: it lists no gauge that is in use. Add rows below its header.")
    return GaugeSheet(settings.file, list(gauges.values()), not_in_use, unused)


def _states_units(cells: Json, headings: Json) -> bool:
    """Whether the row below the header holds units. A heading that is merged over both rows is in it too."""
    own = {key: str(cell) for key, cell in cells.items() if cell != headings[key]}
    return (
        bool(own)
        and all(map(is_unit, (cell for key, cell in own.items() if key != "name")))
        and ("name" not in own or (_letters(own["name"]) in ("", "unit", "units") and len(own) > 1))
    )

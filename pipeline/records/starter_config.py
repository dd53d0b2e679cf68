"""The text of a first config for some files. What only the engineer knows is left for them to fill in."""

import glob
import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from itertools import takewhile
from pathlib import Path

from pipeline.errors import FatigueError
from pipeline.records.batch import Units
from pipeline.records.files.listing import is_url, list_inputs, require_inputs
from pipeline.records.merging.own_starts import own_starts
from pipeline.records.merging.record import arrange, column_units
from pipeline.records.names import some_of
from pipeline.records.probing.inspection import NO_ROWS, probe_any
from pipeline.records.settings import ReadSettings
from pipeline.units import kind

FILL_IN = "FILL IN"
_FEW = 3
"""Up to so many gauges get a table each, and more get patterns."""
_MOST_PROBED = 20
_COUNTERS = re.compile(r"(?i)record|line ?(?:number|no)?|index|counter|id|no|nr|sample|row|scan|__index.*")


def toml(value: object) -> str:
    """Write a value as TOML."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_key(key)} = {toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml(name)


def _blank(line: str, why: str) -> str:
    return f"# {line:<28} # {FILL_IN}: {why}"


def _shared_start(sequences: Iterable[Sequence[str]]) -> list[str]:
    alike = takewhile(lambda items: len(set(items)) == 1, zip(*sequences, strict=False))
    return [items[0] for items in alike]


def _seen_from(folder: Path, pattern: str) -> str:
    if is_url(pattern):
        inner, chain, archive = pattern.partition("::")
        return inner + chain + _seen_from(folder, archive) if chain and is_url(inner) else pattern
    path = Path(pattern).expanduser()
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # On another drive.
        return path.absolute().as_posix()


def _file_patterns(patterns: Sequence[str], folder: Path) -> list[str]:
    """Make the patterns relative to `folder`. Many names, as a shell makes of a glob, become a glob again."""
    relative = [_seen_from(folder, pattern) for pattern in patterns]
    if len(relative) > 3 and not any(map(is_url, relative)):
        parents = {Path(path).parent.parts for path in relative}
        top = Path(*map(glob.escape, _shared_start(parents)))
        prefix = re.sub(r"\d.*", "", "".join(_shared_start(Path(path).name for path in relative)))
        name = f"{glob.escape(prefix)}*{Path(relative[0]).suffix}"
        whole = (top / name if len(parents) == 1 else top / "**" / name).as_posix()
        if list_inputs(whole, folder.resolve()) == list_inputs(relative, folder.resolve()):
            return [whole]
    return relative


def _scaling(unit: str | None) -> list[str]:
    """The lines that turn samples in this unit into stress."""
    measures, blanks = kind(unit) if unit else None, {}
    if measures is None:
        blanks['unit = "microstrain"'] = "the file gives no unit that is known"
        blanks['modulus = "35 GPa"'] = "for strain; for loads or waves give gain, for stress neither"
    elif measures == "strain":
        blanks['modulus = "35 GPa"'] = f"turns strain ({toml(unit)} in the file) into stress"
    elif measures != "stress":
        per = unit if re.fullmatch(r"\w+", str(unit)) else f"({unit})"
        blanks[f"gain = {toml(f'1 MPa/{per}')}"] = "the stress that one unit of this column causes"
    return list(map(_blank, blanks, blanks.values()))


def _patterns(gauges: list[str], columns: Sequence[str]) -> list[str]:
    """Few patterns and names that match these gauges and no other column."""
    stems: dict[str, list[str]] = {}
    for name in gauges:
        stems.setdefault(re.sub(r"[\d*?\[].*", "", name, flags=re.DOTALL), []).append(name)
    shared = "".join(_shared_start(stems))
    for groups in ({shared: gauges}, stems):
        found: list[str] = []
        for stem, names in groups.items():
            fitting = (own for own in (f"{stem}*", f"{stem}[0-9]*") if _matched(own, columns) == set(names))
            pattern = next(fitting, None) if len(names) > 1 and len(gauges) > _FEW else None
            found += [pattern] if pattern else names
        if len(found) == 1:
            break
    return found


def _matched(pattern: str, columns: Sequence[str]) -> set[str]:
    return {name for name in columns if fnmatchcase(name, pattern)}


def _channels(chosen: list[str], units: Units) -> list[str]:
    """What the gauges share is said once, as defaults."""
    alike: dict[tuple[str, ...], list[str]] = {}
    for column in chosen:
        alike.setdefault(tuple(_scaling(units[column])), []).append(column)
    permanent = _blank(
        'permanent = "-9 MPa"', "dead load and prestress, tension positive; 0 if in the record"
    )
    shared = [*(next(iter(alike)) if len(alike) == 1 else ()), permanent, 'checks = ["concrete"]']
    lines = (
        ["", "[channel_defaults]             # for every channel; its own table wins", *shared]
        if chosen[1:]
        else []
    )
    for scaling, gauges in alike.items():
        for own in _patterns(gauges, list(units)):
            name = f"column_{own}" if own.isdecimal() else own
            count = "" if own in gauges else f"  # {len(_matched(own, gauges))} columns"
            lines += ["", f"[channels.{_key(name)}]{count}", *[f"column = {toml(own)}"] * (name != own)]
            lines += shared if not chosen[1:] else scaling if len(alike) > 1 else ()
    return lines


def _choose(units: Units) -> list[str]:
    """Return the columns most likely to be gauges: stress and strain if there are any."""
    kinds = {name: unit and kind(unit) for name, unit in units.items() if not _COUNTERS.fullmatch(name)}
    gauges = [name for name, measures in kinds.items() if measures in ("stress", "strain")]
    others = [name for name, measures in kinds.items() if measures not in ("temperature", "time")]
    return gauges or others or list(units)


def _store(output: Path | None) -> str:
    """The store goes into a folder `results`, unless the config lies in one already."""
    config = (output or Path("fatigue.toml")).resolve()
    return "results/" * ("results" not in config.parent.parts) + f"{(output or config).stem}.zarr"


def starter_config(patterns: Sequence[str], settings: ReadSettings, output: Path | None) -> str:
    """Return a config for the files that `patterns` name, read with `settings`, to be saved as `output`."""
    paths = require_inputs(patterns)
    probed = [probe_any(path, settings) for path in paths[:: -(-len(paths) // _MOST_PROBED)]]
    if dated := own_starts([source for source, _ in probed], settings):
        settings, probed = dated, [probe_any(source.path, dated) for source, _ in probed]
    if not (sources := arrange(source for source, _ in probed)):
        raise FatigueError(f"{paths[0]}: {NO_ROWS}")
    files, units = _file_patterns(patterns, output.parent if output else Path()), column_units(sources)
    reading = settings.model_dump(mode="json", exclude_defaults=True)
    chosen = _choose(units)
    lines = [
        f"# Give each line marked {FILL_IN} your own value and take away its first #. The values shown are",
        "# examples only. Paths start from this file's folder; bare numbers are MPa, s and Hz.",
        f"store = {toml(_store(output))}",
        "",
        "[input]",
        f"files = {toml(files[0] if len(files) == 1 else files)}",
        *(f"{key} = {toml(value)}" for key, value in reading.items()),
    ]
    if any(untimed for _, untimed in probed):
        lines.append(_blank('sample_rate = "20 Hz"', "the files have no time"))
    else:
        lines.append(f"# Time: {toml(str(next(iter(sources[0].tracks.values())).axis))[1:-1]}.")
    if not settings.timezone:
        lines.append('# timezone = "Europe/Oslo"     # for stamps with no zone; default UTC')
    lines += _channels(chosen, units)
    if rest := [name for name in units if name not in chosen]:
        lines += ["", f"# Other columns: {some_of(map(toml, rest), 10)}."]
    lines += [
        "",
        "[checks.concrete]",
        'curve = "tno"                  # `fatigue curves` lists the others',
        _blank('f_ck = "42 MPa"', "the characteristic compressive strength"),
    ]
    return "\n".join(lines) + "\n"

"""What a user can rely on, observed through the public names and the command line alone.

Each topic gives {place: [fact, ...]}. Facts are worded so that an addition changes none of them.
"""

import inspect
import json
import re
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pipeline
from tests.released.projects import CONFIGS, EXAMPLES, waves

TABLES = ("results", "channels", "screening", "periods", "worst", "spectrum", "inputs", "runs")
_MEDIAN = {"slopes": [3], "log_a": 12, "kind": "median", "scatter": 0.2}
_SET_MEDIAN = ("--curve", "power-law", *(f"--set={key}={value}" for key, value in _MEDIAN.items()))
_TESTS = EXAMPLES / "oh-1991-flexure.csv"
_PLATE = EXAMPLES / "siemes_solid_plate.toml"


def _needs(names):
    """One fact for all that is required, so that a new requirement is a loss."""
    return f"needs only: {', '.join(sorted(names))}".strip()


# The command line


def _help_rows(fatigue, *command):
    """Each row of --help as (panel, text)."""
    panel = ""
    for line in re.sub(r"\x1b\[[\d;]*m", "", fatigue(*command, "--help").out).splitlines():
        if title := re.match(r"[╭┌]─ (.+?) ─", line):
            panel = title[1]
        elif line.startswith("│"):
            yield panel, line.strip("│ ")


def _usage(fatigue, *command):
    facts, required, position = [], [], 0
    for panel, row in _help_rows(fatigue, *command):
        if panel == "Arguments":
            position += 1
            names = [f"argument {position}"]
        elif flags := re.match(r"(?:\* +)?((?:-[\w-]+[ ,]+)+)", row):
            names = re.findall(r"-[\w-]+", flags[1])
        else:
            continue
        facts += [names[0], *(f"{names[0]} has {other}" for other in names[1:])]
        # A default in parentheses is a description, and free to change.
        facts += [f"{names[0]} = {value}" for value in re.findall(r"\[default: ([^(\]][^\]]*)\]", row)]
        required += names[:1] * ("[required]" in row)
    return [*facts, _needs(required)]


def commands(fatigue, projects):
    names = [row.split()[0] for _, row in _help_rows(fatigue) if row[:1].isalpha()]
    return {"fatigue": names + _usage(fatigue)} | {f"fatigue {n}": _usage(fatigue, n) for n in names}


def exit_codes(fatigue, projects):
    folder, store = projects.folder, projects.store(fatigue, "dated")
    record, faulty = folder / "undated.csv", projects.config("no data")
    calls = {
        "version": ("--version",),
        "unknown flag": ("status", store, "--no-such-flag"),
        "missing config": ("run", folder / "absent.toml"),
        "missing store": ("status", folder / "absent.zarr"),
        "unreadable file with --strict": ("run", faulty, "--strict", "--store", folder / "strict.zarr"),
        "two limits kept": ("status", store, "--fail-on", "damage>1e9", "--fail-on", "coverage<0.5"),
        "limit on damage": ("status", store, "--fail-on", "damage>0", "--fail-on", "coverage<0.5"),
        "limit on life": ("status", store, "--fail-on", "life<1e30"),
        "limit on age": ("status", store, "--fail-on", "stale>2d"),
        "limit on coverage, and a skipped file": (
            *("run", faulty, "--store", projects.store(fatigue, "no data")),
            *("-q", "--fail-on", "coverage<0.5"),
        ),
        "spectrum over its limit": ("spectrum", EXAMPLES / "siemes_hollow_beams.toml"),
        "init": ("init", record),
        "convert": ("convert", record, "-o", folder / "converted.zarr", "--overwrite"),
        "fit": ("fit", _TESTS, "--strength", "200", "-o", folder / "fitted.toml"),
        "check with a curve_file": ("spectrum", folder / "with-curve-file.toml"),
    }
    (folder / "with-curve-file.toml").write_text('table = "cycles.csv"\n[check]\ncurve_file = "fitted.toml"')
    codes = {f"run, {name}": projects.run(fatigue, name).code for name in CONFIGS}
    codes |= {name: fatigue(*call).code for name, call in calls.items()}
    return {name: [f"exits {code}"] for name, code in codes.items()}


# Settings

_CONFIG = {
    "input": {"files": "a.csv"},
    "channels": {"a": {"permanent": 0}},
    "checks": {"a": {"curve": "tno", "f_ck": 42}},
}
_CONFIG_TABLES = """
    . input cases.a channels.a channels.a.temperature channels.a.transfer channels.a.recalibrations[]
    channels.a.quality channels.a.life checks.a checks.a.load_factors quality quality.exclude[] segmentation
    counting counting.tno counting.rainflow life life.reliability
"""
_CONFIG_CHOICES = """
    input.time_unit input.repeated_hour input.overlap input.delimiter input.decimal channels.a.sign
    checks.a.method checks.a.load_factors quality.spikes quality.flat_lines segmentation.method
    counting.tno.edges counting.rainflow.residue counting.rainflow.engine
    life.prior_damage_until life.reliability.distribution
"""
_SCENARIO = {"duration": 60, "sea": {}, "channels": {"a": {"wave_gain": 1}}}
_SCENARIO_TABLES = """
    . sea sea.states[] sea.climate tide traffic traffic.trucks[] gaps channels.a channels.a.spikes
"""
_UNKNOWN = "zzzz"


def _with(table, path, value):
    """A copy of `table` with `value` at a dotted path, in which [] marks a list of one table."""
    step, _, rest = path.strip(".").partition(".")
    key = step.removesuffix("[]")
    inner = _with(table.get(key, {}), rest, value) if rest else value
    return table | {key: inner if key == step else [inner]}


def _offered(message):
    """The words that a refusal offers in place of the unknown one."""
    if listed := re.search(r"Choose from: (.*?)\.(?:\s|$)", message):
        return listed[1].split(", ")
    return [word for word in re.findall(r"'(.+?)'", message) if word != _UNKNOWN]


def _offered_by(function, *arguments, **keys):
    with pytest.raises(pipeline.FatigueError) as refusal:
        function(*arguments, **keys)
    return _offered(str(refusal.value))


def config_keys(fatigue, projects):
    found = {}
    for kind, door, base, tables, choices in (
        ("config", pipeline.run, _CONFIG, _CONFIG_TABLES, _CONFIG_CHOICES),
        ("scenario", pipeline.simulate, _SCENARIO, _SCENARIO_TABLES, "sea.spectrum"),
    ):
        for path in tables.split():
            found[f"{kind} [{path}]"] = _offered_by(door, _with(base, f"{path}.{_UNKNOWN}", 1))
        for path in choices.split():
            found[f"{kind} {path}"] = _offered_by(door, _with(base, path, _UNKNOWN))
    file = projects.folder / "spectrum.toml"
    for place, text in {
        "[.]": f"{_UNKNOWN} = 1",
        "[loads[]]": f"[[loads]]\n{_UNKNOWN} = 1",
        "sign": f'sign = "{_UNKNOWN}"',
    }.items():
        file.write_text(f'{text}\n[check]\ncurve = "tno"\nf_ck = 42')
        found[f"spectrum {place}"] = _offered(fatigue("spectrum", file).err.replace(str(file), ""))
    for flag in ("--model", "--kind", "--loading"):
        found[f"fit {flag}"] = _offered(fatigue("fit", _TESTS, flag, _UNKNOWN).err)
    found["open_record"] = _offered_by(pipeline.open_record, "a.csv", **{_UNKNOWN: 1})
    found["quality_flags"] = _offered_by(pipeline.quality_flags, waves(9), **{_UNKNOWN: 1})
    found["open_table"] = _offered_by(pipeline.open_table, projects.store(fatigue, "dated"), _UNKNOWN)
    return found


def _values(table, place):
    found = {place: [f"{k} = {json.dumps(v)}" for k, v in table.items() if not isinstance(v, dict)]}
    for key, value in table.items():
        if isinstance(value, dict):
            found |= _values(value, f"{place}.{key}")
    return {place: facts for place, facts in found.items() if facts}


def config_defaults(fatigue, projects):
    summary = projects.run(fatigue, "undated").json
    check = {key: value for key, value in summary["checks"]["concrete"].items() if key != "curve"}
    (check["screening"],) = check["screening"]
    loads = {"sea": {"climate": {}}, "traffic": {"trucks": [{"weight": 400}], "per_day": 9, "span": 20}}
    gains = {"a": {"wave_gain": 1, "traffic_gain": 1}}
    scenario = json.loads(pipeline.simulate(_SCENARIO | loads | {"channels": gains}).attrs["scenario"])
    (scenario["traffic"]["trucks"],) = scenario["traffic"]["trucks"]
    return _values(summary["settings"], "settings") | _values(check, "check") | _values(scenario, "scenario")


def curve_keys(fatigue, projects):
    found = {}
    for kind, entries in fatigue("curves", "--json").json.items():
        for entry in entries if kind in ("curves", "screening") else ():
            facts = found[f"{kind} {entry['name']}"] = []
            for key in entry["keys"]:
                name = key["key"]
                facts.append(name if key["default"] is None else f"{name} = {json.dumps(key['default'])}")
                facts += [f"{name} takes {choice}" for choice in key["choices"]]
            facts.append(_needs(key["key"] for key in entry["keys"] if key["required"]))
    return found


# Python

_CURVE_PLUMBING = {"about", "declared", "evaluate", "fields_by_key", "fingerprint", "labels", "meanings"}
_CURVE_PLUMBING |= {"parse", "refuse_changed", "require_one", "uncovered"}
"""What a curve has for the package's own use. No page offers it."""


def _arguments(function):
    facts, required = [], []
    for position, (name, argument) in enumerate(inspect.signature(function).parameters.items()):
        if argument.kind in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL):
            facts.append(argument.kind.description)
            continue
        if argument.kind != argument.KEYWORD_ONLY:
            facts.append(f"{name} at {position}")
        if argument.kind != argument.POSITIONAL_ONLY:
            facts.append(f"{name} by name")
        if argument.default is argument.empty:
            required.append(name)
        else:
            facts.append(f"{name} = {argument.default!r}")
    return [*facts, _needs(required)]


def _members(place, thing, hidden=()):
    """The public attributes that are the project's own, and the arguments of those that are methods."""
    inherited = [kind for kind in type(thing).__mro__ if not kind.__module__.startswith("pipeline")]
    hidden = {*hidden, *(name for kind in inherited for name in dir(kind))}
    names = [name for name in dir(thing) if not name.startswith("_") and name not in hidden]
    methods = {name: method for name in names if inspect.ismethod(method := getattr(thing, name))}
    return {place: names} | {f"{place}.{name}()": _arguments(method) for name, method in methods.items()}


def python_names(fatigue, projects):
    found = {"pipeline": [name for name in pipeline.__all__ if hasattr(pipeline, name)]}
    for name in found["pipeline"]:
        if name not in ("FatigueError", "__version__"):
            found[f"{name}()"] = _arguments(getattr(pipeline, name))
    found["FatigueError"] = ["is a ValueError"] * issubclass(pipeline.FatigueError, ValueError)
    cycles = pipeline.count_rainflow(waves(99))
    found |= _members("Cycles", cycles)
    found["Cycles"] += [name for name in ("__len__", "__getitem__") if hasattr(cycles, name)]
    curve = pipeline.curve("power-law", **_MEDIAN)
    concrete = pipeline.curve("tno", f_ck=42)
    found |= _members("curve", curve, _CURVE_PLUMBING | {"gamma_m"} | (set(dir(curve)) - set(dir(concrete))))
    for one in (curve, concrete):
        found[f"curve {one.name}"] = [key for key in one.describe()["parameters"] if hasattr(one, key)]
    for name, tables in _studies(fatigue, projects, "undated").items():
        names = _members(name, tables)[name]
        found[name] = names + [
            f"{key} at {at} of {len(tables)}"
            for at, table in enumerate(tables)
            for key in names
            if getattr(tables, key) is table
        ]
    returned = {
        "count_rainflow": (cycles, pipeline.Cycles),
        "count_tno": (pipeline.count_tno(waves(99)), pipeline.Cycles),
        "miner_sum": (pipeline.miner_sum(cycles, curve), float),
        "reliability": (pipeline.reliability(cycles, curve), dict),
        "quality_flags": (pipeline.quality_flags(waves(99)), np.ndarray),
    }
    for name, (value, kind) in returned.items():
        found[f"{name}()"] += [f"returns {kind.__name__}"] * isinstance(value, kind)
    return found


def _studies(fatigue, projects, name):
    return {
        "Comparison": pipeline.compare(projects.store(fatigue, name)),
        "Sensitivity": pipeline.sensitivity(projects.config(name), lengths=["10 min"], scheduler="sync"),
    }


def figure_keys(fatigue, projects):
    drawn = pipeline.figures(projects.store(fatigue, "no data"), check="steel")
    return {"figures": [key for key, figure in drawn.items() if hasattr(figure, "savefig")]}


# JSON

_BY_NAME = ("channels", "checks", "cases")
_TYPES = {bool: "bool", int: "int", float: "float", str: "str", dict: "object", list | tuple: "list"}


def _shape(document, name):
    """key:type for each object of a document. The items of a list, or of a table by name, share a place."""
    found = defaultdict(dict)

    def visit(value, place, key):
        kind = next((word for kind, word in _TYPES.items() if isinstance(value, kind)), type(value).__name__)
        found[place][f"{key}:{'null' if value is None else kind}"] = None
        if isinstance(value, dict):
            for inner, item in value.items():
                visit(item, f"{place}.{key}", "*" if key in _BY_NAME else inner)
        elif isinstance(value, list | tuple):
            for item in value:
                visit(item, place, f"{key}[]")

    for key, value in document.items():
        visit(value, f"{name}: $", key)
    return {place: list(facts) for place, facts in found.items()}


def _shapes(documents):
    return {place: facts for name, one in documents.items() for place, facts in _shape(one, name).items()}


def _without(document, *keys):
    return {key: value for key, value in document.items() if key not in keys}


def json_of_runs(fatigue, projects):
    runs = {name: projects.run(fatigue, name).json for name in CONFIGS}
    dead, cases = runs["no data"], runs["load cases"]
    status = fatigue("status", projects.store(fatigue, "dated"), "--json").json
    documents = {
        "run, dated": runs["dated"],
        "run, undated": _without(runs["undated"], "settings", "checks"),
        "run, load cases": _without(cases, "checks") | {"settings": {"cases": cases["settings"]["cases"]}},
        "run, no data": {
            "results": [row for row in dead["results"] if row["channel"] == "dead"],
            "channels": {"dead": dead["channels"]["dead"]},
            "inputs": dead["inputs"],
        },
        "status": status,
    }
    for check, state in (("concrete", "missing"), ("steel", "present")):
        rows = [row for row in runs["dated"]["results"] if row["check"] == check]
        documents[f"run, reliability {state}"] = {
            "results": [{key: row[key] for key in ("reliability", "growth")} for row in rows]
        }
    return _shapes(documents)


def json_of_other_commands(fatigue, projects):
    folder, store = projects.folder, lambda name: projects.store(fatigue, name)
    table = (folder / "cycles.csv", *_SET_MEDIAN)
    calls = {
        "compare, dated": ("compare", store("dated"), "--periods"),
        "compare, load cases": ("compare", store("load cases"), "--periods"),
        "compare, no data": ("compare", store("no data")),
        "sensitivity": ("sensitivity", folder / "skipping.toml", "--length", "10 min", "--scheduler", "sync"),
        "inspect, dated": ("inspect", folder / "dated.csv"),
        "inspect, undated": ("inspect", folder / "undated.csv"),
        "simulate": ("simulate", "--duration", "10 s", "-o", folder / "simulated.csv", "--overwrite"),
        "curves, list": ("curves",),
        "curves, one": ("curves", "tno", "--set", "f_ck=42"),
        "curves, rule set": ("curves", "en1992-shear"),
        "spectrum, concrete": ("spectrum", _PLATE, "--slope", 3, "--slope", 5),
        "spectrum, steel": ("spectrum", *table),
        "reliability, present": ("reliability", *table, "--stress-cov", "10%", "--draws", 100),
        "reliability, missing": ("reliability", _PLATE),
        "fit, failures": ("fit", _TESTS, "--chauvenet"),
        "fit, run-outs": ("fit", folder / "run-outs.csv", "--model", "power"),
        "calibrate": ("calibrate", "--beta", 3, "--beta", 3.6),
    }
    skipping = CONFIGS["undated"].replace('"undated.csv"', '["undated.csv", "broken.parquet"]')
    (folder / "skipping.toml").write_text(skipping)
    documents = {name: fatigue(*call, "--json").json for name, call in calls.items()}
    cycles = pipeline.Cycles.from_table(10, [90, 150], [1e4, 1e2])
    for state, keys in (("present", _MEDIAN), ("missing", {"slopes": [3], "log_a": 12})):
        curve = pipeline.curve("power-law", **keys)
        documents[f"pipeline.reliability, {state}"] = pipeline.reliability(
            cycles, curve, stress_cov=0.1, probability=0.1, partial_factor=2, draws=100, seed=1
        )
    documents["curve.describe"] = pipeline.curve("tno", f_ck=42).describe()
    return _shapes(documents)


# Tables and datasets


def columns(fatigue, projects):
    frames = {"Cycles.to_dataframe": pipeline.count_rainflow(waves(99)).to_dataframe()}
    for name in CONFIGS:
        store = projects.store(fatigue, name)
        frames |= {f"{table}, {name}": pipeline.open_table(store, table) for table in TABLES}
        comparison = pipeline.compare(store)
        frames |= {
            f"Comparison.{key}, {name}": getattr(comparison, key)
            for key in ("totals", "bandwidths", "periods")
        }
    study = _studies(fatigue, projects, "undated")["Sensitivity"]
    frames |= {f"Sensitivity.{key}": getattr(study, key) for key in ("variants", "verdicts")}
    found = {place: [f"{key}:{frame[key].dtype.kind}" for key in frame] for place, frame in frames.items()}
    counted = fatigue("count", projects.folder / "storm.csv", "--method", "tno").out
    return found | {"fatigue count": counted.splitlines()[0].split(",")}


def exported_columns(fatigue, projects):
    def in_netcdf(path):
        with xr.open_dataset(path, engine="h5netcdf") as dataset:
            return dataset.data_vars

    found, store = {}, projects.store(fatigue, "dated")
    for suffix, read in {"csv": pd.read_csv, "parquet": pd.read_parquet, "nc": in_netcdf}.items():
        for table in TABLES:
            path = projects.folder / f"{table}.{suffix}"
            if fatigue("export", store, "-o", path, "--table", table).code == 0:
                found[path.name] = list(read(path))
    return found


def _layout(dataset):
    facts = [f"attribute {key}" for key in dataset.attrs]
    facts += [f"summary holds {key}" for key in json.loads(dataset.attrs.get("summary", "{}"))]
    for name, variable in dataset.variables.items():
        role = "coordinate" if name in dataset.coords else "variable"
        kind = "text" if variable.dtype.kind in "OUT" else variable.dtype.kind
        facts.append(f"{role} {name}({', '.join(variable.dims)}):{kind}")
        facts += [f"{name} has {key}" for key in variable.attrs]
        facts += [f"{name} is lazy"] * bool(variable.chunks)
    return facts + [f"counting {label}" for label in np.array(dataset.coords.get("counting", ()))]


def datasets(fatigue, projects):
    store, exported = projects.store(fatigue, "dated"), projects.folder / "dataset.nc"
    fatigue("export", store, "-o", exported)
    found = {
        "run": pipeline.run(projects.config("undated"), store=projects.store(fatigue, "undated")),
        "open_results": pipeline.open_results(store),
        "export to netCDF": xr.load_dataset(exported, engine="h5netcdf"),
        "analyse": pipeline.analyse(waves(3000), pipeline.curve("tno", f_ck=42), permanent=-9),
        "open_record, dated": pipeline.open_record(projects.folder / "dated.csv"),
        "open_record, undated": pipeline.open_record(projects.folder / "storm.csv"),
        "simulate": pipeline.simulate(duration="1 min"),
    }
    return {place: _layout(dataset) for place, dataset in found.items()}


TOPICS = {
    topic.__name__: topic
    for topic in (
        commands,
        exit_codes,
        config_keys,
        config_defaults,
        curve_keys,
        python_names,
        figure_keys,
        json_of_runs,
        json_of_other_commands,
        columns,
        exported_columns,
        datasets,
    )
}
